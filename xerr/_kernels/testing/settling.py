"""Where a series has settled: the cut that leaves the smallest error, and no bias."""

from functools import partial

import numpy as np

from xerr._kernels.arrays import Ints, alike, block_sums, pick
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.series import Series, for_all
from xerr._kernels.testing.noise import settled_noise
from xerr._kernels.testing.relaxation import end_of_approach

_BATCH = 5  # in units of 2τ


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
    power = settled_noise(series).power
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
    return found if method == "mser" else end_of_approach(deviations, series.counts, power, found)
