"""Where a series has settled: the cut that leaves the smallest error, and no bias."""

from functools import partial

import numpy as np

from xerr._kernels.arrays import Ints, alike, block_sums, pick
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.series import Series, for_all
from xerr._kernels.testing.noise import settled_noise
from xerr._kernels.testing.relaxation import end_of_approach, reach_of_approach
from xerr._kernels.testing.stability import stability

_BATCH = 5  # in units of 2τ
_DRIFTS = 0.001  # the p-value that raises the flag


def first_to_keep(pooled: Pooled, method: str = "relaxation") -> Ints:
    """The position in each series, which has one chain."""
    batches = (series for series in pooled.series() if series.size >= 8)
    n_dropped = for_all(partial(_n_to_drop, method=method), batches, np.zeros(pooled.n.size, int))
    first = ((pooled.counts[:, 0] > 0).cumsum(-1) <= n_dropped[:, None]).sum(-1)
    return np.where(n_dropped > 0, first * pooled.grid.period, 0)


def _n_to_drop(series: Series, method: str) -> Ints:
    # About the late mean, so that a wild start does not drown the rest in rounding.
    late, found = (..., slice(series.size // 2, None)), np.zeros(len(series.rows), int)
    n_late = series.counts[late].sum(-1)
    deviations = (
        series.deviations - series.counts * (series.deviations[late].sum(-1) / n_late)[:, None]
    )
    noise = settled_noise(series)
    power = noise.power
    twice_tau = power / ((deviations[late] ** 2).sum(-1) / n_late)
    lengths = np.fmin(np.fmax(_BATCH * twice_tau, 1), max(series.size // 50, 1)).astype(int)
    for length, rows in alike(lengths):
        edges = np.append(np.arange(0, series.size, length), series.size)
        sums, counts = (block_sums(pick(a, rows), edges) for a in (deviations, series.counts))
        total, squares, n = (
            a[:, ::-1].cumsum(-1)[:, ::-1] for a in (sums, sums**2 / counts, counts)
        )
        variance = (squares - total**2 / n) / n**2
        found[rows] = edges[variance[:, : sums.shape[1] // 2 + 1].argmin(-1)]
    if method == "mser":
        return found
    # The smallest error is also had by cutting off rare large values, which biases the mean of a
    # settled series. So the start must first be shown to differ.
    cut = end_of_approach(deviations, series.counts, power, found)
    reach = reach_of_approach(deviations, series.counts, noise)
    return np.where(stability(series)[:, 0] < _DRIFTS, cut, np.minimum(cut, reach))
