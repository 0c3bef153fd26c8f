"""Tests that a series is stationary, and that its chains sample one distribution."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc, ndtri, stdtr

from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series, remembered
from xerr._kernels.spectra.long_run import long_runs
from xerr._kernels.testing.flags import Flag

TESTED = Flag.drift, Flag.chains_disagree
_MIN_BINS = 48  # with fewer, the second half says too little about the noise
_HALVINGS = np.array([62, *range(8, -1, -1)])  # none, 1/256, ... 1/2 and all of a chain


@remembered
def stability(series: Series) -> Floats:
    """The p-values of each series, one for each of `TESTED`.

    Early stretches are compared with the second half, and the chains with each other.
    """
    if max(series.chains) < 8 or series.size < _MIN_BINS:
        return np.ones((len(series.rows), len(TESTED)))
    found = _judge(series)
    if (doubtful := np.flatnonzero(found.min(-1) <= 0.01)).size:
        # A burst in a heavy-tailed series can look like either fault. The ranks must agree,
        # unless the evidence is overwhelming, as from a single wild sample.
        ranked = _normal_scores(series.select(doubtful)).assume(series.tau(series.error)[doubtful])
        p = found[doubtful]
        found[doubtful] = np.minimum(np.maximum(p, _judge(ranked)), p**0.2)
    return found


def _normal_scores(series: Series) -> Series:
    """The series with their bins made Gaussian, in the same order of size."""
    scale = np.sqrt(series.counts)
    scores = series.deviations / scale
    # Rounded, so that rounding breaks no ties, and spaced out, so that one sort serves all rows.
    rows = np.arange(len(scores))[:, None]
    keys = (scores / abs(scores).max(-1, keepdims=True)).astype(np.float32).view(np.int32)
    keys = np.where(keys < 0, -(keys & 0x7FFFFFFF), keys) + (rows << 32)
    _, group, sizes = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(sizes) - sizes / 2)[group].reshape(keys.shape) - rows * series.size
    scores = scale * ndtri(ranks / series.size)
    scores -= series.counts * (scores.sum(-1) / series.n)[:, None]
    return replace(series, deviations=scores, variance=(scores**2).sum(-1) / series.n)


def _judge(series: Series) -> Floats:
    found = _tests(series, series.n * series.error**2, series.fit.dof)
    # Either fault inflates the fit of the whole series, and leaves it uncertain. If that fit
    # is sharp and nothing stands out against it, the second fit can be spared.
    is_clear = (series.fit.dof > 30) & (found.min(-1) > 0.05)
    if (unclear := np.flatnonzero(series.varies & ~is_clear)).size:
        again = series.select(unclear)
        found[unclear] = _tests(again, *settled_noise(again))
    return np.where(series.varies[:, None], found, 1)


def settled_noise(series: Series) -> tuple[Floats, Floats]:
    """Long-run variance per sample, and its dof, of the chains' detrended second halves."""
    halves, n = [], 0.0
    for sums, counts in zip(*map(series.split, (series.deviations, series.counts)), strict=True):
        sums, counts = sums[:, sums.shape[1] // 2 :], counts[:, sums.shape[1] // 2 :]
        if sums.shape[1] < 3:
            continue
        total = counts.sum(-1, keepdims=True)
        time = counts.cumsum(-1) - counts / 2 - total / 2
        slope = (time * sums).sum(-1) / (time * time * counts).sum(-1)
        halves.append(sums - counts * (sums.sum(-1, keepdims=True) / total + slope[:, None] * time))
        n += total[:, 0]
    joined = np.hstack(halves)
    fit = long_runs(joined, tuple(half.shape[1] for half in halves), skip=2)
    # The floor keeps rounding in a frozen series from counting as a signal.
    return np.maximum(fit.power * joined.shape[1] / n, 1e-18 * series.variance), fit.dof


def _tests(series: Series, noise: Floats, dof: Floats) -> Floats:
    lengths = np.array([length for length in series.chains if length])[:, None]
    stops = lengths.cumsum(0) - lengths + (lengths >> _HALVINGS)
    edges = np.append(stops[:, :-1], series.size)
    sums, counts = (a.reshape(len(a), lengths.size, -1) for a in series.blocks(edges))
    # Each prefix's excess over the second half, and its variance in units of the noise.
    early, early_n = sums[..., :-1].cumsum(-1), counts[..., :-1].cumsum(-1)
    excess = (early - early_n * sums[..., -1:] / counts[..., -1:]).sum(1)
    size = (early_n * (1 + early_n / counts[..., -1:])).sum(1)
    # Sums over fewer than 10 τ are too far from Gaussian to be judged.
    judged = (size >= np.minimum(5 * noise / series.variance, size[:, -1])[:, None]) & (size > 0)
    score = np.where(judged, abs(excess) / np.sqrt(noise[:, None] * size), 0).max(-1)
    drift = np.minimum(2 * judged.sum(-1) * stdtr(dof, -score), 1)
    if lengths.size == 1:
        return np.stack([drift, np.ones_like(drift)], axis=-1)
    between = (sums.sum(-1) ** 2 / counts.sum(-1)).sum(-1) / (lengths.size - 1)
    return np.stack([drift, fdtrc(lengths.size - 1, dof, between / noise)], axis=-1)
