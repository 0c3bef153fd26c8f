"""Errors from disjoint blocks of a series: what batching and the jackknife share."""

import numpy as np

from xerr._kernels import politis_white
from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series, block_sums, even_edges

_MIN_BLOCKS = 4


def equalise(deviations: Floats, counts: Floats) -> Floats:
    """Block sums of deviations, as if every block held the same number of samples.

    Equal blocks are left as they are. Unequal ones are scaled to equal variance and rotated
    so that they still add up to zero, which keeps Student's t exact.
    """
    size, n_filled = counts.size, np.count_nonzero(counts)
    if counts.min() == counts.max():
        return deviations
    if n_filled < 2:
        return np.full_like(deviations, np.nan)
    scaled = deviations / np.sqrt(np.where(counts > 0, counts, 1))
    actual, even = np.sqrt(counts / counts.sum()), size**-0.5
    excess = even * scaled.sum(-1, keepdims=True) / (1 + even * actual.sum())
    rotated = scaled - (actual + even) * excess
    return rotated * np.sqrt(counts.mean() * (size - 1) / (n_filled - 1))


def automatic_n_blocks(series: Series) -> float:
    """Lee's rule b³ = 8nG², with G the larger of two estimates of the mean lag."""
    size = series.deviations.size
    if not series.variance > 0:
        return size
    by_window = politis_white.block_length(series) / series.width  # (nG²)^(1/3), or 1
    by_fit = (size * series.fit.lag**2) ** (1 / 3)
    length = max(2 * by_window if by_window > 1 else 1, 2 * by_fit)
    return min(max(size / length, _MIN_BLOCKS), size)


def corrected_error(series: Series, n_blocks: int) -> float:
    """The error from even blocks, with the covariance lost at their edges put back."""
    edges = even_edges(series.deviations.size, n_blocks)
    sums, counts = block_sums(series.deviations, edges), block_sums(series.counts, edges)
    variance = (sums**2 / counts).sum() / (series.n * (n_blocks - 1))
    lost = series.fit.lag * (n_blocks + 1) / series.deviations.size
    return float(np.sqrt(variance / (1 - min(max(lost, 0), 0.5))))
