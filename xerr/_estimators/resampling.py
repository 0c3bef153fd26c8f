"""What all bootstraps share: from random blocks to an error and an interval."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from xerr._core import checks
from xerr._core.method import Bins, Conclusion, Evaluate, Evidence, Method, Replicates
from xerr._kernels import intervals, politis_white
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import Series


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Method):
    """A scheme defines `sums`, `indices` and `effective_blocks`."""

    own_fields: ClassVar = ("bias", "block_length")
    n_resamples: int
    block_length: float | None  # None is automatic
    interval: str
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_resamples", checks.integer("n_resamples", self.n_resamples, 2))
        checks.choice("interval", self.interval, intervals.INTERVALS)

    def steps(self, bins: Bins) -> float:
        """The block length in bins."""
        return min(max(bins.block_length / bins.width, 1), bins.counts.size)

    def sums(self, deviations: Floats, steps: float) -> Floats:
        """Each replicate's sum of the deviations."""
        raise NotImplementedError

    def indices(self, size: int, steps: float, replicate: int) -> Ints:
        """The positions that a replicate visits."""
        raise NotImplementedError

    def effective_blocks(self, n_blocks: float, length: float) -> tuple[float, float]:
        """The share of the variance lost with the subtracted mean, and the dof of the rest."""
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"block_length": self.block_length or "auto"}

    def n_replicates(self, n_chains: int) -> int:
        return self.n_resamples

    @property
    def has_fixed_blocks(self) -> bool:
        return self.block_length is not None

    def choose_block_length(self, series: Series) -> float:
        return self.block_length or politis_white.block_length(series)

    def resample(self, deviations: Floats, bins: Bins) -> Replicates:
        sums = np.array([self.sums(row, self.steps(bins)) for row in deviations])
        return self._replicates(sums / bins.n, bins)

    def resample_samples(self, evaluate: Evaluate, bins: Bins) -> Replicates:
        size, steps = bins.counts.size, self.steps(bins)
        shifts = evaluate(self.indices(size, steps, i) for i in range(self.n_resamples))
        return self._replicates(shifts, bins)

    def _replicates(self, shifts: Floats, bins: Bins) -> Replicates:
        steps = self.steps(bins)
        return Replicates(shifts, steps * bins.width, np.count_nonzero(bins.counts) / steps)

    def skewness(self, of_replicates: float, n_blocks: float) -> float:
        """That of the estimate."""
        return of_replicates

    def conclude(self, evidence: Evidence) -> Conclusion:
        influence, (shifts, length, n_blocks), level = evidence
        count, bias, spread, skew = intervals.describe(np.ascontiguousarray(shifts))
        if count < 2 or (self.has_fixed_blocks and not n_blocks > 1):
            return Conclusion(np.nan, (np.nan, np.nan), length, too_short=count > 1)
        shape = intervals.linear_shape(influence, np.fmax(length, influence.width))
        if self.interval != "calibrated":
            ends = intervals.plain(
                self.interval, shifts[np.isfinite(shifts)], level, shape.acceleration
            )
            return Conclusion(spread, ends, length, bias, shifts=shifts, too_short=n_blocks < 2)

        # The linear part is of no use where it vanishes, or where the function failed.
        if self.has_fixed_blocks or not influence.error > 1e-3 * spread:
            lost, dof = self.effective_blocks(n_blocks, length)
            error = spread / np.sqrt(1 - min(lost, 0.75))
            dof = 1 / (1 / max(dof, 1) + 1 / (count - 1))
        else:
            error, dof = influence.error, influence.fit.dof
        if not spread > 1e-3 * error:  # replicates that hardly vary have no shape to lend
            return Conclusion(
                error, intervals.student(error, dof, level), length, bias, shifts=shifts
            )
        factor = error / spread
        # A bias is of second order. The cap keeps poor blocks from magnifying its noise.
        shift, skew = bias * min(factor, 2) ** 2, self.skewness(skew, n_blocks)
        ends = intervals.calibrated(error, dof, level, shift, skew, count, shape)
        kept = (shifts - bias) * factor + shift if self.keep_replicates else None
        return Conclusion(error, ends, length, shift, shifts=kept)
