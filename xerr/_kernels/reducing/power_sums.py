"""The one pass over the samples: sums of their powers about a shift, bin by bin.

There is a kernel for each order in which samples lie in memory, so that its innermost loop is
always contiguous. Each is compiled only when it is first needed.
"""

from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints

ANY_ORDER = {"reassoc", "contract"}  # lets sums vectorise, and keeps the meaning of NaN
TILE = 504  # series whose sums stay in the first-level cache


@jit(inner=True, fastmath=False)
def minus(x: float, shift: float) -> float:
    # Apart from its callers, so that reordering a sum cannot pull the shift out of it.
    return x - shift


@jit(fastmath=ANY_ORDER)
def along_time(rows: Floats, edges: Any, shift: Floats, sums: Floats, totals: Floats) -> None:
    """For complete rows: the first power in each bin, and the totals of the powers 1 to 4."""
    for row in range(rows.shape[0]):
        about, s1, s2, s3, s4 = shift[row], 0.0, 0.0, 0.0, 0.0
        for b in range(sums.shape[2]):
            own = 0.0
            for i in range(edges[b], edges[b + 1]):
                d = minus(rows[row, i], about)
                d2 = d * d
                own, s2, s3, s4 = own + d, s2 + d2, s3 + d2 * d, s4 + d2 * d2
            sums[row, 0, b] = own
            s1 += own
            if s1 != s1:
                break
        totals[row, 1], totals[row, 2], totals[row, 3], totals[row, 4] = s1, s2, s3, s4


@jit(fastmath=ANY_ORDER)
def along_time_with_gaps(
    rows: Floats, edges: Any, shift: Floats, sums: Floats, totals: Floats
) -> None:
    """The powers 0 to 4 in each bin, and the totals of the powers 5 to 8. NaN is skipped."""
    for row in range(rows.shape[0]):
        about, s5, s6, s7, s8 = shift[row], 0.0, 0.0, 0.0, 0.0
        for b in range(sums.shape[2]):
            s0 = s1 = s2 = s3 = s4 = 0.0
            for i in range(edges[b], edges[b + 1]):
                x = rows[row, i]
                d = minus(x, about) if x == x else 0.0
                d2 = d * d
                d4 = d2 * d2
                s0 += 1.0 if x == x else 0.0
                s1, s2, s3, s4 = s1 + d, s2 + d2, s3 + d2 * d, s4 + d4
                s5, s6, s7, s8 = s5 + d4 * d, s6 + d4 * d2, s7 + d4 * d2 * d, s8 + d4 * d4
            sums[row, 0, b], sums[row, 1, b], sums[row, 2, b] = s0, s1, s2
            sums[row, 3, b], sums[row, 4, b] = s3, s4
        totals[row, 5], totals[row, 6], totals[row, 7], totals[row, 8] = s5, s6, s7, s8


@jit(fastmath={"contract"})
def across_series(
    samples: Any, stride: int, edges: Ints, shift: Floats, work: Floats, sums: Floats, high: Floats
) -> None:
    """For series that lie side by side, with `stride` elements from one step to the next.

    It fills `sums` (power, bin, series) from the count up, and `high` with the totals of the powers
    2 to 4. `work` holds five zeros for each series of a tile. NaN is skipped.
    """
    for first in range(0, shift.size, TILE):
        about = shift[first : first + TILE]
        for b in range(sums.shape[1]):
            for step in range(edges[b], edges[b + 1]):
                x = samples[step * stride + first :]
                for j in range(about.size):
                    d = x[j] - about[j] if x[j] == x[j] else 0.0
                    work[j] += 1.0 if x[j] == x[j] else 0.0
                    work[TILE + j] += d
                    work[2 * TILE + j] += d * d
                    work[3 * TILE + j] += d * d * d
                    work[4 * TILE + j] += (d * d) * (d * d)
            for k in range(5 if b == sums.shape[1] - 1 else sums.shape[0]):
                for j in range(about.size):
                    if k < sums.shape[0]:
                        sums[k, b, np.uint64(first + j)] = work[k * TILE + j]
                    if k >= 2:
                        high[k - 2, np.uint64(first + j)] += work[k * TILE + j]
                    work[k * TILE + j] = 0.0
