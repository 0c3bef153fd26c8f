"""The tail of a slow approach to equilibrium, which biases the mean from below the noise."""

import numpy as np

from xerr._kernels.arrays import Floats, Ints, block_sums, even_edges
from xerr._kernels.testing.noise import Noise, centred, unskewed, without

_N_CELLS = 256
_TIMES = 2 ** -np.arange(2.5, 9.5, 0.5)  # of decay, as shares of the run
_SCORE = 2.5  # in errors: a fainter approach is not told from noise
_BURSTS = 2  # sums of bursts are this much more skewed than those of independent values
_REACH = 5  # in decay times
_BIAS = 0.1  # in errors: what a cut may leave of the fitted approach


def reach_of_approach(sums: Floats, counts: Floats, noise: Noise) -> Ints:
    """The most bins that an exponential approach can span and stand out of the noise, or zero."""
    size, n = sums.shape[1], counts.sum(-1, keepdims=True)
    sums, found = centred(sums, counts), np.zeros(len(sums), int)
    twice_tau = np.maximum(noise.power / noise.variance, 1)  # in bins
    for time in size * _TIMES[0] / 2 ** np.arange(np.log2(size)):
        decay = np.exp(-np.arange(size) / time)
        rest, excess, norm = without(decay - (decay * counts).sum(-1)[:, None] / n, sums, counts)
        power = noise.beside((rest**2).sum(-1) / n[:, 0], noise.power)
        # A sum that is brief beside τ has less than the full power, and is as skewed as one bin.
        variance = norm * power / (1 + (twice_tau - 1) / (2 * time + 1))
        skew = np.sign(excess) * _BURSTS * noise.skewness / np.sqrt(1 + 2 * time / twice_tau)
        is_real = unskewed(abs(excess) / np.sqrt(variance), skew) > _SCORE
        found = np.maximum(found, is_real * int(np.ceil(_REACH * time)))
    return found


def end_of_approach(sums: Floats, counts: Floats, power: Floats, cut: Ints) -> Ints:
    """The bin from which an exponential approach no longer matters: from `cut` up to the middle.

    `power` is the variance of a long sum, per sample.
    """
    edges = even_edges(sums.shape[1], min(_N_CELLS, sums.shape[1]))
    cells = block_sums(sums, edges), block_sums(counts, edges)
    first = np.searchsorted(edges, cut)
    # The first fit has all the evidence. The second is free of a wild or faster start.
    ends = [_fitted_end(*cells, power, start, first) for start in (0 * first, (first + 1) // 2)]
    return np.maximum(cut, edges[np.maximum(*ends)])


def _fitted_end(sums: Floats, counts: Floats, power: Floats, start: Ints, cut: Ints) -> Ints:
    """Fit the cells from `start` on. It gives 0 where they show no such approach."""
    size, cell = sums.shape[1], np.arange(sums.shape[1])
    age, is_kept = cell - start[:, None], cell >= cut[:, None]
    sums, counts = sums * (age >= 0), counts * (age >= 0)
    n, best, curve = counts.sum(-1, keepdims=True), np.zeros(len(sums)), np.zeros(sums.shape)
    sums = centred(sums, counts)
    for time in _TIMES * size:
        decay = np.exp(-cell / time)[np.maximum(age, 0)]
        _, excess, norm = without(decay - (decay * counts).sum(-1)[:, None] / n, sums, counts)
        curve = np.where(
            (excess**2 / norm > best)[:, None], decay * (excess / norm)[:, None], curve
        )
        best = np.fmax(best, excess**2 / norm)

    def misfit(values: Floats) -> Floats:
        return np.nansum(centred(values * is_kept, counts * is_kept) ** 2 / counts, -1)

    # A start that ends abruptly has no tail: after the cut, a constant fits better.
    is_real = best > _SCORE**2 * power
    is_real &= misfit(sums - curve * counts) < misfit(sums) + _SCORE**2 * power
    left, n_left = (a[:, ::-1].cumsum(-1)[:, ::-1] for a in (curve * counts, counts))
    matters = left**2 > _BIAS**2 * power[:, None] * n_left
    return np.where(is_real, np.minimum(matters.sum(-1), size // 2), 0)
