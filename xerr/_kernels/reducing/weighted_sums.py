"""The one pass over weighted samples. A sample is missing where it or its weight is NaN."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.reducing.plain_sums import Sums, slabs
from xerr._kernels.reducing.power_sums import ANY_ORDER, minus


def weighted_sums(
    rows: NDArray[Any], weights: NDArray[Any], which: Ints, is_log: bool, edges: Ints, order: int
) -> Sums:
    """Row `which[i]` of the weights goes with row i of the samples."""
    size, n_bins, level = len(rows), edges.size - 1, np.zeros(len(rows))
    found: Sums = {"shift": np.zeros(size), "sums": np.empty((size, order, n_bins))}
    found |= {"moments": np.zeros((size, 2 * order + 1)), "span": np.zeros((size, 2), np.int64)}
    found |= {name: np.empty((size, n_bins)) for name in ("counts", "mass")}
    found["squares"] = np.zeros_like(found["moments"])
    for i in slabs(rows):
        used, own = np.unique(which[i], return_inverse=True)
        x = read_only(rows[i])
        given = weights[used[0] : used[0] + 1] if used.size == 1 else weights[used]
        w, levels = relative(given, is_log) if is_log else (read_only(given), np.zeros(used.size))
        level[i] = levels[own]
        _sums(x, w, own, edges, *(a[i] for a in found.values()))
        # Weights far from 1, or large only where this row is missing, get a scale of their own.
        is_empty = found["span"][i, 0] == found["span"][i, 1]
        level[i][is_empty] = -np.inf
        for j in np.flatnonzero(~(abs(np.log2(found["moments"][i, 0])) < 64) & ~is_empty):
            k = slice(i.start + j, i.start + j + 1)
            w, level[k] = relative(np.where(np.isnan(x[j]), np.nan, given[own[j]])[None], is_log)
            found["moments"][k] = found["squares"][k] = 0
            _sums(x[j : j + 1], w, np.zeros(1, int), edges, *(a[k] for a in found.values()))
    return found | {"level": level}


def relative(weights: NDArray[Any], is_log: bool) -> tuple[Floats, Floats]:
    """Each row of weights over its largest, and the log of that: −∞ if there is none."""
    weights = read_only(weights)
    peak = np.fmax.reduce(weights, axis=-1, initial=-np.inf if is_log else 0)[..., None]
    if not is_log:
        return read_only(weights / np.where(peak > 0, peak, 1)), np.log(peak[..., 0])
    found = weights - np.where(np.isfinite(peak), peak, 0)
    return read_only(np.exp(found, out=found)), peak[..., 0]


@jit(inner=True, fastmath=ANY_ORDER)
def _two_powers(x: Floats, w: Floats, start: int, stop: int, shift: float) -> tuple[float, ...]:
    """The count, the negative weight, and then Σwdᵏ and Σw²dᵏ for k from 0 to 2."""
    n = below = s0 = s1 = s2 = t0 = t1 = t2 = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        present = (x[i] == x[i]) & (w[i] == w[i])
        d, v = (minus(x[i], shift) if present else 0.0), (w[i] if present else 0.0)
        n, below, p = n + (1.0 if present else 0.0), below + (v if v < 0 else 0.0), v * d
        s0, s1, s2, t0, t1, t2 = s0 + v, s1 + p, s2 + p * d, t0 + v * v, t1 + p * v, t2 + p * p
    return n, below, s0, s1, s2, t0, t1, t2


@jit(inner=True, fastmath=ANY_ORDER)
def _higher_powers(
    x: Floats, w: Floats, start: int, stop: int, shift: float, squared: bool
) -> tuple[float, ...]:
    """Σwdᵏ or Σw²dᵏ, for k from 3 to 8."""
    s3 = s4 = s5 = s6 = s7 = s8 = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        present = (x[i] == x[i]) & (w[i] == w[i])
        d, v = (minus(x[i], shift) if present else 0.0), (w[i] if present else 0.0)
        d2 = d * d
        p3 = (v * v if squared else v) * d2 * d
        p6 = p3 * d2 * d
        s3, s4, s5 = s3 + p3, s4 + p3 * d, s5 + p3 * d2
        s6, s7, s8 = s6 + p6, s7 + p6 * d, s8 + p6 * d2
    return s3, s4, s5, s6, s7, s8


@jit()
def _sums(
    rows: Floats,
    weights: Floats,
    which: Ints,
    edges: Ints,
    shift: Floats,
    sums: Floats,
    moments: Floats,
    span: Ints,
    counts: Floats,
    mass: Floats,
    squares: Floats,
) -> None:
    """Reduce each row, with the weights `which` names for it, into the arguments from `shift` on.

    A negative weight makes the row's total weight NaN.
    """
    order, n_bins, size = sums.shape[1], sums.shape[2], rows.shape[1]
    for row in range(len(rows)):
        x, w, first, stop = rows[row], weights[which[row]], 0, size
        while first < stop and (np.isnan(x[first]) or np.isnan(w[first])):
            first += 1
        while first < stop and (np.isnan(x[stop - 1]) or np.isnan(w[stop - 1])):
            stop -= 1
        span[row, 0], span[row, 1] = first, stop
        while first < stop and (np.isnan(x[first]) or not w[first] > 0):
            first += 1
        about = x[first] if first < stop else 0.0  # so that a constant's mean is exact
        _, below, total, excess, _, _, _, _ = _two_powers(x, w, 0, size, about)
        shift[row] = about = about + excess / total if total > 0 else about

        if n_bins == size:
            for b in range(size):
                present = (x[b] == x[b]) & (w[b] == w[b])
                counts[row, b], mass[row, b] = (1.0 if present else 0.0), (w[b] if present else 0.0)
                sums[row, 0, b] = w[b] * (x[b] - about) if present else 0.0
            for k in range(1, order):
                for b in range(size):
                    sums[row, k, b] = sums[row, k - 1, b] * (x[b] - about if x[b] == x[b] else 0.0)
        for b in range(1 if n_bins == size else n_bins):
            start, end = edges[b], size if n_bins == size else edges[b + 1]
            low = _two_powers(x, w, start, end, about)
            for k in range(3):
                moments[row, k] += low[2 + k]
                squares[row, k] += low[5 + k]
            if n_bins < size:
                counts[row, b], mass[row, b] = low[0], low[2]
                for k in range(min(order, 2)):
                    sums[row, k, b] = low[3 + k]
            if order > 2 and n_bins < size:
                high = _higher_powers(x, w, start, end, about, False)
                sums[row, 2, b], sums[row, 3, b] = high[0], high[1]
        for squared in range(2 if order > 1 else 0):
            high = _higher_powers(x, w, 0, size, about, squared > 0)
            target = squares if squared else moments
            for k in range(3, 2 * order + 1):
                target[row, k] = high[k - 3]
        if below < 0:
            moments[row, 0] = np.nan
