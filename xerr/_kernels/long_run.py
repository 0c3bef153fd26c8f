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
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.fast_log import log_into
from xerr._kernels.spectra import families

_MAX_COEFFICIENTS = 1024  # enough for an error that is itself good to 2%
_MIN_COEFFICIENTS = 8
# Above its cut-off a candidate leaves the spectrum free, with a prior variance per band of
# (ln 2)² ≈ ½ in log power: what the tail of a decay changes by in half an octave.
_FREEDOM = 0.5
_NEGLIGIBLE = 16.0  # in log weight


class LongRun(NamedTuple):
    power: float  # the variance of a long sum, per bin
    dof: float  # how well `power` is known, as the degrees of freedom of a χ²
    lag: float  # Σ|t|C(t) / ΣC(t), in bins: blocks of length b lose lag/b of the variance


class _Bands(NamedTuple):
    """All that depends on the chains' lengths alone."""

    order: Ints  # sorts the coefficients by frequency
    sizes: Floats
    cuts: Ints  # the numbers of bands that a candidate may claim to describe
    inverse: Floats  # (band, candidate): 1/spectrum
    log_weight: Floats  # (cut, candidate): all of the log posterior that ignores the data
    lag: Floats
    family_edges: Ints


def long_runs(rows: Floats, chains: tuple[int, ...], skip: int = 0) -> list[LongRun]:
    """Fit each row of bins, which sum to zero and are laid out as chains of the given lengths.

    `skip` leaves out each chain's slowest coefficients: 1 for its mean, 2 for its trend too.
    """
    chains = tuple(length for length in chains if length)
    amplitudes = np.ascontiguousarray(_amplitudes(rows, chains, skip))
    if amplitudes.size == 0:
        return [LongRun(np.nan, np.nan, np.nan)] * len(rows)
    fits = _fit(amplitudes, *_bands(tuple(sorted(chains)), skip))
    return [LongRun(*fit) for fit in fits.tolist()]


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


@lru_cache(maxsize=32)
def _bands(chains: tuple[int, ...], skip: int) -> _Bands:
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

    candidates = families(x, sum(chains))
    spectra, prior, lag = (np.concatenate(field) for field in zip(*candidates, strict=True))
    log_determinant = np.cumsum(np.log(spectra) * sizes, axis=1).T[cuts - 1]
    log_weight = np.log(prior) - log_determinant / 2 + gammaln(edges[cuts] / 2)[:, None]
    family_edges = np.cumsum([0, *(len(family.prior) for family in candidates)])
    inverse = np.ascontiguousarray(1 / spectra.T)
    log_weight = np.ascontiguousarray(log_weight)
    return _Bands(order, sizes, cuts, inverse, log_weight, lag, family_edges)


@jit()
def _fit(
    amplitudes: Floats,
    order: Ints,
    sizes: Floats,
    cuts: Ints,
    inverse: Floats,
    log_weight: Floats,
    lag: Floats,
    family_edges: Ints,
) -> Floats:
    """The fields of `LongRun`, for each row of amplitudes."""
    fits = np.zeros((len(amplitudes), 3))
    for row in range(len(amplitudes)):
        power, rank, total = np.zeros(sizes.size), 0, 0.0
        for band in range(sizes.size):
            for _ in range(int(sizes[band])):
                power[band] += amplitudes[row, order[rank]] ** 2
                rank += 1
            total += power[band]
        if not 0 < total < np.inf:
            fits[row, 0], fits[row, 1] = 0.0 if total == 0 else np.nan, rank
            continue
        for band in range(sizes.size):
            power[band] = max(power[band] / total, 1e-24)
        mean, variance, fits[row, 2] = _posterior(
            power, sizes, cuts, inverse, log_weight, lag, family_edges
        )
        # The log of a χ²/dof variable has mean −1/dof and variance 2/dof + 2/dof².
        dof = (1 + np.sqrt(1 + 2 * variance)) / variance
        fits[row, 0], fits[row, 1] = total * np.exp(mean - 1 / dof), dof
    return fits


@jit(fastmath=True)
def _posterior(
    power: Floats,
    sizes: Floats,
    cuts: Ints,
    inverse: Floats,
    log_weight: Floats,
    lag: Floats,
    family_edges: Ints,
) -> tuple[float, float, float]:
    """Mean and variance of the log power at zero, and the mean lag, in the likeliest family."""
    n_candidates = lag.size
    log_scale, log_posterior = np.empty_like(log_weight), np.empty_like(log_weight)
    n_used = np.empty(cuts.size)
    whitened = np.zeros(n_candidates)
    band, n, peak = 0, 0.0, -1e300
    for c in range(cuts.size):
        while band < cuts[c]:
            half = power[band] / 2
            for m in range(n_candidates):
                whitened[m] += half * inverse[band, m]
            n += sizes[band]
            band += 1
        n_used[c] = n
        free = 0.0  # the evidence of the bands above the cut, each with a level of its own
        for b in range(band, power.size):
            free -= sizes[b] / 2 * (np.log(power[b] / sizes[b]) + 1)
            free -= (np.log(1 + _FREEDOM * sizes[b] / 2) + 1) / 2
        # The overall scale is integrated out, under the prior 1/scale.
        log_into(whitened, log_scale[c])
        for m in range(n_candidates):
            log_posterior[c, m] = log_weight[c, m] - n / 2 * log_scale[c, m] + free
        for m in range(n_candidates):
            peak = max(peak, log_posterior[c, m])

    best, result = 0.0, (0.0, 0.0, 0.0)
    for family in range(family_edges.size - 1):
        evidence = first = second = mean_lag = 0.0
        for c in range(cuts.size):
            n = n_used[c]
            offset, spread = 1 / n - np.log(n / 2), 2 / n + 2 / n**2
            for m in range(family_edges[family], family_edges[family + 1]):
                if log_posterior[c, m] > peak - _NEGLIGIBLE:
                    weight = np.exp(log_posterior[c, m] - peak)
                    log_power = log_scale[c, m] + offset
                    evidence += weight
                    first += weight * log_power
                    second += weight * (log_power**2 + spread)
                    mean_lag += weight * lag[m]
        if evidence > best:
            best, mean = evidence, first / evidence
            result = mean, second / evidence - mean**2, mean_lag / evidence
    return result
