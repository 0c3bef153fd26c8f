"""A named statistic of one series, from its bins."""

from dataclasses import dataclass

import numpy as np

from xerr._chunked.reduction import Reduction
from xerr._core.method import Bins
from xerr._core.verdict import Findings, Verdict, slowest
from xerr._kernels.arrays import Bools, Floats
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record
from xerr._kernels.series import Series, fit_together
from xerr._kernels.stability import stability
from xerr._kernels.statistics import STATISTICS, gradient


@dataclass(frozen=True)
class Named:
    name: str
    verdict: Verdict

    def reduction(self, grid: Grid) -> Reduction:
        return Reduction(grid, STATISTICS[self.name].order)

    def prepare(self, records: list[Record]) -> None:
        if self.name == "mean":
            fit_together(record.series() for record in records if record.fluctuates())

    def block_length(self, record: Record) -> float:
        """What this series asks of a shared resampling."""
        if not record.fluctuates(self.verdict.skipna):
            return 0.0
        return max(map(self.verdict.method.choose_block_length, self._series(record)))

    def __call__(
        self, record: Record, block: Floats | None = None, kept: Bools | None = None
    ) -> Floats:
        """The row of results. A shared resampling fixes the `block` and the bins `kept`."""
        statistic, method, skipna = STATISTICS[self.name], self.verdict.method, self.verdict.skipna
        means = record.moments[1 : statistic.order + 1]
        estimate = statistic.function(means, record.shift) if record.is_finite(skipna) else np.nan
        if not record.fluctuates(skipna):
            return self.verdict.trivial_row(estimate, Findings(record.n, record.flags(skipna)))

        series = self._series(record)
        influence, averaged = series[-1], series[:-1] or series
        length = max(map(method.choose_block_length, series)) if block is None else block[0]
        deviations, counts, chains = record.bins(kept)
        replicates = method.resample(
            deviations, Bins(counts, chains, record.grid.width, record.n, length)
        )
        if self.name != "mean":
            values = statistic.function(means[:, None] + replicates.shifts, record.shift)
            replicates = replicates._replace(shifts=values - estimate)
        else:
            replicates = replicates._replace(shifts=replicates.shifts[0])

        tests = [stability(each) for each in (*series[:-1][:1], influence)]
        tau = slowest([method.tau(each) for each in averaged])
        findings = Findings(record.n, record.flags(skipna), tau, tests)
        return self.verdict.row(estimate, influence, replicates, findings, statistic.bounds)

    def _series(self, record: Record) -> list[Series]:
        """The series that are averaged, and last the statistic's influence."""
        if self.name == "mean":
            return [record.series()]
        statistic = STATISTICS[self.name]
        slopes = gradient(statistic, record.moments[1 : statistic.order + 1], record.shift)
        return record.combinations(np.vstack([statistic.averaged(record.shift), slopes]))
