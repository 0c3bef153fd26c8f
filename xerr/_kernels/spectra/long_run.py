"""The variance of a sum of correlated bins, from their spectrum at zero frequency.

The cosine coefficients of a stationary series are nearly independent Gaussians whose variance
is the spectrum. Candidate spectra are weighed by that likelihood, and the posterior of the
value at zero frequency is reported as a Student-t scale. docs/calibration.md derives it.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import gammaln

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, alike, pick, read_only
from xerr._kernels.spectra.families import families, with_slow_mode
from xerr._kernels.spectra.fast_math import decay, log_into

_MAX_COEFFICIENTS = 1024  # enough for an error that is itself good to 2%
_MIN_COEFFICIENTS = 8
# Above its cut-off a candidate leaves the spectrum free, with a prior variance per band of
# (ln 2)² ≈ ½ in log power: what the tail of a decay changes by in half an octave.
_FREEDOM = 0.5
_NEGLIGIBLE = 12.0  # in log weight


class LongRun(NamedTuple):
    power: Floats  # the variance of a long sum, per bin
    dof: Floats  # how well `power` is known, as the degrees of freedom of a χ²
    lag: Floats  # Σ|t|C(t) / ΣC(t), in bins: blocks of length b lose lag/b of the variance


class _Bands(NamedTuple):
    """All that depends on the chains' lengths alone."""

    order: Ints  # sorts the coefficients by frequency
    sizes: Floats
    occam: Floats  # the log of what a band pays for a level of its own
    cuts: Ints  # the numbers of bands that a candidate may claim to describe
    n_used: Floats  # and the coefficients in them
    inverse: Floats  # (band, candidate): 1/spectrum
    # All of the posterior that ignores the data is exp(log_weight) · penalty^(−n_used/2).
    log_weight: Floats
    penalty: Floats  # (cut, candidate)
    log_penalty: Floats
    lag: Floats
    family: Ints


def long_runs(
    rows: Floats, chains: tuple[int, ...], skip: int = 0, slowest: Floats | None = None
) -> LongRun:
    """Fit each row of bins, which sum to zero and are laid out as chains of the given lengths.

    `skip` leaves out each chain's slowest coefficients: 1 for its mean, 2 for its trend too.
    `slowest` is a decay time in bins, or NaN, for each row: the fit allows for a mode that slow.
    """
    chains = tuple(length for length in chains if length)
    amplitudes = _amplitudes(rows, chains, skip)
    if amplitudes.size == 0:
        return LongRun(*np.full((3, len(rows)), np.nan))
    found, chains = np.empty((3, len(rows))), tuple(sorted(chains))
    times = np.zeros(len(rows)) if slowest is None else _ladder(slowest, sum(chains))
    for time, own in alike(times):
        found[:, own] = _fit(read_only(pick(amplitudes, own)), _bands(chains, skip, float(time)))
    return LongRun(*found)


def _ladder(times: Floats, n: int) -> Floats:
    """Rounded, so that rows share their tables. Zero where the bins cannot show such a decay."""
    rungs = np.rint(8 * np.log2(np.clip(times, 0.125, 1e6 * n)))
    return np.where(times >= 0.25, 2 ** (rungs / 8), 0)


def _amplitudes(rows: Floats, chains: tuple[int, ...], skip: int) -> Floats:
    """The cosine coefficients, up to their signs, in the order of `_frequencies`."""
    if len(chains) == 1:
        return scipy.fft.dct(rows, norm="ortho")[:, _kept(chains[0], skip)]
    lengths = np.array(chains)
    starts = np.cumsum(lengths) - lengths
    between, within = np.zeros((len(rows), 1)), []
    for length in np.unique(lengths):
        alike = starts[lengths == length, None] + np.arange(length)
        power = scipy.fft.dct(rows[:, alike], norm="ortho") ** 2
        between += power[..., :1].sum(1)
        # Averaged, so that the order of the chains does not matter.
        within.append(np.repeat(power[..., _kept(length, skip)].mean(1), len(alike), axis=1))
    n_means = 0 if skip else len(chains) - 1
    return np.sqrt(np.hstack([np.repeat(between / max(n_means, 1), n_means, axis=1), *within]))


def _kept(length: int, skip: int) -> slice:
    return slice(max(skip, 1), min(length, _MAX_COEFFICIENTS + 1))


def _frequencies(chains: tuple[int, ...], skip: int) -> Floats:
    within = [
        np.repeat(np.pi * np.arange(length)[_kept(length, skip)] / length, count)
        for length, count in Counter(chains).items()
    ]
    return np.concatenate([np.zeros(0 if skip else len(chains) - 1), *within])


@lru_cache(maxsize=128)
def _bands(chains: tuple[int, ...], skip: int, slowest: float) -> _Bands:
    omega = _frequencies(chains, skip)
    order = np.argsort(omega, kind="stable")[:_MAX_COEFFICIENTS]
    # Half an octave each, and never empty.
    edges = np.unique(np.minimum(np.rint(2 ** (np.arange(23) / 2)).astype(int) - 1, order.size))
    edges[-1] = order.size
    if edges.size > 2 and edges[-1] - edges[-2] < (edges[-2] - edges[-3]) / 4:
        edges = np.delete(edges, -2)
    starts, sizes = edges[:-1], np.diff(edges).astype(float)
    x = np.add.reduceat(4 * np.sin(omega[order] / 2) ** 2, starts) / sizes
    cuts = np.arange(starts.size, 0, -2)[::-1]
    cuts = cuts[edges[cuts] >= min(_MIN_COEFFICIENTS, order.size)]

    n = sum(chains)
    length = sum(each**2 for each in chains) / n
    candidates = with_slow_mode(x, n, length, slowest) if slowest else families(x, n)
    spectra, prior, lag = (np.concatenate(field) for field in zip(*candidates, strict=True))
    log_determinant = np.cumsum(np.log(spectra) * sizes, axis=1).T[cuts - 1]
    n_used, log_weight = edges[cuts].astype(float), np.log(prior) - log_determinant / 2
    log_penalty = read_only(-2 * log_weight / n_used[:, None])
    family = np.repeat(np.arange(len(candidates)), [len(each.prior) for each in candidates])
    occam = (np.log(1 + _FREEDOM * sizes / 2) + 1) / 2
    weights = gammaln(n_used / 2), np.exp(log_penalty), log_penalty
    return _Bands(
        order, sizes, occam, cuts, n_used, read_only(1 / spectra.T), *weights, lag, family
    )


