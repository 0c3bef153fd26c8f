"""Tests that a series is stationary, and that its chains sample one distribution.

A cheap screen sees every series, and the few that stand out get the tests that need a spectral
fit. docs/flags.md describes them.
"""

import numpy as np
from scipy.special import chdtrc, log_ndtr

from xerr._kernels.arrays import Floats, Ints, alike, at
from xerr._kernels.series import Series, remembered
from xerr._kernels.testing.agreement import other_width, scatter, scattered
from xerr._kernels.testing.drift import outlying, shifted, steep
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.noise import normal_scores, unskewed
from xerr._kernels.testing.scan import TREND, WEIGHTS, Scan, scan
from xerr._kernels.testing.standstill import standstill

TESTED = Flag.drift, Flag.chains_disagree
_MIN_BINS = 48  # with fewer, half of them say too little about the noise
_MIN_CHAIN = 8
_DOUBTFUL = 0.001  # a larger p-value raises no flag, and is not worth refining


@remembered
def stability(series: Series) -> Floats:
    """The p-values of each series, one for each of `TESTED`. Large ones may be given as 1."""
    found = np.ones((len(series.rows), len(TESTED)))
    if max(series.chains) < _MIN_CHAIN or series.size < _MIN_BINS:
        return found
    lengths = np.array([length for length in series.chains if length])
    whole, series = series, series.without_cycles
    seen = scan(series, lengths)
    if lengths.size > 1:
        found = _between_chains(series, lengths, seen)
        found[:, 1] = np.fmin(found[:, 1], other_width(whole, lengths))
    along = np.fmin(_along_tracks(series, lengths, seen), standstill(whole, lengths))
    found[:, 0] = np.fmin(found[:, 0], along)
    return np.where(whole.varies[:, None], np.fmin(found, 1), 1)


def _along_tracks(series: Series, lengths: Ints, seen: Scan) -> Floats:
    """The p-value of the shape that stands out most in each series."""
    n_tests = np.ones(seen.shape.shape[1])
    if lengths.size > 1:  # single chains share half as many false alarms as their sum has
        n_tests[:-1] = np.where(lengths < _MIN_CHAIN, np.inf, 2 * lengths.size)
    score = np.sqrt(seen.explained / seen.noise)
    score = unskewed(np.nan_to_num(score, posinf=1e100), np.minimum(seen.skew, 1.5))
    score = np.sqrt(60 * np.log1p(score**2 / 60))  # from Student's t on the cells to a Gaussian
    log_p = log_ndtr(-score) + np.log(2 * n_tests / WEIGHTS[seen.shape])

    found = np.ones(len(log_p))
    # The track that stands out most may be too short to confirm it, so the next one gets a turn.
    for tracks in log_p.argsort(-1).T[:2]:
        doubtful = np.flatnonzero((at(log_p, tracks) < np.log(_DOUBTFUL)) & (found >= _DOUBTFUL))
        for track, which in alike(tracks[doubtful]):
            rows = doubtful[which]
            p = _refined(
                series.select(rows), lengths, track, seen.shape[rows, track], n_tests[track]
            )
            found[rows] = np.fmin(found[rows], p)
    return found


def _refined(series: Series, lengths: Ints, track: int, shape: Ints, n_tests: float) -> Floats:
    """The p-values of these shapes, by the tests that are too costly for all series."""
    p = n_tests * shifted(series, track, shape)
    if (again := np.flatnonzero(p < _DOUBTFUL)).size:
        # The peak of a skewed fault is narrower than the stretch in which its ranks show.
        ranked = normal_scores(series.select(again))
        on_ranks = shifted(ranked, track, scan(ranked, lengths).shape[:, track])
        p[again] = _confirmed(p[again], n_tests * on_ranks)
    plain = np.where(shape == TREND, steep(series, track), outlying(series, track, shape))
    return np.fmin(p, n_tests * plain)


def _between_chains(series: Series, lengths: Ints, seen: Scan) -> Floats:
    """The p-values of the chains' trends, and of their means."""
    noise = np.median(seen.noise[:, np.flatnonzero(lengths >= _MIN_CHAIN)], axis=-1)
    sums, sizes = (
        np.stack(a, 1)[..., :-1] for a in ([seen.trend, seen.total], [seen.n / 3, seen.n])
    )
    rough = chdtrc(lengths.size - 1, scatter(sums, sizes, sizes * noise[:, None, None]))
    found = np.ones(rough.shape)
    if (rows := np.flatnonzero((rough < _DOUBTFUL).any(-1))).size:
        found[rows] = scattered(series.select(rows))
    if (rows := np.flatnonzero((found < _DOUBTFUL).any(-1))).size:
        found[rows] = _confirmed(found[rows], scattered(normal_scores(series.select(rows))))
    return found


def _confirmed(p: Floats, on_ranks: Floats) -> Floats:
    """A burst in a heavy tail can pass for a fault. The ranks must agree, unless p is tiny."""
    return np.fmin(np.maximum(p, on_ranks), p**0.2)
