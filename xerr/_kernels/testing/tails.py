"""Whether a few samples or weights dominate, so that a mean is far from Gaussian."""

import numpy as np

from xerr._kernels.arrays import Bools, Floats, alike
from xerr._kernels.series import Series

_FEW = 40  # independent values that carry a variance, or all the weight
_MIN_BINS = 50
# Tails with no variance have the Pareto shape ½ or more. Those beyond 0.7 defeat any practical
# length (Vehtari et al., arXiv:1507.02646). Hill's estimate is less noisy, but biased upwards.
_SHAPE, _HILL = 0.65, 0.75


def has_heavy_tails(series: Series) -> Bools:
    """From the bins, and from blocks of about τ, in which a slowly decaying spike is one value."""
    found, carriers = np.zeros(len(series.rows), bool), _carriers(series.deviations)
    if not (rows := np.flatnonzero(carriers < series.size / 6)).size:  # a Gaussian has size/3
        return found
    span = np.fmax(2 * series.tau(series.error) / series.width, 1)[rows]
    rows, span = (own[carriers[rows] < _FEW * span] for own in (rows, span))
    few = rows[carriers[rows] < _FEW]
    found[few] = _is_pareto(series.deviations[few])
    for width, i in alike(1 << np.log2(span).astype(int)):
        if width > 1:
            blocks = np.add.reduceat(
                series.deviations[rows[i]], np.arange(0, series.size, width), -1
            )
            is_few = _carriers(blocks) < _FEW
            found[rows[i][is_few]] |= _is_pareto(blocks[is_few])
    return found


def _carriers(values: Floats) -> Floats:
    """How many of them carry their variance."""
    squares = values**2
    return squares.sum(-1) ** 2 / np.einsum("ij,ij->i", squares, squares)


def _is_pareto(values: Floats) -> Bools:
    if (n := values.shape[1]) < _MIN_BINS or not len(values):
        return np.zeros(len(values), bool)
    first = n - int(min(n / 5, 3 * n**0.5)) - 1
    ordered = np.sort(values)  # several times as fast as np.median
    median = (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2
    top = np.sort(abs(ordered - median[:, None]))[:, first:]
    found = np.log(top[:, 1:] / top[:, :1]).mean(-1) > _HILL
    found[found] = _pareto_shape(top[found, 1:] - top[found, :1]) > _SHAPE
    return found


def _pareto_shape(excess: Floats) -> Floats:
    """Zhang and Stephens' (2009) estimate, from sorted excesses. NaN where they are mostly ties."""
    size, grid = excess.shape[1], 1 - np.sqrt(24 / (np.arange(24) + 0.5))
    quartile = np.where(excess[:, size // 4] > 1e-9 * excess[:, -1], excess[:, size // 4], np.nan)
    rates = 1 / excess[:, -1] + grid[:, None] / (3 * quartile)
    shapes = np.array([np.log1p(-rate[:, None] * excess).mean(-1) for rate in rates])
    likelihood = size * (np.log(-rates / shapes) - shapes)
    odds = np.exp(likelihood - likelihood.max(0))
    return np.log1p(-((odds * rates).sum(0) / odds.sum(0))[:, None] * excess).mean(-1)


def few_samples_dominate(moments: Floats, n: Floats) -> Bools:
    """From ⟨dᵏ⟩, where bins hide the samples: fewer than 8 of thousands carry the variance."""
    _, m1, m2, m3, m4 = moments[:5]
    fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    return n * (m2 - m1**2) ** 2 < np.minimum(1 + n / 1000, 8) * fourth


def few_weights_dominate(mean_square: Floats, n: Floats) -> Bools:
    """By Kish's number of samples, n/⟨w²⟩, for weights whose mean is 1."""
    return n / mean_square < np.minimum(_FEW, n / 8)
