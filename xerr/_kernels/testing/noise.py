"""The noise against which a fault is judged, taken where the fault cannot inflate it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xerr._kernels.arrays import Floats, Ints, block_sums, even_edges
from xerr._kernels.series import Series
from xerr._kernels.spectra.long_run import long_runs, spectrum_of

# A fit that is in doubt has raised its power already, and a sharp one can miss a faint slow mode.
_DOF = 7, 60


class Noise(NamedTuple):
    power: Floats  # the variance of a long sum, per sample
    dof: Floats
    variance: Floats  # of single bins, per sample
    skewness: Floats  # of single bins

    def beside(self, variance: Floats, block_power: Floats) -> Floats:
        """The power, raised to what the whole series shows once the fault is taken out.

        Rare events can leave one half nearly empty, and an empty one says nothing. Long blocks
        hold a faint slow mode, but a cycle too, so they count only up to a point.
        """
        ratio = np.maximum(variance / self.variance, 1)
        raised = self.power * np.where(ratio < 1e12, ratio, np.inf)
        return np.maximum(raised, np.minimum(block_power, 3 * self.power))


def settled_noise(series: Series, start: Floats | float = 0.5) -> Noise:
    """That of one half of each chain, detrended. It starts at this share, and may wrap round."""
    halves = [half(sums, counts, start) for sums, counts in chains(series) if sums.shape[1] > 4]
    joined, n = np.hstack([sums for sums, _ in halves]), sum(n.sum(-1) for _, n in halves)
    fit = long_runs(spectrum_of(joined, tuple(sums.shape[1] for sums, _ in halves), skip=2))
    # The floor keeps rounding in a frozen series from counting as a signal.
    floor, size = 1e-18 * series.variance, joined.shape[1]
    power, variance = np.maximum([fit.power * size / n, (joined**2).sum(-1) / n], floor)
    # Doubt about modes slower than the half must not blunt the tests that look for them.
    dof = np.fmax(fit.dof, np.minimum(size * variance / power / 6, 30))
    return Noise(power, np.clip(dof, *_DOF), variance, skewness(joined, size))


def chains(series: Series) -> list[tuple[Floats, Floats]]:
    """The bins of each chain, and their counts."""
    return list(zip(series.split(series.deviations), series.split(series.counts), strict=True))


def half(sums: Floats, counts: Floats, start: Floats | float) -> tuple[Floats, Floats]:
    """The detrended bins of half a chain, and their counts."""
    size = sums.shape[1]
    where = (np.reshape(start * size, (-1, 1)).astype(int) + np.arange(size - size // 2)) % size
    sums, counts = (np.take_along_axis(a, where, -1) for a in (sums, counts))
    return without(ramp(counts), centred(sums, counts), counts)[0], counts


def centred(sums: Floats, counts: Floats) -> Floats:
    return sums - counts * (sums.sum(-1) / counts.sum(-1))[:, None]


def ramp(counts: Floats) -> Floats:
    """A straight line from −1 to 1 over the samples."""
    return (2 * counts.cumsum(-1) - counts) / counts.sum(-1, keepdims=True) - 1


def without(shape: Floats, sums: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Fit a shape of mean zero. Gives the rest, Σ shape·x, and that sum's variance per power."""
    excess, size = (shape * sums).sum(-1), (shape * shape * counts).sum(-1)
    return sums - counts * shape * np.nan_to_num(excess / size)[:, None], excess, size


def block_power(rest: Floats, counts: Floats) -> Floats:
    """The power that 16 blocks show, of bins from which a mean and a shape were taken."""
    edges = even_edges(rest.shape[1], n_blocks := min(16, rest.shape[1]))
    return (block_sums(rest, edges) ** 2 / block_sums(counts, edges)).sum(-1) / max(n_blocks - 2, 1)


def swing(sums: Floats, longest: Ints | int) -> Floats:
    """The largest variance of a sum of up to `longest` bins.

    A cycle adds nothing to the power at zero frequency, but this much to a sum that cuts it.
    """
    running, found = sums.cumsum(-1), np.zeros(len(sums))
    for length in 2 ** np.arange((sums.shape[1] // 2).bit_length()):
        stride = length // 4 | 1
        steps = running[:, length::stride] - running[:, :-length:stride]
        found = np.where(length <= longest, np.maximum(found, (steps**2).mean(-1)), found)
    return found


def skewness(values: Floats, n: Ints | int) -> Floats:
    """Of `n` values about zero. Further zeros do not count."""
    squares = values * values
    return np.nan_to_num((squares * values).sum(-1) * np.sqrt(n) / squares.sum(-1) ** 1.5)


def unskewed(score: Floats, skew: Floats) -> Floats:
    """The Gaussian score that is as rare as this one of a gamma variable (Wilson and Hilferty)."""
    skew = np.fmax(skew, 1e-6)  # beyond 2 their offset is held, or more skew would raise it
    return np.minimum(
        6 / skew * (np.cbrt(1 + skew * score / 2) - 1) + np.minimum(skew, 2) / 6, score
    )


def normal_scores(series: Series) -> Series:
    """The series with their bins made Gaussian, in the same order of size."""
    scale = np.sqrt(series.counts)
    scores = series.deviations / scale
    # Rounded, so that rounding breaks no ties, and spaced out, so that one sort serves all rows.
    rows = np.arange(len(scores))[:, None]
    keys = (scores / abs(scores).max(-1, keepdims=True)).astype(np.float32).view(np.int32)
    keys = np.where(keys < 0, -(keys & 0x7FFFFFFF), keys) + (rows << 32)
    _, group, sizes = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(sizes) - sizes / 2)[group].reshape(keys.shape) - rows * series.size
    return with_bins(series, scale * ndtri(ranks / series.size))


def with_bins(series: Series, sums: Floats) -> Series:
    sums = centred(sums, series.counts)
    return replace(series, deviations=sums, variance=(sums**2).sum(-1) / series.n)
