"""The unit of work: many series of bins, whose chains have the same lengths."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Bools, Floats, Ints, alike, block_sums, pick
from xerr._kernels.spectra.long_run import LongRun, Spectrum, long_runs, spectrum_of

T = TypeVar("T")


def remembered(function: Callable[["Series"], T]) -> Callable[["Series"], T]:
    # Not `cached_property`, which on Python 3.11 lets one thread in at a time.
    @wraps(function)
    def once(series: "Series") -> T:
        if (name := function.__name__) not in series.known:
            series.known[name] = function(series)
        return series.known[name]

    return once


@dataclass
class Series:
    """Each row holds the bins of one series, chain after chain."""

    rows: Ints  # the estimates that they belong to, among all those of a task
    deviations: Floats  # Σ(x − mean) over each bin
    counts: Floats  # one row, if it serves them all
    chains: tuple[int, ...]  # bins in each chain
    width: Floats  # samples in a full bin
    n: Floats  # samples in all
    variance: Floats  # of single samples
    kept: Bools  # (series, chain, bin): where the bins stood in time. One row may serve all.
    slowest: Floats | None = None  # a decay time to allow for, in samples
    # For the linear part of an estimate that has several: the independent source that it comes
    # from, and the share of its variance that counts.
    source: Ints | int = 0
    share: Floats | float = 1.0
    known: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def size(self) -> int:
        return self.deviations.shape[-1]

    @property
    @remembered
    def spectrum(self) -> Spectrum:
        return spectrum_of(self.deviations, self.chains, counts=self.counts)

    @property
    @remembered
    def fit(self) -> LongRun:
        return long_runs(self.spectrum, None if self.slowest is None else self.slowest / self.width)

    @property
    def without_cycles(self) -> "Series":
        """The series less their sharp spectral lines, which would hide a drift or a long τ."""
        return self._cleaned() if self.spectrum.has_lines.any() else self

    @remembered
    def _cleaned(self) -> "Series":
        rows = np.flatnonzero(self.spectrum.has_lines)
        bins, variance, n = self.deviations.copy(), self.variance.copy(), self.n[rows]
        own = self.spectrum.bins[rows]
        bins[rows] = own = own - pick(self.counts, rows) * (own.sum(-1) / n)[:, None]
        variance[rows] = np.einsum("ij,ij->i", own, own) / n
        return replace(self, deviations=bins, variance=variance)

    @property
    @remembered
    def varies(self) -> Bools:
        return (
            (self.variance > 0)
            & (np.einsum("ij,ij->i", self.deviations, self.deviations) > 0)
            & (self.size > 1)
        )

    @property
    def error(self) -> Floats:
        """The calibrated standard error of the mean."""
        return np.sqrt(self.fit.power * self.size) / self.n

    def tau(self, error: Floats) -> Floats:
        """The τ, in samples, that makes `error` the standard error of the mean."""
        return np.where(self.variance > 0, self.n * error**2 / (2 * self.variance), np.nan)

    def split(self, values: Floats) -> list[Floats]:
        """Values that are given per bin, as one array for each chain that has any."""
        ends = np.cumsum(self.chains[:-1], dtype=int)
        return [part for part in np.split(values, ends, axis=-1) if part.shape[-1]]

    def spread(self, values: Floats) -> Floats:
        """Values that are given per bin, back in their places, as (series, chain, bin)."""
        if self.kept.all():
            return values.reshape(len(values), *self.kept.shape[1:])
        found = np.zeros((max(len(values), len(self.kept)), *self.kept.shape[1:]))
        flat = np.broadcast_to(values, (len(found), self.size)).ravel()
        found[np.broadcast_to(self.kept, found.shape)] = flat
        return found

    def blocks(self, edges: Ints) -> tuple[Floats, Floats]:
        """The deviations and the counts between these edges."""
        return block_sums(self.deviations, edges), block_sums(self.counts, edges)

    def select(self, i: Ints) -> "Series":
        bins = pick(self.deviations, i), pick(self.counts, i), self.chains
        sizes = self.width[i], self.n[i], self.variance[i]
        slowest = None if self.slowest is None else self.slowest[i]
        return Series(self.rows[i], *bins, *sizes, pick(self.kept, i), slowest)

    def assume(self, tau: Floats) -> "Series":
        """Bins only bound the samples' variance from below. Take what `tau` implies, if more."""
        is_binned = (self.counts.max(-1) > 1) & (tau > 0)
        if is_binned.any():
            implied = np.fmax(self.n * self.error**2 / (2 * tau), self.variance / self.width)
            self.variance = np.where(is_binned, implied, self.variance)
        return self


def closed_up(
    deviations: Floats,
    counts: Floats,
    width: float,
    wanted: Bools,
    variance: Floats | None = None,
    kept: Bools | None = None,
    slowest: Floats | None = None,
) -> list[Series]:
    """The `wanted` rows of (series, chain, bin), on the bins `kept`: those with samples."""
    kept, rows, found = counts > 0 if kept is None else kept, np.flatnonzero(wanted), []
    lengths = np.broadcast_to(kept.sum(-1), deviations.shape[:-1])
    for chains, own in ((chains, rows[i]) for chains, i in alike(lengths[rows])):
        mask = pick(kept, own)
        sums, sizes = (_compress(pick(values, own), mask) for values in (deviations, counts))
        sizes = sizes[:1] if (sizes == sizes[0]).all() else sizes
        n = np.broadcast_to(sizes.sum(-1), own.shape)
        spread = np.einsum("ij,ij->i", sums, sums) / n if variance is None else variance[own]
        widths = np.maximum(width, n / sums.shape[1])
        times = None if slowest is None else slowest[own]
        bins = sums, sizes, tuple(chains.tolist())
        found.append(Series(own, *bins, widths, n, spread, mask, times))
    return found


def _compress(values: Floats, mask: Bools) -> Floats:
    if mask.all():
        return values.reshape(len(values), -1)
    values, mask = np.broadcast_arrays(values, mask)
    return values[mask].reshape(len(values), -1)


def for_all(
    function: Callable[[Series], Any], batches: Iterable[Series], like: NDArray[Any]
) -> NDArray[Any]:
    """`like`, with what `function` gives for each of the batches in the rows of that batch."""
    for series in batches:
        like[series.rows] = function(series)
    return like
