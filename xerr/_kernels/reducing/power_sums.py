"""The one pass over the samples: sums of their powers about a shift, bin by bin."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints

_ANY_ORDER = {"reassoc", "contract"}  # lets sums vectorise, and keeps the meaning of NaN


@jit(fastmath=False)
def _minus(x: float, shift: float) -> float:
    # Apart from its callers, so that reordering a sum cannot pull the shift out of it.
    return x - shift


@jit(fastmath=_ANY_ORDER)
def _two_powers(x: Floats, shift: float) -> tuple[float, float]:
    first = second = 0.0
    for i in range(x.size):
        d = _minus(x[i], shift)
        first += d
        second += d * d
    return first, second


@jit(fastmath=_ANY_ORDER)
def _nine_powers(x: Floats, shift: float) -> tuple[float, ...]:
    """Sums of the powers 0 to 8, skipping NaN."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = 0.0
    for i in range(x.size):
        present = x[i] == x[i]
        d = _minus(x[i], shift) if present else 0.0
        d2 = d * d
        d4 = d2 * d2
        s0 += 1.0 if present else 0.0
        s1 += d
        s2 += d2
        s3 += d2 * d
        s4 += d4
        s5 += d4 * d
        s6 += d4 * d2
        s7 += d4 * d2 * d
        s8 += d4 * d4
    return s0, s1, s2, s3, s4, s5, s6, s7, s8


@jit()
def _typical_value(x: Floats) -> float:
    """The mean of a few samples, exact for a constant series. The first is not NaN."""
    total, count = 0.0, 0
    for i in range(0, x.size, x.size // 32 + 1):
        if x[i] == x[i]:
            total += x[i] - x[0]
            count += 1
    return x[0] + total / count


@jit()
def power_sums(
    rows: Floats,
    edges: Ints,
    centre: bool,
    shift: Floats,
    sums: Floats,
    moments: Floats,
    span: Ints,
    counts: Floats,
) -> None:
    """Reduce each row into the last five arguments. Complete rows may leave `counts` alone."""
    order = sums.shape[1]
    for row in range(rows.shape[0]):
        x = rows[row]
        first, stop = 0, x.size
        while first < stop and np.isnan(x[first]):
            first += 1
        while first < stop and np.isnan(x[stop - 1]):
            stop -= 1
        span[row, 0], span[row, 1] = first, stop
        if centre and first < stop:
            shift[row] = _typical_value(x[first:stop])
        if order == 1 and _complete_row(x, edges, shift[row], sums[row, 0], moments[row]):
            continue
        for b in range(edges.size - 1):
            powers = _nine_powers(x[edges[b] : edges[b + 1]], shift[row])
            counts[row, b] = powers[0]
            for k in range(order):
                sums[row, k, b] = powers[k + 1]
            for k in range(2 * order + 1):
                moments[row, k] += powers[k]


@jit()
def _complete_row(x: Floats, edges: Ints, shift: float, sums: Floats, moments: Floats) -> bool:
    """The fast path of the mean. It gives up at the first NaN."""
    if sums.size == x.size:
        total, squares = _two_powers(x, shift)
        for i in range(x.size):
            sums[i] = x[i] - shift
    else:
        total = squares = 0.0
        for b in range(sums.size):
            sums[b], more = _two_powers(x[edges[b] : edges[b + 1]], shift)
            total, squares = total + sums[b], squares + more
            if np.isnan(total):
                break
    if not np.isnan(total):
        moments[0], moments[1], moments[2] = x.size, total, squares
    return not np.isnan(total)
