"""Quadratic sums at the resolution of single samples, for the curves that bins would blur.

Each gives the rows of `Summary.products`, from deviations with zeros where `present` is 0.
"""

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.autocovariance import lagged_products
from xerr._kernels.reblocking import pair_up


def by_lag(deviations: Floats, present: Floats, length: int, n_lags: int) -> Floats:
    """Sums over the pairs that start among the first `length` samples, lag by lag."""
    rows = np.zeros((4, n_lags))
    own = deviations if length == deviations.size else deviations[:length]
    rows[0] = lagged_products(own, deviations, n_lags)
    if present.all():
        lags = np.minimum(np.arange(n_lags), deviations.size)
        pairs = np.minimum(deviations.size - lags, length)
        prefix = np.concatenate([[0], np.cumsum(deviations)])
        rows[1], rows[2] = prefix[pairs] + prefix[lags + pairs] - prefix[lags], pairs
    else:
        rows[1] = lagged_products(own, present, n_lags)
        rows[1] += lagged_products(present[:length], deviations, n_lags)
        rows[2] = np.rint(lagged_products(present[:length], present, n_lags))
    return rows


def by_level(deviations: Floats, present: Floats, n_levels: int) -> Floats:
    """Sums over the blocks of 1, 2, 4, ... samples, weighted by count, and their number."""
    rows = np.zeros((4, n_levels))
    sums, counts = deviations, present
    for level in range(n_levels):
        squares = (sums * sums / np.maximum(counts, 1)).sum()
        rows[:, level] = squares, 2 * sums.sum(), counts.sum(), np.count_nonzero(counts)
        sums, counts = pair_up(sums), pair_up(counts)
    return rows
