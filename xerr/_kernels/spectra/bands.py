"""The tables of the spectral fit: all that depends on the chains' lengths alone."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.spectra.families import families, with_slow_mode

_MAX_COEFFICIENTS = 4096  # with fewer, the onset of a fast decay can pass for long memory
_MIN_COEFFICIENTS = 8
# Above its cut-off a candidate leaves the spectrum free, with a prior variance per band of
# (ln 2)² ≈ ½ in log power: what the tail of a decay changes by in half an octave.
_FREEDOM = 0.5


class Bands(NamedTuple):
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
    families: Ints  # where each one's candidates start, and where the last one's end


def kept(length: int, skip: int) -> slice:
    """The cosine coefficients of a chain that the fit can use."""
    return slice(max(skip, 1), min(length, _MAX_COEFFICIENTS + 1))


def bands_of(chains: tuple[int, ...], skip: int, slowest: float) -> Bands:
    """`slowest` is the time of a known slow mode, or zero."""
    return (_large if slowest else _small)(tuple(sorted(chains)), skip, slowest)


def _frequencies(chains: tuple[int, ...], skip: int) -> Floats:
    within = [
        np.repeat(np.pi * np.arange(length)[kept(length, skip)] / length, count)
        for length, count in Counter(chains).items()
    ]
    return np.concatenate([np.zeros(0 if skip else len(chains) - 1), *within])


def _tables(chains: tuple[int, ...], skip: int, slowest: float) -> Bands:
    omega = _frequencies(chains, skip)
    order = np.argsort(omega, kind="stable")[:_MAX_COEFFICIENTS]
    # Half an octave each, and never empty.
    edges = np.unique(np.minimum(np.rint(2 ** (np.arange(27) / 2)).astype(int) - 1, order.size))
    edges[-1] = order.size
    if edges.size > 2 and edges[-1] - edges[-2] < (edges[-2] - edges[-3]) / 4:
        edges = np.delete(edges, -2)
    sizes = np.diff(edges).astype(float)
    ranks = (edges[:-1, None] + np.outer(sizes, np.arange(0.5, 12) / 12)).astype(int)
    nodes = 4 * np.sin(omega[order[ranks]] / 2) ** 2
    cuts = np.arange(sizes.size, 0, -2)[::-1]
    cuts = cuts[edges[cuts] >= min(_MIN_COEFFICIENTS, order.size)]

    x, n, n_used = nodes.mean(-1), sum(chains), edges[cuts].astype(float)
    length = sum(each**2 for each in chains) / n
    # A known slowest time rules long memory out, and a test for drift takes it for the signal.
    candidates = families(nodes, n, length, n_used, long_memory=not (slowest or skip))
    if slowest:
        candidates = [with_slow_mode(each, x, length, slowest) for each in candidates]
    spectra = np.vstack([each.spectra for each in candidates])
    prior = np.maximum(np.hstack([each.prior for each in candidates]), 1e-60)
    log_determinant = np.cumsum(np.log(spectra) * sizes, axis=1).T[cuts - 1]
    log_penalty = read_only((log_determinant - 2 * np.log(prior)) / n_used[:, None])
    return Bands(
        order=order,
        sizes=sizes,
        occam=(np.log(1 + _FREEDOM * sizes / 2) + 1) / 2,
        cuts=cuts,
        n_used=n_used,
        inverse=read_only(1 / spectra.T),
        log_weight=gammaln(n_used / 2),
        penalty=np.exp(log_penalty),
        log_penalty=log_penalty,
        lag=np.concatenate([each.lag for each in candidates]),
        families=np.cumsum([0, *(each.lag.size for each in candidates)]).astype(np.uint64),
    )


_small, _large = lru_cache(maxsize=128)(_tables), lru_cache(maxsize=8)(_tables)  # ½ and 5 MB each
