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
from xerr._kernels.spectra.lines import without_lines
from xerr._kernels.spectra.posterior import fit


class LongRun(NamedTuple):
    power: Floats  # the variance of a long sum, per bin
    dof: Floats  # how well `power` is known, as the degrees of freedom of a χ²
    lag: Floats  # Σ|t|C(t) / ΣC(t), in bins: blocks of length b lose lag/b of the variance
    sharp_dof: Floats  # the scatter of `power` alone, without doubt about the spectrum's kind
    long_memory: Floats  # the probability that the spectrum still rises at its lowest frequencies


class Spectrum(NamedTuple):
    """Rows of bins without their sharp spectral lines, such as the seasons."""

    chains: tuple[int, ...]
    skip: int
    amplitudes: Floats  # the cosine coefficients, up to their signs
    offset: Floats  # what the lines' unfinished periods add to the sum of all n bins, over √n
    has_lines: Bools
    bins: Floats


def long_runs(spectrum: Spectrum, slowest: Floats | None = None) -> LongRun:
    """Fit each row. `slowest` is a decay time in bins, or NaN: the fit allows for such a mode."""
    chains, skip, amplitudes, offset, *_ = spectrum
    found = np.full((len(LongRun._fields), len(offset)), np.nan)
    if amplitudes.size:
        times = np.zeros(len(offset)) if slowest is None else _ladder(slowest, sum(chains))
        for time, own in alike(times):
            bands = bands_of(chains, skip, float(time))
            found[:, own] = fit(read_only(pick(amplitudes, own)), bands)
    return LongRun(found[0] + offset**2, *found[1:])


def _ladder(times: Floats, n: int) -> Floats:
    """Rounded, so that rows share their tables. Zero where the bins cannot show such a decay."""
    rungs = np.rint(8 * np.log2(np.clip(times, 0.125, 1e6 * n)))
    return np.where(times >= 0.25, 2 ** (rungs / 8), 0)


def spectrum_of(
    rows: Floats, chains: tuple[int, ...], skip: int = 0, counts: Floats | None = None
) -> Spectrum:
    """For rows of bins, which sum to zero and are laid out as chains of the given lengths.

    The coefficients are those of the chains' means, and then those within the chains, by length.
    `skip` leaves out each chain's slowest coefficients: 1 for its mean, 2 for its trend too.
    The rest then counts as noise, spectral lines included.
    `counts` are the samples in the bins, which are otherwise taken to be equally full.
    """
    chains = tuple(length for length in chains if length)
    counts = np.ones((1, rows.shape[1])) if counts is None else counts
    if len(chains) == 1:
        coefficients, offset, has_lines, cleaned = _transform(rows, counts, skip)
        amplitudes = coefficients[:, kept(chains[0], skip)]
        return Spectrum(chains, skip, amplitudes, offset, has_lines, cleaned)
    lengths = np.array(chains)
    starts = np.cumsum(lengths) - lengths
    between, offset, within = np.zeros(len(rows)), np.zeros(len(rows)), []
    has_lines, cleaned = np.zeros(len(rows), bool), rows
    for length in np.unique(lengths):
        bins = starts[lengths == length, None] + np.arange(length)
        coefficients, lost, lined, own = _transform(rows[:, bins], counts[:, bins], skip)
        if lined.any():
            has_lines, cleaned = has_lines | lined.any(1), cleaned.copy()
            cleaned[:, bins] = own
        offset += lost.sum(1) * np.sqrt(length / lengths.sum())
        between += (coefficients[..., 0] ** 2).sum(1)
        # Averaged, so that the order of the chains does not matter.
        power = (coefficients[..., kept(length, skip)] ** 2).mean(1)
        within.append(np.repeat(power, len(bins), axis=1))
    n_means = 0 if skip else len(chains) - 1
    between = np.maximum(between - offset**2, 0)[:, None] / max(n_means, 1)
    amplitudes = np.sqrt(np.hstack([np.repeat(between, n_means, axis=1), *within]))
    return Spectrum(chains, skip, amplitudes, offset, has_lines, cleaned)


def _transform(bins: Floats, counts: Floats, skip: int) -> tuple[Floats, Floats, Bools, Floats]:
    """The coefficients along the last axis, and the last three fields of `Spectrum`."""
    shape, length = bins.shape, bins.shape[-1]
    if counts.size > length:
        counts = np.broadcast_to(counts, shape)
    bins, counts = bins.reshape(-1, length), counts.reshape(-1, length)
    coefficients = scipy.fft.dct(bins, norm="ortho")
    lost, has_lines = np.zeros(len(bins)), np.zeros(len(bins), bool)
    if not skip:
        rows, cleaned = without_lines(bins, counts, coefficients, kept(length, skip).stop)
        if rows.size:
            coefficients[rows] = scipy.fft.dct(cleaned, norm="ortho")
            lost[rows] = (bins[rows] - cleaned).sum(-1) / np.sqrt(length)
            bins = bins.copy()
            has_lines[rows], bins[rows] = True, cleaned
    each = shape[:-1]
    return (
        coefficients.reshape(shape),
        lost.reshape(each),
        has_lines.reshape(each),
        bins.reshape(shape),
    )
