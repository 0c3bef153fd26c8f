"""The blocking transformation of Flyvbjerg and Petersen (1989), and rules for where to stop."""

import numpy as np
from scipy.special import chdtri

from xerr._kernels.arrays import Bools, Floats, at
from xerr._kernels.series import Series


def pair_up(values: Floats) -> Floats:
    """Sums of neighbouring pairs along the last axis. An odd last value is left out."""
    return values[..., :-1:2] + values[..., 1::2]


def _curve(series: Series) -> Floats:
    """The number of blocks, their naive error, and the correlation between neighbours.

    Each has the axes (series, level), and is NaN below two blocks. None spans two chains.
    """
    bins = np.stack(np.broadcast_arrays(series.deviations, series.counts))
    chains = series.split(bins)
    if sum(chain.shape[-1] - 1 for chain in chains) > 1:
        for chain in chains:  # a short last bin is an incomplete block at every level
            chain[:, chain[1, :, -1] < np.minimum(series.width, chain[1].max(-1)), -1] = np.nan
    levels = []
    while sum(chain.shape[-1] for chain in chains) >= 2:
        total, n = np.nansum(blocks := np.concatenate(chains, -1), -1, keepdims=True)
        n_blocks = (blocks[1] > 0).sum(-1)
        scores = [(sums - counts * total / n) / np.sqrt(counts) for sums, counts in chains]
        squares = sum(np.nansum(score**2, -1) for score in scores)
        neighbours = sum(np.nansum(score[:, 1:] * score[:, :-1], -1) for score in scores)
        error = np.sqrt(squares / (n[:, 0] * (n_blocks - 1)))
        level = n_blocks, error, np.where(squares > 0, neighbours / squares, 0)
        levels.append(np.where(n_blocks >= 2, level, np.nan))
        chains = [pair_up(chain) for chain in chains]
    return np.stack(levels, axis=-1)


def stop(criterion: str, series: Series) -> tuple[Floats, Floats, Floats, Bools]:
    """The error, number and length of the blocks that a published rule picks, and if it does.

    Where no level satisfies the rule, they are those of the last.
    """
    n, error, neighbours = _curve(series)
    left = np.isfinite(n)[:, ::-1].cumsum(-1)[:, ::-1]
    length = series.width[:, None] * 2 ** np.arange(n.shape[1])
    if criterion == "jonsson":
        scores = np.nancumsum((n * ((n - 1) / n**2 + neighbours) ** 2)[:, ::-1], -1)[:, ::-1]
        passes = (left > 0) & (scores < chdtri(np.arange(n.shape[1] + 1), 0.01)[left])
    elif criterion == "lee":
        naive = np.sqrt(series.variance / (series.n - 1))
        passes = length**3 > 2 * series.n[:, None] * (error / naive[:, None]) ** 4
    else:
        slopes = np.full_like(error, np.nan)
        slopes[:, 1:-1] = abs(error[:, 2:] - error[:, :-2])
        passes = slopes == np.fmin.reduce(slopes, axis=-1, keepdims=True)
    level = np.where(passes.any(-1), passes.argmax(-1), left[:, 0] - 1)
    return at(error, level), at(n, level), at(length, level), passes.any(-1)
