"""The stationary bootstrap of Politis and Romano (1994).

A replicate is made of blocks that start anywhere on the circle and end with probability p
after each step, until it is as long as the series. The two functions draw the same blocks.
"""

from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.block_bootstrap import prefix_sums
from xerr._kernels.streams import STEP, below, halves, scramble, stream

_CELL_BITS = 20  # the table of lengths has one entry for every 2²⁰ of the 2³² draws


@jit()
def stationary_indices(size: int, p: float, seed: int, replicate: int) -> Ints:
    """The positions that one replicate visits."""
    indices = np.empty(size, np.int64)
    state, filled, scale = stream(seed, replicate), 0, 1 / np.log1p(-p)
    while filled < size:
        state += STEP
        where, how_long = halves(scramble(state))
        start = np.int64(below(where, size))
        for step in range(min(_geometric(how_long, scale), size - filled)):
            indices[filled] = (start + step) % size
            filled += 1
    return indices


@jit()
def stationary_sums(deviations: Floats, p: float, seed: int, n_resamples: int) -> Floats:
    """Each replicate's sum of deviations that add up to zero. A block costs two look-ups."""
    prefix, size = prefix_sums(deviations), np.uint64(deviations.size)
    scale = 1 / np.log1p(-p)
    lengths = _length_table(scale)
    sums = np.empty(n_resamples)
    for replicate in range(n_resamples):
        state, left, total = stream(seed, replicate), size, 0.0
        while left > 0:
            state += STEP
            where, how_long = halves(scramble(state))
            length = np.uint64(lengths[how_long >> np.uint64(_CELL_BITS)])
            if length == 0:
                length = np.uint64(_geometric(how_long, scale))
            length = min(length, left)
            start = below(where, size)
            stop = start + length
            total += prefix[min(stop, stop - size)] - prefix[start]  # unsigned: wraps round
            left -= length
        sums[replicate] = total
    return sums


@jit()
def _geometric(draw: Any, scale: float) -> int:
    """A block's length, by inverting its distribution. `scale` is 1/ln(1 − p)."""
    return 1 + int(np.log((draw + 0.5) / 2**32) * scale)


@jit()
def _length_table(scale: float) -> Any:
    """The length that all the draws of a cell give, or 0 if they differ. It saves a log."""
    table = np.zeros(1 << (32 - _CELL_BITS), np.uint16)
    length, stop = 1, table.size
    while stop > 0 and length < table.size:
        # This length takes the draws down to `lowest`, in cells; the cell on the edge stays 0.
        lowest = table.size * np.exp(length / scale)
        table[int(lowest + 1e-6) + 1 : stop] = length
        length, stop = length + 1, int(lowest - 1e-6)
    return table
