"""The stationary bootstrap of Politis and Romano (1994).

A replicate is made of blocks that start anywhere on the circle and end with probability p
after each step, until it is as long as the series.
"""

from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.resampling.streams import STEP, below, halves, scramble

_CELL_BITS = 20  # the table of lengths has one entry for every 2²⁰ of the 2³² draws
N_CELLS = 1 << (32 - _CELL_BITS)


@jit(inner=True)
def stationary_blocks(size: int, scale: float, table: Any, state: Any, blocks: Any) -> Any:
    """Draw one replicate's starts and lengths into `blocks`, and return their number.

    `scale` is 1/ln(1 − p), and `table` is from `fill_table`.
    """
    count, left = np.uint64(0), np.uint64(size)
    while left > 0:
        state += STEP
        where, how_long = halves(scramble(state))
        length = np.uint64(table[how_long >> np.uint64(_CELL_BITS)])
        if length == 0:  # a geometric length, by inverting its distribution
            length = np.uint64(1 + int(np.log((how_long + 0.5) / 2**32) * scale))
        length = min(length, left)
        blocks[0, count], blocks[1, count] = below(where, size), length
        count, left = count + np.uint64(1), left - length
    return count


@jit()
def fill_table(scale: float, table: Any) -> None:
    """The length that all the draws of a cell give, or 0 if they differ. It saves a log."""
    for cell in range(table.size):
        table[cell] = 0
    length, stop = 1, table.size
    while stop > 0 and length < table.size:
        # This length takes the draws down to `lowest`, in cells; the cell on the edge stays 0.
        lowest = table.size * np.exp(length / scale)
        for cell in range(int(lowest + 1e-6) + 1, stop):
            table[cell] = length
        length, stop = length + 1, int(lowest - 1e-6)
