"""A stretch in which a chain stands still, as where a file was never written."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, pick, read_only
from xerr._kernels.series import Series

_KEPT = 8  # so many of a chain's longest pauses
_LEAST = 8  # repeats in a pause that counts, beyond 1% of the chain


def standstill(series: Series, lengths: Ints) -> Floats:
    """The p-value of each series' longest pause, beside the others of its chain."""
    x, n, found = series.deviations, series.counts, np.ones(len(series.rows))
    rounding = 1e-11 * np.sqrt(series.variance) * series.width**2
    # Most series never repeat a value. No pause that counts slips through these pairs.
    first, second = slice(0, -1, _LEAST), slice(1, None, _LEAST)
    steps = abs(x[:, second] * n[:, first] - x[:, first] * n[:, second])
    if not (rows := np.flatnonzero((steps <= rounding[:, None]).any(-1))).size:
        return found
    pauses = np.ones((rows.size, lengths.size, _KEPT))
    n_runs = np.zeros(pauses.shape[:2])
    _runs(read_only(x[rows]), read_only(pick(n, rows)), lengths, rounding[rows], pauses, n_runs)
    matters = pauses[..., 0] > _LEAST + lengths / 100
    found[rows] = lengths.size * np.where(matters, _chance(pauses, n_runs, lengths), np.inf).min(-1)
    return np.minimum(found, 1)


def _chance(pauses: Floats, n_runs: Floats, lengths: Ints) -> Floats:
    first, second, last = pauses[..., 0], pauses[..., 1], pauses[..., -1]
    rest = 1 - first / lengths
    # A chain that hardly ever repeats a value has no reason to pause. It may have several holes.
    moves = n_runs > np.maximum(0.9 * (lengths - pauses.sum(-1)), 16 + lengths * rest / 2)
    # In any other, pauses that are alike show how fast their tail falls. If it is exponential,
    # the gaps between them times their ranks are independent, and have one mean.
    gaps = -np.diff(pauses) * np.arange(1, _KEPT)
    exponential = (1 - gaps[..., 0] / (gaps.sum(-1) + _KEPT)) ** (_KEPT - 2)
    pausing = np.where(4 * last > second, exponential, (second / first) ** 3)
    # A few events, each of which makes two runs, can leave a pause of any length.
    few_events = n_runs * np.maximum(rest, 0.6) ** (n_runs / 2)
    return np.where(moves, (last / first) ** 4, np.maximum(pausing, few_events))


@jit()
def _runs(
    sums: Floats, counts: Floats, lengths: Ints, rounding: Floats, pauses: Floats, n_runs: Floats
) -> None:
    """Count each chain's runs of bins with one mean, and keep the longest in falling order."""
    for row in range(len(sums)):
        own, stop = row if len(counts) > 1 else 0, 0
        for chain in range(lengths.size):
            start, stop = stop, stop + lengths[chain]
            x, n, run = sums[row, start:stop], counts[own, start:stop], 0.0
            for b in range(x.size):
                run += 1
                if b + 1 == x.size or abs(x[b + 1] * n[b] - x[b] * n[b + 1]) > rounding[row]:
                    for k in range(_KEPT if run > pauses[row, chain, -1] else 0):
                        if run > pauses[row, chain, k]:
                            run, pauses[row, chain, k] = pauses[row, chain, k], run
                    run, n_runs[row, chain] = 0.0, n_runs[row, chain] + 1
