"""The stationary bootstrap of Politis and Romano (1994).

A replicate is made of blocks that start anywhere on the circle and end with probability p
after each step, until it is as long as the series.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Ints
from xerr._kernels.resampling.streams import STEP, below, halves, scramble

_CELL_BITS = np.uint64(20)  # the table of lengths has one entry for every 2²⁰ of the 2³² draws


@lru_cache(maxsize=64)
def length_table(scale: float) -> Any:
    """The length that all the draws of a cell give, or 0 if they differ. It saves a logarithm."""
    n_cells = 1 << (32 - int(_CELL_BITS))
    cells = np.arange(1, n_cells)
    longest, shortest = (1 + (np.log(own / n_cells) * scale) // 1 for own in (cells, cells + 1))
    return np.append(0, np.where(longest == shortest, longest, 0)).astype(np.int32)


@jit()
def stationary_blocks(
    size: int, scale: float, table: Any, states: Any, places: Any, edges: Ints
) -> int:
    """Draw replicates for as long as `places` has room, and return their number.

    Replicate r starts from `states[r]`. The end and the start of each of its blocks go into
    `places[edges[r] : edges[r + 1]]`. `scale` is 1/ln(1 − p).
    """
    count = replicate = 0
    while replicate < states.size and count + 2 * size <= places.size:
        state, left = states[replicate], size
        while left > 0:
            state += STEP
            where, how_long = halves(scramble(state))
            length = table[how_long >> _CELL_BITS]
            if length == 0:  # a geometric length, by inverting its distribution
                length = 1 + np.int64(np.log((how_long + 0.5) / 2**32) * scale)
            length = length if length < left else left
            start = np.int64(below(where, size))
            places[count] = start + length - (size if start + length >= size else 0)
            places[count + 1] = start
            count, left = count + 2, left - length
        replicate += 1
        edges[replicate] = count
    return replicate
