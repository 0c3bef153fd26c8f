"""What an estimator has to provide. The rest of `_core` does everything else."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series

# From sets of positions to the statistic of the samples there, less the estimate.
Evaluate = Callable[[Iterable[Ints]], Floats]


class Bins(NamedTuple):
    """The bins that are resampled, and the block length chosen for them, in samples."""

    counts: Floats
    chains: tuple[int, ...]
    width: float
    n: float
    block_length: float


class Replicates(NamedTuple):
    shifts: Floats  # from the full sample's value, along the last axis
    block_length: float = np.nan  # in samples
    n_blocks: float = np.nan


class Evidence(NamedTuple):
    """What a method may base the error of one number on."""

    influence: Series  # the statistic's linear part: a series whose mean has the same error
    replicates: Replicates
    confidence_level: float


class Conclusion(NamedTuple):
    error: float
    interval: tuple[float, float]  # as offsets from the estimate
    block_length: float = np.nan
    bias: float = np.nan
    correction: float = 0.0  # is added to the estimate
    shifts: Floats | None = None  # the sampling distribution
    too_short: bool = False


@dataclass(frozen=True, kw_only=True)
class Method:
    """An estimator with its settings. One that does not resample defines `conclude` alone."""

    name: ClassVar[str]
    own_fields: ClassVar[tuple[str, ...]] = ()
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

    def tau(self, series: Series) -> float:
        return series.tau

    def choose_block_length(self, series: Series) -> float:
        """In samples. Series that share a resampling take the longest that any asks for."""
        return np.nan

    def resample(self, deviations: Floats, bins: Bins) -> Replicates:
        """How each replicate moves the means of the rows of `deviations`."""
        return Replicates(np.zeros((len(deviations), 0)))

    def resample_samples(self, evaluate: Evaluate, bins: Bins) -> Replicates:
        """How each replicate moves a statistic that needs the samples, one to a bin."""
        return Replicates(np.zeros(0))

    def conclude(self, evidence: Evidence) -> Conclusion:
        raise NotImplementedError


def rescale(shifts: Floats, factor: float) -> Floats:
    """Widen replicates by `factor`. Their mean is a second-order effect, and takes its square."""
    mean = shifts.mean(-1, keepdims=True)
    return (shifts - mean) * factor + mean * factor**2
