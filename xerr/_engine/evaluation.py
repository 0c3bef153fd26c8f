"""A named statistic of each series, from its bins."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xerr._engine.report import MIN_LENGTH, Estimates, Report
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.linear.parts import Linear
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, closed_up, for_all
from xerr._kernels.testing.dependence import steadiness
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.tails import few_samples_dominate, has_heavy_tails
from xerr._methods.method import Replicates
from xerr._statistics.moments import STATISTICS, gradient

_MIN_VISITS = 10  # independent ones, to a cell of a histogram


class Named:
    """The statistic of each series of a summary."""

    def __init__(self, name: str, report: Report, summary: Summary) -> None:
        self.statistic, self.report = STATISTICS[name], report
        self.pooled = pooled = Pooled(summary, report.skipna)
        self.counts, self.filled = pooled.counts, pooled.counts > 0
        self.powers = [pooled.deviations(k + 1) for k in range(self.statistic.order)]
        # Its linear part, as (series, chain, bin) and with the gaps closed up.
        self.slopes = np.ones((1, pooled.n.size))
        if name == "mean":
            self.influence, self.parts = self.powers[0], pooled.series(self.powers[0])
        else:
            self.slopes = gradient(self.statistic, pooled.moments, pooled.shift)
            self.influence, self.parts = self._combined(self.slopes)
        self.averaged = [
            self.parts if weights is None else self._combined(weights)[1]
            for weights in self.statistic.averaged(pooled.shift)
        ]

    def _combined(self, weights: Sequence[Any] | Floats) -> tuple[Floats, list[Series]]:
        """The series Σₖ wₖdᵏ."""
        weights = np.array([np.broadcast_to(w, self.pooled.n.shape) for w in weights], float)
        variance = self.pooled.variance(weights)
        terms = zip(weights * (variance != 0), self.powers, strict=False)
        sums = [w[:, None, None] * power for w, power in terms if w.any()] or [0 * self.powers[0]]
        total = sum(sums[1:], sums[0])
        return total, self.pooled.series(total, variance)

    def block_length(self) -> Floats:
        """What each series asks of a resampling."""
        return self._largest(
            self.report.method.choose_block_length, [*self.averaged, self.parts], 0
        )

    def _largest(self, function: Callable, lists: list[list[Series]], initial: float) -> Floats:
        like = np.full(self.pooled.n.size, initial, float)
        return np.fmax.reduce([for_all(function, batches, like.copy()) for batches in lists])

    def estimates(self, block_length: Floats, kept: Bools | None = None) -> Estimates:
        """A shared resampling fixes the bins `kept`."""
        pooled, statistic = self.pooled, self.statistic
        means = pooled.moments[1 : statistic.order + 1]
        value = np.where(pooled.is_finite, statistic.function(means, pooled.shift), np.nan)
        each = [self._resample(power, block_length, kept) for power in self.powers]
        if pooled.is_weighted and self.report.method.reweighs and self.report.n_replicates:
            total = 1 + self._resample(pooled.excess_mass(), block_length, kept).shifts
            each = [own._replace(shifts=own.shifts / np.maximum(total, 1e-3)) for own in each]
        replicates = each[0]
        if statistic.order > 1:
            moved = [mean[:, None] + found.shifts for mean, found in zip(means, each, strict=True)]
            shifts = statistic.function(moved, pooled.shift[:, None]) - value[:, None]
            replicates = replicates._replace(shifts=shifts)
        unit = pooled.unit**statistic.degree
        unit[pooled.fluctuates & (unit == 0)] = np.nan  # a variance below the smallest float
        found = self._judged(value * unit, unit, replicates, statistic.bounds)
        if pooled.is_weighted:
            found.variance = pooled.variance(self.slopes, of_samples=True)
            if pooled.summary.is_share:
                squared_error = 2 * found.tau * pooled.variance(self.slopes) / pooled.n
                found.is_short |= value**2 < _MIN_VISITS * squared_error
        elif pooled.grid.width > 1:
            is_heavy = pooled.fluctuates & few_samples_dominate(pooled.moments, pooled.n)
            found.flags = found.flags | Flag.heavy_tails * is_heavy
        return found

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

    def _judged(
        self, value: Floats, unit: Floats, replicates: Replicates, bounds: tuple[float, float]
    ) -> Estimates:
        pooled, tau = self.pooled, self._largest(self.report.method.tau, self.averaged, np.nan)
        p_values = for_all(steadiness, self.averaged[0], np.ones((len(value), 2)))
        is_heavy = for_all(has_heavy_tails, self.parts, np.zeros(len(value), bool))
        flags = pooled.flags | Flag.heavy_tails * is_heavy
        averaged = pooled.n, flags, tau, pooled.n < MIN_LENGTH * tau, p_values
        return Estimates(value, unit, pooled.fluctuates, self.parts, replicates, *averaged, bounds)
