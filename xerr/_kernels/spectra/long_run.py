"""The variance of a sum of correlated bins, from their spectrum at zero frequency.

The cosine coefficients of a stationary series are nearly independent Gaussians whose variance
is the spectrum. Candidate spectra are weighed by that likelihood, and the posterior of the
value at zero frequency is reported as a Student-t scale. docs/calibration.md derives it.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from xerr._kernels.arrays import Bools, Floats, alike, pick, read_only
from xerr._kernels.spectra.bands import bands_of, kept
from xerr._kernels.spectra.lines import with_lines, without_lines
from xerr._kernels.spectra.posterior import fit


class LongRun(NamedTuple):
    power: Floats  # the variance of a long sum, per bin
    dof: Floats  # how well `power` is known, as the degrees of freedom of a χ²
    lag: Floats  # Σ|t|C(t) / ΣC(t), in bins: blocks of length b lose lag/b of the variance
    sharp_dof: Floats  # the scatter of `power` alone, without doubt about the spectrum's kind


def long_runs(
    rows: Floats,
    chains: tuple[int, ...],
    skip: int = 0,
    slowest: Floats | None = None,
    counts: Floats | None = None,
) -> LongRun:
    """Fit each row of bins, which sum to zero and are laid out as chains of the given lengths.

    `skip` leaves out each chain's slowest coefficients: 1 for its mean, 2 for its trend too.
    The rest then counts as noise, spectral lines included.
    `slowest` is a decay time in bins, or NaN, for each row: the fit allows for a mode that slow.
    `counts` are the samples in the bins, which are otherwise taken to be equally full.
    """
    chains = tuple(length for length in chains if length)
    counts = np.ones((1, rows.shape[1])) if counts is None else counts
    amplitudes, offset = _amplitudes(rows, counts, chains, skip)
    found = np.full((4, len(rows)), np.nan)
    if amplitudes.size:
        times = np.zeros(len(rows)) if slowest is None else _ladder(slowest, sum(chains))
        for time, own in alike(times):
            bands = bands_of(chains, skip, float(time))
            found[:, own] = fit(read_only(pick(amplitudes, own)), bands)
    return LongRun(found[0] + offset**2, *found[1:])


def has_lines(rows: Floats, chains: tuple[int, ...]) -> Bools:
    """Whether any chain of each row has a sharp spectral line."""
    found = np.zeros(len(rows), bool)
    for bins in np.split(rows, np.cumsum(chains[:-1], dtype=int), -1):
        if bins.size:
            found[with_lines(scipy.fft.dct(bins, norm="ortho"), kept(bins.shape[1], 0).stop)] = True
    return found


def _ladder(times: Floats, n: int) -> Floats:
    """Rounded, so that rows share their tables. Zero where the bins cannot show such a decay."""
    rungs = np.rint(8 * np.log2(np.clip(times, 0.125, 1e6 * n)))
    return np.where(times >= 0.25, 2 ** (rungs / 8), 0)


def _amplitudes(
    rows: Floats, counts: Floats, chains: tuple[int, ...], skip: int
) -> tuple[Floats, Floats]:
    """The cosine coefficients, up to their signs: of the chains' means, then chains by length.

    Spectral lines are taken out. What their unfinished periods add to the sum of all n bins is
    returned too, over √n.
    """
    if len(chains) == 1:
        coefficients, offset = _transform(rows, counts, skip)
        return coefficients[:, kept(chains[0], skip)], offset
    lengths = np.array(chains)
    starts = np.cumsum(lengths) - lengths
    between, offset, within = np.zeros(len(rows)), np.zeros(len(rows)), []
    for length in np.unique(lengths):
        bins = starts[lengths == length, None] + np.arange(length)
        coefficients, lost = _transform(rows[:, bins], counts[:, bins], skip)
        offset += lost.sum(1) * np.sqrt(length / lengths.sum())
        between += (coefficients[..., 0] ** 2).sum(1)
        # Averaged, so that the order of the chains does not matter.
        power = (coefficients[..., kept(length, skip)] ** 2).mean(1)
        within.append(np.repeat(power, len(bins), axis=1))
    n_means = 0 if skip else len(chains) - 1
    between = np.maximum(between - offset**2, 0)[:, None] / max(n_means, 1)
    return np.sqrt(np.hstack([np.repeat(between, n_means, axis=1), *within])), offset


def _transform(bins: Floats, counts: Floats, skip: int) -> tuple[Floats, Floats]:
    """The coefficients along the last axis, and what coefficient 0 has lost with the lines."""
    shape, length = bins.shape, bins.shape[-1]
    if counts.size > length:
        counts = np.broadcast_to(counts, shape)
    bins, counts = bins.reshape(-1, length), counts.reshape(-1, length)
    coefficients, lost = scipy.fft.dct(bins, norm="ortho"), np.zeros(len(bins))
    if not skip:
        rows, cleaned = without_lines(bins, counts, coefficients, kept(length, skip).stop)
        if rows.size:
            coefficients[rows] = scipy.fft.dct(cleaned, norm="ortho")
            lost[rows] = (bins[rows] - cleaned).sum(-1) / np.sqrt(length)
    return coefficients.reshape(shape), lost.reshape(shape[:-1])
