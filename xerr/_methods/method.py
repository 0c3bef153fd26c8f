"""What a method has to provide. The engine does everything else."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.resampling.intervals import calibrated, student
from xerr._kernels.series import Series
from xerr._kernels.spectra import skewness

# From sets of positions to the statistic of the samples there, less the estimate.
Evaluate = Callable[[Iterable[Ints]], Floats]


class Replicates(NamedTuple):
    shifts: Floats  # (series, replicate): from the full sample's value
    block_length: Any  # in samples
    n_blocks: Any

    @classmethod
    def joined(cls, found: list[tuple[Ints, "Replicates"]], size: int, count: int) -> "Replicates":
        """Those of `size` series, from those of some rows. The others do not move."""
        if len(found) == 1 and len(found[0][0]) == size:
            shifts, *others = found[0][1]
            return cls(shifts, *(np.broadcast_to(values, size).astype(float) for values in others))
        whole = cls(np.zeros((size, count)), *np.full((2, size), np.nan))
        for rows, own in found:
            for field, values in zip(whole, own, strict=True):
                field[rows] = values
        return whole


@dataclass(frozen=True, kw_only=True)
class Method:
    """An estimator with its settings. One that does not resample defines `measure` alone."""

    name: ClassVar[str]
    own_fields: ClassVar[tuple[str, ...]] = ()
    ddof: ClassVar[int] = 0  # with which the spread of its replicates is the error
    reweighs: ClassVar[bool] = True  # a replicate of a weighted mean has a total weight of its own
    keep_replicates: bool = False

    def settings(self) -> dict[str, Any]:
        """What the result's attributes record."""
        return {key: value for key, value in vars(self).items() if key != "keep_replicates"}

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        """The bins that it needs. Settings that do not suit the data's size raise here."""
        return Grid.dyadic(n, max_bins)

    def n_replicates(self, n_chains: int) -> int:
        return 0

    @property
    def has_fixed_blocks(self) -> bool:
        """Whether the user chose the blocks, which may then be too short."""
        return False

    @property
    def keeps_covariance(self) -> bool:
        """Whether its replicates are kept, and are calibrated rather than the published ones."""
        return self.keep_replicates and not self.has_fixed_blocks

    @property
    def needs_replicates(self) -> bool:
        """Whether even the error of a mean does. If not, `conclude_linear` can give it."""
        return self.keep_replicates or self.has_fixed_blocks

    def tau(self, series: Series) -> Floats:
        return series.tau(series.error)

    def measure(self, series: Series) -> Error:
        """The error of the mean of each series, which is one linear part of an estimate."""
        return Error(series.error, series.fit.dof, skewness=skewness.of_mean(series))

    def measure_linear(self, series: Series) -> Error:
        """The same for `conclude_linear`, without what only replicates are compared with."""
        return self.measure(series)

    def choose_block_length(self, series: Series) -> Floats | float:
        """In samples. Series that share a resampling take the longest that any asks for."""
        return 0.0

    def resample(self, series: Series, block_length: Floats) -> Replicates:
        """How each replicate moves the mean of each series."""
        raise NotImplementedError

    def resample_samples(
        self, evaluate: Evaluate, series: Series, block_length: Floats
    ) -> Replicates:
        """How each replicate moves a statistic of one series, with a sample to a bin."""
        raise NotImplementedError

    def conclude(self, linear: Error, replicates: Replicates, level: float) -> Error:
        """The final error and interval, from that of all linear parts and from the replicates."""
        return linear._replace(ends=student(linear.error, linear.dof, level))

    def conclude_linear(self, linear: Error, level: float) -> Error:
        """The same without replicates, for an estimate that is its own linear part."""
        return linear._replace(ends=calibrated(linear, level), bias=0.0)
