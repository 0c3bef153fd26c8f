"""Errors from disjoint blocks of a series: what batching and the jackknife share."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.resampling import politis_white
from xerr._kernels.series import Series

_MIN_BLOCKS = 4


def equalise(deviations: Floats, counts: Floats) -> Floats:
    """Block sums of deviations, as if every block held the same number of samples.

    Equal blocks are left as they are. Unequal ones are scaled to equal variance and rotated
    so that they still add up to zero, which keeps Student's t exact.
    """
    if (counts == counts[:, :1]).all():
        return deviations
    size, n = counts.shape[1], counts.sum(-1, keepdims=True)
    n_filled = np.count_nonzero(counts, axis=-1, keepdims=True)
    scaled = deviations / np.sqrt(np.where(counts > 0, counts, 1))
    actual, even = np.sqrt(counts / n), size**-0.5
    excess = even * scaled.sum(-1, keepdims=True) / (1 + even * actual.sum(-1, keepdims=True))
    dof = np.where(n_filled > 1, n_filled - 1, np.inf)  # one block alone moves nothing
    return (scaled - (actual + even) * excess) * np.sqrt(n / size * (size - 1) / dof)


def automatic_n_blocks(series: Series) -> Floats:
    """Lee's rule b³ = 8nG², with G the larger of two estimates of the mean lag."""
    # Both are (nG²)^(1/3), but the window's is 1 where it sees no correlation.
    by_window = politis_white.block_length(series.without_cycles) / series.width
    by_fit = (series.size * series.fit.lag**2) ** (1 / 3)
    length = np.fmax(np.where(by_window > 1, 2 * by_window, 1), 2 * by_fit)
    return np.minimum(np.maximum(series.size / length, _MIN_BLOCKS), series.size)


def corrected_error(series: Series, n_blocks: Ints) -> tuple[Floats, Floats]:
    """The error from even blocks, with the covariance lost at their edges put back, and its dof.

    Where the fit suspects a slow mode that the blocks may miss, its doubt widens the interval.
    """
    weighted, _ = block_moments(series.without_cycles, n_blocks)
    lost = np.clip(series.fit.lag * (n_blocks + 1) / series.size, 0, 0.5)
    variance = weighted / (series.n * (n_blocks - 1) * (1 - lost))
    # A cycle would scatter the blocks, but only its unfinished period moves the mean.
    variance += series.spectrum.offset**2 * series.size / series.n**2
    return np.sqrt(variance), np.fmin(n_blocks - 1, series.fit.dof)


def block_moments(series: Series, n_blocks: Ints) -> Floats:
    """For the sums u of even blocks: Σu²/count, and Σu³ scaled to Σu² = 1."""
    found, sums = np.zeros((2, len(series.rows))), np.empty(series.size)
    _block_moments(read_only(series.deviations), read_only(series.counts), n_blocks, sums, found)
    return found


@jit(fastmath={"reassoc"})
def _block_moments(
    deviations: Floats, counts: Floats, n_blocks: Ints, sums: Floats, found: Floats
) -> None:
    size = deviations.shape[1]
    for row in range(len(deviations)):
        own, squares, start = row if len(counts) > 1 else 0, 0.0, np.uint64(0)
        for k in range(n_blocks[row]):
            stop, total, n = np.uint64((k + 1) * size // n_blocks[row]), 0.0, 0.0
            for i in range(start, stop):
                total, n = total + deviations[row, i], n + counts[own, i]
            sums[k], squares, start = total, squares + total * total, stop
            found[0, row] += total * total / n
        scale = 1 / np.sqrt(squares) if squares > 0 else 0.0
        for k in range(n_blocks[row]):
            u = sums[k] * scale
            found[1, row] += u * u * u
