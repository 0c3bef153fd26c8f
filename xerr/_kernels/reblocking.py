"""The blocking transformation of Flyvbjerg and Petersen (1989), and rules for where to stop."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series


class Curve(NamedTuple):
    """One entry per level, from blocks of one bin up to the last level with two blocks."""

    block_length: Floats
    n_blocks: Floats
    error: Floats
    neighbours: Floats  # the correlation between neighbouring blocks


def pair_up(values: Floats) -> Floats:
    """Sums of neighbouring pairs along the last axis. An odd last value is left out."""
    return values[..., :-1:2] + values[..., 1::2]


def blocking_curve(series: Series) -> Curve:
    """The naive error of ever longer blocks, which never span two chains."""
    pairs = zip(series.split(series.deviations), series.split(series.counts), strict=True)
    chains = [np.stack(pair) for pair in pairs]
    if sum(chain.shape[1] - 1 for chain in chains) > 1:
        # A short last bin is an incomplete block at every level.
        chains = [c[:, :-1] if c[1, -1] < min(series.width, c[1].max()) else c for c in chains]
    levels: list[tuple[float, ...]] = []
    while (n_blocks := sum(chain.shape[1] for chain in chains)) >= 2:
        total, n = np.hstack(chains).sum(1)
        scores = [(sums - counts * total / n) / np.sqrt(counts) for sums, counts in chains]
        squares = sum((score**2).sum() for score in scores)
        neighbours = sum((score[1:] * score[:-1]).sum() for score in scores)
        error = np.sqrt(squares / (n * (n_blocks - 1)))
        length = series.width * 2 ** len(levels)
        levels.append((length, n_blocks, error, neighbours / squares if squares else 0.0))
        chains = [pair_up(chain) for chain in chains]
    return Curve(*np.array(levels).T)


def stopping_level(criterion: str, curve: Curve, series: Series) -> int | None:
    """The level that a published rule picks, or None if no level satisfies it."""
    if criterion == "jonsson":
        n = curve.n_blocks
        scores = np.cumsum((n * ((n - 1) / n**2 + curve.neighbours) ** 2)[::-1])[::-1]
        passes = scores < chdtri(np.arange(n.size, 0, -1), 0.01)
    elif criterion == "lee":
        naive = np.sqrt(series.variance / (series.n - 1))
        passes = curve.block_length**3 > 2 * series.n * (curve.error / naive) ** 4
    else:
        slopes = abs(curve.error[2:] - curve.error[:-2])
        return int(slopes.argmin()) + 1 if slopes.size else None
    return int(passes.argmax()) if passes.any() else None
