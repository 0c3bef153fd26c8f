"""Tests that a series is stationary, and that its chains sample one distribution."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtri, stdtr

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.long_run import long_runs
from xerr._kernels.series import Series, coarse_series

_MIN_BINS = 48  # with fewer, the second half says too little about the noise
_N_PREFIXES = 8  # the first 1/2, 1/4, ... 1/256 of each chain


class Stability(NamedTuple):
    """The p-values of the two tests."""

    drift: float = 1.0
    chains: float = 1.0


def stability(series: Series) -> Stability:
    """Compare early stretches with the second half, and the chains with each other."""
    if max(series.chains) < 8 or series.counts.size < _MIN_BINS:
        return Stability()
    if not (series.variance > 0 and series.fit.power > 0):
        return Stability()
    found = _judge(series)
    if min(found) > 0.01:
        return found
    # A burst in a heavy-tailed series can look like either fault. The ranks must agree, unless
    # the evidence is overwhelming, as from a single wild sample.
    ranked = _judge(_normal_scores(series))
    return Stability(*(min(max(p, q), p**0.2) for p, q in zip(found, ranked, strict=True)))


def _normal_scores(series: Series) -> Series:
    """The series with its bins made Gaussian, in the same order of size."""
    scale = np.sqrt(series.counts)
    scores = series.deviations / scale
    rounded = (scores / abs(scores).max()).astype(np.float32)  # so that rounding breaks no ties
    _, group, sizes = np.unique(rounded, return_inverse=True, return_counts=True)
    scores = scale * ndtri((np.cumsum(sizes) - sizes / 2) / scores.size)[group]
    scores -= series.counts * scores.sum() / series.n
    return coarse_series(scores, series.counts, series.chains, series.width, series.tau)


def _judge(series: Series) -> Stability:
    contrasts = _contrasts(series.deviations, series.counts, np.array(series.chains))
    # Either fault inflates the fit of the whole series, and leaves it uncertain. If that fit
    # is sharp and nothing stands out against it, the second fit can be spared.
    if series.fit.dof > 30:
        first_look = _tests(series, *contrasts, series.n * series.error**2, series.fit.dof)
        if min(first_look) > 0.05:
            return first_look
    noise, dof = settled_noise(series)
    return _tests(series, *contrasts, noise, dof)


def settled_noise(series: Series) -> tuple[float, float]:
    """Long-run variance per sample, and its dof, of the chains' detrended second halves."""
    halves, n = [], 0.0
    for sums, counts in zip(*map(series.split, (series.deviations, series.counts)), strict=True):
        sums, counts = sums[sums.size // 2 :], counts[sums.size // 2 :]
        if sums.size < 3:
            continue
        time = np.cumsum(counts) - counts / 2 - counts.sum() / 2
        slope = (time * sums).sum() / (time * time * counts).sum()
        halves.append(sums - counts * (sums.sum() / counts.sum() + slope * time))
        n += counts.sum()
    joined = np.concatenate(halves)
    (fit,) = long_runs(joined[None], tuple(half.size for half in halves), skip=2)
    # The floor keeps rounding in a frozen series from counting as a signal.
    return max(fit.power * joined.size / n, 1e-18 * series.variance), fit.dof


def _tests(
    series: Series, excess: Floats, size: Floats, between: float, noise: float, dof: float
) -> Stability:
    # Sums over fewer than 10 τ are too far from Gaussian to be judged.
    shortest = min(5 * noise / series.variance, size[0])
    pairs = zip(excess.tolist(), size.tolist(), strict=True)
    scores = [abs(e) / sqrt(noise * s) for e, s in pairs if s >= shortest and s > 0]
    drift = min(2 * len(scores) * stdtr(dof, -max(scores)), 1.0)
    n_contrasts = len(series.chains) - series.chains.count(0) - 1
    if n_contrasts == 0:
        return Stability(drift)
    return Stability(drift, fdtrc(n_contrasts, dof, between / n_contrasts / noise))


@jit(nogil=False)
def _contrasts(deviations: Floats, counts: Floats, chains: Ints) -> tuple[Floats, Floats, float]:
    """Each prefix's excess over the second half, its variance in units of the noise, and the
    sum of squares between the chains."""
    excess, size = np.zeros(_N_PREFIXES), np.zeros(_N_PREFIXES)
    between, start = 0.0, 0
    for length in chains:
        if length == 0:
            continue
        early = early_n = 0.0
        late, late_n = _totals(deviations, counts, start + length // 2, start + length)
        done = start
        for prefix in range(_N_PREFIXES - 1, -1, -1):
            stop = start + (length >> (prefix + 1))
            more, more_n = _totals(deviations, counts, done, stop)
            early, early_n, done = early + more, early_n + more_n, stop
            excess[prefix] += early - early_n * late / late_n
            size[prefix] += early_n * (1 + early_n / late_n)
        between += (early + late) ** 2 / (early_n + late_n)
        start += length
    return excess, size, between


@jit(fastmath={"reassoc"})
def _totals(deviations: Floats, counts: Floats, start: int, stop: int) -> tuple[float, float]:
    deviations, counts = deviations[start:stop], counts[start:stop]
    total = n = 0.0
    for i in range(deviations.size):
        total += deviations[i]
        n += counts[i]
    return total, n
