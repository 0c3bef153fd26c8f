"""The one pass over the samples: sums of their powers about a shift, bin by bin."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints

ANY_ORDER = {"reassoc", "contract"}  # lets sums vectorise, and keeps the meaning of NaN


@jit(inner=True, fastmath=False)
def minus(x: float, shift: float) -> float:
    # Apart from its callers, so that reordering a sum cannot pull the shift out of it.
    return x - shift


@jit(inner=True, fastmath=ANY_ORDER)
def _four_powers(x: Floats, start: int, stop: int, shift: float) -> tuple[float, ...]:
    s1 = s2 = s3 = s4 = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):  # unsigned indices need no check
        d = minus(x[i], shift)
        d2 = d * d
        s1, s2, s3, s4 = s1 + d, s2 + d2, s3 + d2 * d, s4 + d2 * d2
    return s1, s2, s3, s4


@jit(inner=True, fastmath=ANY_ORDER)
def _nine_powers(x: Floats, start: int, stop: int, shift: float) -> tuple[float, ...]:
    """Sums of the powers 0 to 8, skipping NaN."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        present = x[i] == x[i]
        d = minus(x[i], shift) if present else 0.0
        d2 = d * d
        d4 = d2 * d2
        s0, s1, s2, s3, s4 = s0 + (1.0 if present else 0.0), s1 + d, s2 + d2, s3 + d2 * d, s4 + d4
        s5, s6, s7, s8 = s5 + d4 * d, s6 + d4 * d2, s7 + d4 * d2 * d, s8 + d4 * d4
    return s0, s1, s2, s3, s4, s5, s6, s7, s8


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
    order, n_bins, size = sums.shape[1], sums.shape[2], rows.shape[1]
    for row in range(len(rows)):
        x, first, stop, total, n = rows[row], 0, size, 0.0, 0
        while first < stop and np.isnan(x[first]):
            first += 1
        while first < stop and np.isnan(x[stop - 1]):
            stop -= 1
        span[row, 0], span[row, 1] = first, stop
        if centre and first < stop:  # the mean of a few samples, exact for a constant series
            for i in range(first, stop, (stop - first) // 32 + 1):
                if x[i] == x[i]:
                    total, n = total + (x[i] - x[first]), n + 1
            shift[row] = x[first] + total / n
        about = shift[row]

        if n_bins == size:
            for b in range(size):
                counts[row, b] = 1.0 if x[b] == x[b] else 0.0
                sums[row, 0, b] = x[b] - about if x[b] == x[b] else 0.0
            for k in range(1, order):
                for b in range(size):
                    sums[row, k, b] = sums[row, k - 1, b] * sums[row, 0, b]
        elif order == 1:  # the fast path of the mean, which gives up at the first NaN
            s1 = s2 = s3 = s4 = 0.0
            for b in range(n_bins):
                sums[row, 0, b], p2, p3, p4 = _four_powers(x, edges[b], edges[b + 1], about)
                s1, s2, s3, s4 = s1 + sums[row, 0, b], s2 + p2, s3 + p3, s4 + p4
                if np.isnan(s1):
                    break
            if not np.isnan(s1):
                for k, value in enumerate((float(size), s1, s2, s3, s4)):
                    moments[row, k] = value
                continue
        for b in range(1 if n_bins == size else n_bins):
            powers = _nine_powers(x, edges[b], size if n_bins == size else edges[b + 1], about)
            for k in range(moments.shape[1]):
                moments[row, k] += powers[k]
            if n_bins < size:
                counts[row, b] = powers[0]
                for k in range(order):
                    sums[row, k, b] = powers[k + 1]


@jit()
def add_about(lowest: Floats, sums: Floats, step: Floats, first: int, target: Floats) -> None:
    """Add sums of powers, moved by `step`, to the bins of `target` from `first` on.

    They have the axes (row, power, bin), from power 1. `lowest` holds power 0.
    """
    for row in range(len(sums)):
        counts = min(row, len(lowest) - 1)
        for k in range(sums.shape[1]):
            factor = 1.0  # the binomial theorem's, from the highest power down
            for j in range(k, -1, -1):
                for b in range(sums.shape[2]):
                    target[row, k, np.uint64(first + b)] += factor * sums[row, j, b]
                factor *= step[row] * (j + 1) / (k - j + 1)
            for b in range(sums.shape[2]):
                target[row, k, np.uint64(first + b)] += factor * lowest[counts, b]
