"""Quadratic sums at the resolution of single samples, for the curves that bins would blur.

Each gives the rows of `Summary.products`, from deviations with zeros where `present` is 0.
"""

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.resampling.reblocking import pair_up
from xerr._kernels.spectra.autocovariance import lagged_products


def by_lag(deviations: Floats, present: Floats, length: int, n_lags: int) -> Floats:
    """Sums over the pairs that start among the first `length` samples, lag by lag."""
    size, rows = deviations.shape[1], np.zeros((len(deviations), 4, n_lags))
    own = deviations if length == size else deviations[:, :length]
    rows[:, 0] = lagged_products(own, deviations, n_lags)
    if present.all():
        lags = np.minimum(np.arange(n_lags), size)
        rows[:, 2] = pairs = np.minimum(size - lags, length)
        prefix = np.pad(deviations.cumsum(-1), [(0, 0), (1, 0)])
        rows[:, 1] = prefix[:, pairs] + prefix[:, lags + pairs] - prefix[:, lags]
    else:
        rows[:, 1] = lagged_products(own, present, n_lags)
        rows[:, 1] += lagged_products(present[:, :length], deviations, n_lags)
        rows[:, 2] = np.rint(lagged_products(present[:, :length], present, n_lags))
    return rows


def by_level(deviations: Floats, present: Floats, n_levels: int) -> Floats:
    """Sums over the blocks of 1, 2, 4, ... samples, weighted by count, and their number."""
    rows = np.zeros((*deviations.shape[:-1], 4, n_levels))
    sums, counts = deviations, present
    for level in range(n_levels):
        for i, terms in enumerate(
            [sums * sums / np.maximum(counts, 1), 2 * sums, counts, counts > 0]
        ):
            rows[..., i, level] = terms.sum(-1)
        sums, counts = pair_up(sums), pair_up(counts)
    return rows
