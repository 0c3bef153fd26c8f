"""A statistic of a batch of series, from their bins: its value, linear part and replicates."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from xerr._chunked.apply import Fields
from xerr._engine.report import Estimates, Report
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.linear.parts import Linear
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, closed_up, for_all
from xerr._kernels.testing.dependence import steadiness
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.shortness import is_short
from xerr._kernels.testing.tails import few_samples_dominate, has_heavy_tails
from xerr._methods.method import Replicates

if TYPE_CHECKING:
    from xerr._engine.statistic import Statistic


class Evaluation:
    """The statistic of each series of a summary. `value` and `influence` are in `unit`."""

    def __init__(self, statistic: "Statistic", report: Report, summary: Summary) -> None:
        self.statistic, self.report = statistic, report
        self.pooled = pooled = Pooled(summary, report.skipna)
        self.counts, self.filled = pooled.counts, pooled.counts > 0
        self.means = pooled.means(statistic.order)
        self.value = np.where(
            pooled.is_finite, statistic.finalize(self.means, pooled.centre), np.nan
        )
        self.unit = pooled.unit**statistic.degree
        is_underflow = pooled.fluctuates & (self.unit == 0)  # as the variance of tiny values does
        self.unit[is_underflow] = np.nan
        self._terms: dict[int, Floats] = {}
        self.slopes, self.influence, self.parts = self._linear_part()
        self._sums: dict[bytes, list[Series]] = {}
        self.timed = list(map(self._series, statistic.timed(pooled.centre)))
        self.watched = list(map(self._series, statistic.watched(pooled.centre)))

    def _linear_part(self) -> tuple[Floats, Floats, list[Series]]:
        """Its slopes by the means, its bins as (series, chain, bin), and those without gaps."""
        if self.statistic.is_linear and len(self.means) == 1:
            return np.ones((1, self.value.size)), self._term(0), self.pooled.series(self._term(0))
        slopes = self._gradient()
        influence, variance = self._combined(slopes)
        return slopes, influence, self.pooled.series(influence, variance)

    def _term(self, k: int) -> Floats:
        if k not in self._terms:
            self._terms[k] = self.pooled.deviations(k)
        return self._terms[k]

    def _gradient(self) -> Floats:
        """The derivatives by each mean, exact to rounding: a complex step subtracts nothing."""
        count = len(self.means)
        sizes = np.sqrt(np.diagonal(self.pooled.products(count)).T[1:])
        steps = 1e-20 * np.where(sizes > 0, sizes, 1)
        moved = self.means[:, None] + 1j * np.eye(count)[..., None] * steps
        return self.statistic.finalize(moved, self.pooled.centre).imag / steps

    def _series(self, slopes: Sequence[Any] | None) -> list[Series]:
        if slopes is None:
            return self.parts
        rows = np.array([np.broadcast_to(own, self.pooled.n.shape) for own in slopes], float)
        if (key := rows.tobytes()) not in self._sums:
            self._sums[key] = self.pooled.series(*self._combined(rows))
        return self._sums[key]

    def _combined(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The bins and the variance of the sum of the terms times these slopes."""
        variance = self.pooled.variance(slopes)
        slopes = slopes * (variance != 0)
        sums = [own[:, None, None] * self._term(k) for k, own in enumerate(slopes) if own.any()]
        total = sum(sums[1:], sums[0]) if sums else 0 * self._term(0)
        return total, variance

    def block_length(self) -> Floats:
        """What each series asks of a resampling."""
        return self._largest(self.report.method.choose_block_length, [*self.timed, self.parts], 0)

    def _largest(self, function: Callable, lists: list[list[Series]], initial: float) -> Floats:
        like = np.full(self.pooled.n.size, initial, float)
        return np.fmax.reduce([for_all(function, batches, like.copy()) for batches in lists])

    def replicates(self, block_length: Floats, kept: Bools | None = None) -> Replicates:
        """A shared resampling fixes the bins `kept`."""
        pooled, statistic = self.pooled, self.statistic
        terms = [self.influence] if statistic.is_linear else map(self._term, range(len(self.means)))
        each = [self._resample(term, block_length, kept) for term in terms]
        if pooled.is_weighted and self.report.method.reweighs and self.report.n_replicates:
            total = 1 + self._resample(pooled.excess_mass(), block_length, kept).shifts
            each = [own._replace(shifts=own.shifts / np.maximum(total, 1e-3)) for own in each]
        replicates = each[0]
        if not statistic.is_linear:
            moved = [mean[:, None] + own.shifts for mean, own in zip(self.means, each, strict=True)]
            shifts = statistic.finalize(moved, pooled.centre[:, None]) - self.value[:, None]
            replicates = replicates._replace(shifts=shifts)
        return replicates

    def estimates(self, block_length: Floats, kept: Bools | None = None) -> Estimates:
        pooled, found = self.pooled, self._judged(self.replicates(block_length, kept))
        if pooled.is_weighted:
            found.variance = pooled.variance(self.slopes, of_samples=True)
        elif pooled.grid.width > 1:
            is_heavy = pooled.fluctuates & few_samples_dominate(pooled.moments, pooled.n)
            found.flags = found.flags | Flag.heavy_tails * is_heavy
        return found

    def fields(self, found: Estimates) -> Fields:
        """Those of the result."""
        return self.report(found)

    def tangent(self) -> tuple[Floats, Floats]:
        """The statistic in its own units, and how far it moves with one unit of its linear part."""
        return self.value * self.unit, self.unit

    def _resample(self, deviations: Floats, block_length: Floats, kept: Bools | None) -> Replicates:
        pooled = self.pooled
        count, resample = self.report.n_replicates, self.report.method.resample
        bins = deviations, pooled.counts, pooled.grid.width, pooled.fluctuates & (count > 0)
        batches = closed_up(*bins, pooled.n, kept)
        found = [(series.rows, resample(series, block_length[series.rows])) for series in batches]
        return Replicates.joined(found, len(deviations), count)

    def linear(self, series: Ints, source: Ints) -> Linear:
        """The directions in which these of the estimates can move, as (point, series)."""
        pooled, rows = self.pooled, series.ravel()
        scale = np.where(pooled.fluctuates, 1 / pooled.n, 0)[series]
        influence, counts = self.influence, self.counts
        if (rows != np.arange(rows.size)).any():
            influence, counts = influence[rows], counts[rows] if len(counts) > 1 else counts
        return Linear(influence, scale, counts, source, pooled.grid.width)

    def _judged(self, replicates: Replicates) -> Estimates:
        pooled, tau = self.pooled, self._largest(self.report.method.tau, self.timed, np.nan)
        each = [for_all(_steadiness, own, np.ones((tau.size, 2))) for own in self.watched]
        is_heavy = for_all(has_heavy_tails, self.parts, np.zeros(tau.size, bool))
        return Estimates(
            value=self.value * self.unit,
            unit=self.unit,
            fluctuates=pooled.fluctuates,
            parts=self.parts,
            replicates=replicates,
            n=pooled.n,
            flags=pooled.flags | Flag.heavy_tails * is_heavy,
            tau=tau,
            is_short=is_short(pooled.n, tau),
            p_values=np.fmin.reduce(each) * len(each),
            bounds=self.statistic.bounds,
        )


def _steadiness(series: Series) -> Floats:
    """One test serves a series that all rows share, such as the index of a correlation map."""
    shared = series.deviations, series.counts
    if series.rows.size > 1 and all((a[-1] == a[0]).all() and (a == a[0]).all() for a in shared):
        series = series if series.slowest is not None else series.select(np.zeros(1, np.int64))
    return steadiness(series)
