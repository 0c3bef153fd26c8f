"""The means that a function is given: those of one simulation, or of several side by side."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from xerr._engine.evaluation import Evaluation
from xerr._engine.report import Estimates, Report
from xerr._engine.shared_resampling import within_task
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.linear.covariance import shuffled
from xerr._kernels.linear.parts import Joint
from xerr._kernels.reducing.summary import Summary
from xerr._methods.method import Replicates


class Means:
    """At each point, the series of one member follow another's. Each member has its own bins."""

    def __init__(self, statistic: Statistic, report: Report, summaries: Sequence[Summary]) -> None:
        self.report, self.members = report, [statistic.evaluate(report, own) for own in summaries]
        self.n_points = len(summaries[0].shift)
        self.edges = np.cumsum([0, *(own.shift.shape[1] for own in summaries)])
        self.tangents = [own.tangent() for own in self.members]
        self.value = self._joined([value for value, _ in self.tangents])
        self.is_finite = self._joined([own.pooled.is_finite for own in self.members])
        # What uneven weights leave of the effective number of samples.
        self.efficiency = self._joined(list(map(_efficiency, self.members)))

    def _joined(self, each: Sequence[Any]) -> Any:
        if len(each) == 1 or not isinstance(each[0], np.ndarray | Replicates):
            return each[0]
        if isinstance(each[0], Replicates):
            return Replicates(*map(self._joined, zip(*each, strict=True)))
        by_point = [a.reshape(self.n_points, len(a) // self.n_points, *a.shape[1:]) for a in each]
        return np.concatenate(by_point, 1).reshape(sum(map(len, each)), *each[0].shape[1:])

    def estimates(self, source: Ints) -> tuple[Estimates, Floats]:
        """The series of each `source` (point, series) share a resampling. Also gives a `nudge`."""
        found: list[Estimates] = []
        nudges: list[Floats] = []
        for evaluation, own in zip(
            self.members, np.split(source, self.edges[1:-1], 1), strict=True
        ):
            own = np.unique(own.ravel(), return_inverse=True)[1]
            found.append(evaluation.estimates(*within_task(evaluation, own)))
            found[-1].value, found[-1].unit = self.tangents[len(nudges)]
            found[-1].variance = None  # `efficiency` takes its place
            nudges.append(_nudge(evaluation, found[-1], own, seed=len(nudges)))
        for i, one in enumerate(found[1:]):  # all members make the same draws
            shifts = shuffled(one.replicates.shifts, np.array([i]))
            one.replicates = one.replicates._replace(shifts=shifts)
        columns = {f.name: [getattr(one, f.name) for one in found] for f in fields(Estimates)}
        joined = {name: self._joined(each) for name, each in columns.items()}
        return replace(found[0], **joined), self._joined(nudges)

    def linear(self, series: Ints, source: Ints) -> Any:
        """As `Evaluation.linear`; for several members, a `Joint`."""
        (point, column), found = np.divmod(series, self.edges[-1]), []
        for evaluation, start, stop in zip(self.members, self.edges, self.edges[1:], strict=False):
            own = (start <= column[0]) & (column[0] < stop)
            rows = (point * (stop - start) + column - start)[:, own]
            found.append(evaluation.linear(rows, source[own]))
            if evaluation.pooled.slowest is not None:
                found[-1].allow_for(evaluation.pooled.slowest[rows])
        return found[0] if len(found) == 1 else Joint(found)


def _efficiency(evaluation: Evaluation) -> Floats:
    pooled, slopes = evaluation.pooled, evaluation.slopes
    if not pooled.is_weighted:
        return np.ones(pooled.n.size)
    return pooled.variance(slopes, of_samples=True) / pooled.variance(slopes)


def _nudge(means: Evaluation, found: Estimates, source: Ints, seed: int) -> Floats:
    """About two errors along one pattern in time, so that related series move together."""
    slowest = np.ones(source.max() + 1)
    np.fmax.at(slowest, source, np.sqrt(2 * found.tau / means.pooled.grid.width))
    pattern = np.random.default_rng(seed).standard_normal(means.influence.shape[1:])
    nudge = 2 * slowest[source] * np.einsum("scb,cb->s", means.influence, pattern) / found.n
    return np.where(found.fluctuates, nudge * found.unit, 0)
