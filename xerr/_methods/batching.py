"""What batching and `runs` share: the scatter of the statistic between disjoint parts."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from xerr._kernels.arrays import Floats, Ints, block_sums
from xerr._kernels.linear.errors import Error
from xerr._kernels.resampling import batches, intervals
from xerr._kernels.series import Series
from xerr._methods.method import Evaluate, Method, Replicates


@dataclass(frozen=True, kw_only=True)
class Batching(Method):
    """A kind of batching defines `edges` and `n_replicates`."""

    reweighs: ClassVar = False  # a batch counts by its weight, however small that is

    @property
    def needs_replicates(self) -> bool:
        return True

    def edges(self, series: Series) -> Ints:
        raise NotImplementedError

    def resample(self, series: Series, block_length: Floats) -> Replicates:
        return _replicates(*series.blocks(self.edges(series)))

    def resample_samples(
        self, evaluate: Evaluate, series: Series, block_length: Floats
    ) -> Replicates:
        edges = self.edges(series)
        counts = block_sums(series.counts, edges)
        sums = np.where(
            counts > 0, counts * evaluate(np.arange(*ends) for ends in pairwise(edges)), 0
        )
        return _replicates(sums - counts * sums.sum() / counts.sum(), counts)

    def conclude(self, linear: Error, replicates: Replicates, level: float) -> Error:
        shifts, length, n_blocks = replicates
        error = np.where(n_blocks >= 2, shifts.std(-1, ddof=1) / np.sqrt(shifts.shape[1]), np.nan)
        # From two values, the error is ten times too small once in twelve.
        too_short = linear.too_short | ~(n_blocks > 2)
        return Error(
            error,
            n_blocks - 1,
            length,
            too_short,
            ends=intervals.student(error, n_blocks - 1, level),
        )


def _replicates(sums: Floats, counts: Floats) -> Replicates:
    n_filled = np.count_nonzero(counts, axis=-1)
    shifts = batches.equalise(sums, counts) / counts.mean(-1, keepdims=True)
    return Replicates(shifts, counts.sum(-1) / n_filled, n_filled)
