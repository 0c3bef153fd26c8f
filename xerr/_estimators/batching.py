"""What batching and `runs` share: the scatter of the statistic between disjoint parts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xerr._core.method import Bins, Conclusion, Evaluate, Evidence, Method, Replicates
from xerr._kernels import batches, intervals
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import block_sums


@dataclass(frozen=True, kw_only=True)
class Batching(Method):
    """A kind of batching defines `edges` and `n_replicates`."""

    def edges(self, bins: Bins) -> Ints:
        raise NotImplementedError

    def resample(self, deviations: Floats, bins: Bins) -> Replicates:
        edges = self.edges(bins)
        return self._replicates(block_sums(deviations, edges), block_sums(bins.counts, edges))

    def resample_samples(self, evaluate: Evaluate, bins: Bins) -> Replicates:
        edges = self.edges(bins)
        counts = block_sums(bins.counts, edges)
        sums = np.where(
            counts > 0, counts * evaluate(np.arange(*ends) for ends in pairwise(edges)), 0
        )
        return self._replicates(sums - counts * sums.sum() / counts.sum(), counts)

    def _replicates(self, sums: Floats, counts: Floats) -> Replicates:
        n_filled = int(np.count_nonzero(counts))
        shifts = batches.equalise(sums, counts) / counts.mean()
        return Replicates(shifts, counts.sum() / n_filled, n_filled)

    def conclude(self, evidence: Evidence) -> Conclusion:
        shifts, length, n_blocks = evidence.replicates
        if not n_blocks >= 2:
            return Conclusion(np.nan, (np.nan, np.nan), too_short=True)
        error = shifts.std(ddof=1) / np.sqrt(shifts.size)
        ends = intervals.student(error, n_blocks - 1, evidence.confidence_level)
        # From two values, the error is ten times too small once in twelve.
        return Conclusion(error, ends, length, too_short=n_blocks == 2)
