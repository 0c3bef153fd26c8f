"""What all bootstraps share: from random blocks to an error and an interval."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.linear.errors import Error
from xerr._kernels.resampling import batches, intervals, politis_white
from xerr._kernels.resampling.block_bootstrap import bootstrap_sums, positions
from xerr._kernels.series import Series
from xerr._kernels.spectra.skewness import shrunk
from xerr._methods.method import Evaluate, Method, Replicates
from xerr._options import checks


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Method):
    """A kind of bootstrap names its `scheme`, and defines `effective_blocks`."""

    scheme: ClassVar[str]
    most_blocks: ClassVar[float] = np.inf  # in a replicate of a calibrated interval
    own_fields: ClassVar = ("bias", "block_length")
    ddof: ClassVar = 1
    n_resamples: int
    block_length: float | None  # None is automatic
    interval: str
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_resamples", checks.integer("n_resamples", self.n_resamples, 2))
        checks.choice("interval", self.interval, intervals.INTERVALS)

    def effective_blocks(self, n_blocks: Floats, length: Floats) -> tuple[Floats, Floats]:
        """The share of the variance lost with the subtracted mean, and the dof of the rest."""
        raise NotImplementedError

    def whole(self, steps: Floats) -> Floats:
        """The nearest block length, in bins, that the scheme can draw."""
        return steps

    def skewness(self, of_replicates: Floats, n_blocks: Floats) -> Floats:
        """That of the estimate."""
        return of_replicates

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"block_length": self.block_length or "auto"}

    def n_replicates(self, n_chains: int) -> int:
        return self.n_resamples

    @property
    def has_fixed_blocks(self) -> bool:
        return self.block_length is not None

    @property
    def keeps_covariance(self) -> bool:
        return super().keeps_covariance and self.interval == "calibrated"

    @property
    def needs_replicates(self) -> bool:
        return super().needs_replicates or self.interval != "calibrated"

    def choose_block_length(self, series: Series) -> Floats | float:
        return self.block_length or politis_white.block_length(series)

    def measure_linear(self, series: Series) -> Error:
        steps = np.fmin(np.fmax(self.choose_block_length(series) / series.width, 1), series.size)
        return super().measure(series)._replace(block_length=self.whole(steps) * series.width)

    def measure(self, series: Series) -> Error:
        found = self.measure_linear(series)
        count = np.clip(series.size * series.width / found.block_length, 2, series.size)
        _, skewness = batches.block_moments(series, count.round().astype(np.int64))
        return found._replace(block_skewness=skewness)

    def resample(self, series: Series, block_length: Floats) -> Replicates:
        steps = drawn = self._steps(series, block_length)
        if self.interval == "calibrated" and not self.has_fixed_blocks:
            # These replicates lend only their shape. On a ladder, many series share their draws.
            rung = np.round(2 * np.log2(np.maximum(steps, series.size / self.most_blocks)))
            drawn = self.whole(np.minimum(2 ** (rung / 2), series.size))
        # The mean of one block scatters more than that of the whole series.
        share = drawn / series.size if self.scheme == "subsampling" else 1
        bins = series.deviations / (series.n * np.sqrt(share))[:, None]
        sums = bootstrap_sums(self.scheme, bins, drawn, self.seed, self.n_resamples)
        return self._replicates(sums, series, steps)

    def resample_samples(
        self, evaluate: Evaluate, series: Series, block_length: Floats
    ) -> Replicates:
        steps, size = self._steps(series, block_length), series.size
        draws = positions(self.scheme, size, steps.item(), self.seed, self.n_resamples)
        share = steps.item() / size if self.scheme == "subsampling" else 1
        return self._replicates(evaluate(draws)[None] * np.sqrt(share), series, steps)

    def _steps(self, series: Series, block_length: Floats) -> Floats:
        return self.whole(np.clip(block_length / series.width, 1, series.size))

    def _replicates(self, shifts: Floats, series: Series, steps: Floats) -> Replicates:
        n_filled = np.count_nonzero(series.counts, axis=-1)
        return Replicates(shifts, steps * series.width, n_filled / steps)

    def conclude(self, linear: Error, replicates: Replicates, level: float) -> Error:
        shifts, length, n_blocks = replicates
        count, bias, spread, skew = intervals.describe(shifts)
        is_wild = np.zeros(len(shifts), bool)
        if (
            self.interval == "calibrated"
            and (rows := np.flatnonzero(spread > 1.25 * linear.error)).size
        ):
            tame, is_wild[rows] = intervals.tamed(shifts[rows], linear.error[rows])
            shifts[rows] = tame
            count[rows], bias[rows], spread[rows], skew[rows] = intervals.describe(tame)
        one_block = self.has_fixed_blocks & ~(n_blocks > 1) & (count > 1)
        spread[one_block] = bias[one_block] = np.nan
        found = linear._replace(block_length=length, too_short=linear.too_short | one_block)
        if self.interval != "calibrated":
            ends = intervals.plain(self.interval, shifts, spread, level, linear.block_skewness / 6)
            found = found._replace(too_short=found.too_short | (n_blocks < 2))
            return found._replace(error=spread, ends=ends, bias=bias, shifts=shifts)

        # The linear part is of no use where it vanishes, or where the function failed.
        by_spread = self.has_fixed_blocks | ~(linear.error > 1e-3 * spread)
        lost, dof = self.effective_blocks(n_blocks, length)
        error = np.where(by_spread, spread / np.sqrt(1 - np.minimum(lost, 0.75)), linear.error)
        dof = np.where(by_spread, 1 / (1 / np.maximum(dof, 1) + 1 / (count - 1)), linear.dof)
        has_shape = spread > 1e-3 * error  # replicates that hardly vary have none to lend
        factor = np.where(has_shape, error / spread, 1)
        # A bias is of second order. The cap keeps poor blocks from magnifying its noise.
        shift, found = bias * np.minimum(factor, 2) ** 2, found._replace(error=error, dof=dof)
        # Where a series is absent, the mean of the others skews the replicates by its own noise.
        curved = np.where(
            linear.is_patchy, 0, self.skewness(skew, n_blocks) - linear.block_skewness
        )
        ends = intervals.calibrated(found, level, shift, shrunk(curved, 6 / count))
        if not has_shape.all():
            ends = np.where(has_shape, ends, intervals.student(error, dof, level))
        if self.keep_replicates:
            shifts = (shifts - bias[:, None]) * factor[:, None] + shift[:, None]
        return found._replace(ends=ends, bias=shift, shifts=shifts, is_wild=is_wild)