@jit()
def _fit(amplitudes: Floats, bands: _Bands) -> tuple[Floats, Floats, Floats]:
    """The fields of `LongRun`."""
    n_rows, sizes = len(amplitudes), bands.sizes
    level, dof, lag = np.zeros(n_rows), np.zeros(n_rows), np.zeros(n_rows)
    power, misfit = np.empty(sizes.size), np.empty(bands.penalty.shape)
    for row in range(n_rows):
        rank, total = 0, 0.0
        for band in range(sizes.size):
            own = 0.0
            for _ in range(int(sizes[band])):
                own, rank = own + amplitudes[row, bands.order[rank]] ** 2, rank + 1
            power[band], total = own, total + own
        if not 0 < total < np.inf:
            level[row], dof[row] = 0.0 if total == 0 else np.nan, rank
            continue
        for band in range(sizes.size):
            power[band] = max(power[band] / total, 1e-24)
        mean, variance, lag[row] = _posterior(bands, misfit, *_misfit(power, bands, misfit))
        # The log of a χ²/dof variable has mean −1/dof and variance 2/dof + 2/dof².
        dof[row] = (1 + np.sqrt(1 + 2 * variance)) / variance
        level[row] = total * np.exp(mean - 1 / dof[row])
    return level, dof, lag


@jit(fastmath=True)
def _misfit(power: Floats, bands: _Bands, misfit: Floats) -> tuple[Floats, Floats]:
    """Fill `misfit`. For each cut, return its least value, and the log posterior there.

    With the overall scale integrated out, under the prior 1/scale, the posterior of a candidate
    that describes n coefficients goes as misfit^(−n/2).
    """
    least, top = np.empty(bands.cuts.size), np.empty(bands.cuts.size)
    whitened, free, done = np.zeros(bands.lag.size), np.zeros(power.size + 1), 0
    for b in range(power.size - 1, -1, -1):  # the evidence of bands with levels of their own
        size = bands.sizes[b]
        free[b] = free[b + 1] - size / 2 * (np.log(power[b] / size) + 1) - bands.occam[b]
    for c in range(bands.cuts.size):
        for band in range(done, bands.cuts[c]):
            half = power[band] / 2
            for m in range(whitened.size):
                whitened[m] += half * bands.inverse[band, m]
        done, bits, lowest = bands.cuts[c], misfit[c].view(np.int64), (1 << 63) - 1
        for m in range(whitened.size):
            misfit[c, m] = whitened[m] * bands.penalty[c, m]
        for m in range(whitened.size):  # positive floats sort as their bits, which vectorise
            lowest = min(lowest, bits[m])
        least[c] = np.int64(lowest).view(np.float64)
        top[c] = bands.log_weight[c] - bands.n_used[c] / 2 * np.log(least[c]) + free[done]
    return least, top


@jit(fastmath=True)
def _posterior(
    bands: _Bands, misfit: Floats, least: Floats, top: Floats
) -> tuple[float, float, float]:
    """Mean and variance of the log power at zero, and the mean lag, in the likeliest family."""
    size, peak = bands.lag.size, -1e300
    counts, chosen = np.zeros(size + -size % 8, np.uint8), np.empty(size + 8, np.uint32)
    ratio, excess, sums = np.empty(size), np.empty(size), np.zeros((bands.family[-1] + 1, 4))
    for c in range(top.size):
        peak = max(peak, top[c])
    for c in range(top.size):
        n, below, count = bands.n_used[c], peak - top[c], np.uint64(0)
        if below >= _NEGLIGIBLE:
            continue
        limit, words = least[c] * np.exp(2 * (_NEGLIGIBLE - below) / n), counts.view(np.uint64)
        for m in range(size):
            counts[m] = misfit[c, m] < limit
        for word in range(words.size):  # few candidates count, so skip eight at a time
            for m in range(8 * word, 8 * word + 8 if words[word] else 0):
                chosen[count] = m
                count += counts[m]
        for i in range(count):
            ratio[i] = misfit[c, chosen[i]] * (1 / least[c])
        log_into(ratio[:count], excess)
        for i in range(count):
            ratio[i] = decay(below + n / 2 * excess[i])
        offset, spread = np.log(least[c]) + 1 / n - np.log(n / 2), 2 / n + 2 / n**2
        for i in range(count):
            m, weight = chosen[i], ratio[i]
            log_power, family = offset + excess[i] - bands.log_penalty[c, m], bands.family[m]
            sums[family, 0] += weight
            sums[family, 1] += weight * log_power
            sums[family, 2] += weight * (log_power**2 + spread)
            sums[family, 3] += weight * bands.lag[m]
    best = 0
    for family in range(len(sums)):  # a tie, as on one coefficient, goes to the simpler
        best = family if sums[family, 0] > 1.000001 * sums[best, 0] else best
    evidence, mean = sums[best, 0], sums[best, 1] / sums[best, 0]
    return mean, sums[best, 2] / evidence - mean**2, sums[best, 3] / evidence
