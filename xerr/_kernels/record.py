"""From the summary of many series to one series at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Bools, Floats, Ints, read_only
from xerr._kernels.flags import Flag
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series
from xerr._kernels.summary import Summary, summarise


@dataclass
class Record:
    """All that is known of one series, with its chains pooled. Here d = x − shift."""

    grid: Grid
    shift: float
    sums: Floats  # (chain, power, bin)
    counts: Floats  # (chain, bin)
    moments: Floats  # ⟨dᵏ⟩ from k = 0
    n: int
    spans: Ints  # for each chain, from its first sample to its last
    products: Floats
    _flags: Flag
    _bins: tuple[Floats, Floats, tuple[int, ...]] | None = None
    _series: Series | None = None

    @property
    def mean(self) -> float:
        return self.shift + self.moments[1]

    def flags(self, skipna: bool = True) -> Flag:
        """What is wrong with the samples themselves."""
        if skipna or self.n == self.grid.n * len(self.counts):
            return self._flags
        return self._flags & Flag.gaps | Flag.nonfinite

    def is_finite(self, skipna: bool = True) -> bool:
        return self.n > 0 and Flag.nonfinite not in self.flags(skipna)

    def fluctuates(self, skipna: bool = True) -> bool:
        """Whether there is anything to estimate an error from."""
        return self.flags(skipna) in Flag.gaps

    def bins(self, kept: Bools | None = None) -> tuple[Floats, Floats, tuple[int, ...]]:
        """Deviations of each power from its mean, counts, and the bins in each chain.

        They cover the bins `kept`, by default those with samples: gaps are closed up.
        """
        if kept is None and self._bins is not None:
            return self._bins
        weights = self.counts if kept is None else kept.reshape(self.counts.shape)
        arrays = (read_only(array) for array in (self.sums, self.counts, weights, self.moments))
        deviations, counts, chains = _close_up(*arrays)
        bins = deviations, counts, tuple(chains.tolist())
        if kept is None:
            self._bins = bins
        return bins

    def series(self) -> Series:
        """The samples themselves."""
        if self._series is None:
            deviations, counts, chains = self.bins()
            variance = max(self.moments[2] - self.moments[1] ** 2, 0.0)
            self._series = Series(deviations[0], counts, chains, self.grid.width, self.n, variance)
        return self._series

    def combinations(self, weights: Floats) -> list[Series]:
        """For each row w of `weights`, the series Σₖ wₖdᵏ."""
        deviations, counts, chains = self.bins()
        powers = np.arange(1, len(deviations) + 1)
        second = self.moments[powers[:, None] + powers]
        covariance = second - np.outer(self.moments[powers], self.moments[powers])
        variances = np.einsum("ij,jk,ik->i", weights, covariance, weights)
        # A variance lost in rounding is that of a constant, such as x² where x = ±1.
        real = variances > 1e-13 * np.einsum("ij,jk,ik->i", abs(weights), abs(second), abs(weights))
        combined = np.einsum("ij,jk->ik", weights * real[:, None], deviations)
        return [
            Series(row, counts, chains, self.grid.width, self.n, variance)
            for row, variance in zip(combined, variances * real, strict=True)
        ]


@jit(nogil=False)
def _close_up(
    sums: Floats, counts: Floats, kept: Floats, moments: Floats
) -> tuple[Floats, Floats, Ints]:
    chains = np.zeros(len(kept), np.int64)
    for c in range(len(kept)):
        for b in range(kept.shape[1]):
            chains[c] += kept[c, b] > 0
    deviations, sizes = np.empty((sums.shape[1], chains.sum())), np.empty(chains.sum())
    for k in range(sums.shape[1]):
        filled = np.uint64(0)
        for c in range(len(kept)):
            for b in range(kept.shape[1]):
                if kept[c, b] > 0:
                    deviations[k, filled] = sums[c, k, b] - moments[k + 1] * counts[c, b]
                    sizes[filled] = counts[c, b]
                    filled += np.uint64(1)
    return deviations, sizes, chains


def _flags(summary: Summary, totals: Floats, spans: Ints) -> Ints:
    n = totals[..., 0]
    finite = np.isfinite(totals.sum(-1) + summary.shift[..., 0])
    in_one_bin = summary.counts.max(axis=(-2, -1)) == n
    reasons = [~finite, n < 2, totals[..., 2] == 0, in_one_bin]
    worst = np.select(reasons, [Flag.nonfinite, Flag.too_short, Flag.constant, Flag.too_short])
    return worst | Flag.gaps * ((n < spans.sum(-1)) | (n == 0))


def records(summary: Summary, grid: Grid) -> Iterator[tuple[tuple[int, ...], Record]]:
    """Each series of a complete summary, with its position."""
    counts = summary.all_counts
    totals = summary.moments.sum(-2)
    moments = totals / totals[..., :1]
    spans = np.maximum(summary.span[..., 1] - summary.span[..., 0], 0)
    products = summary.products.sum(-3)
    flags = _flags(summary, totals, spans)
    for i in np.ndindex(totals.shape[:-1]):
        shift, n = summary.shift[i][0], int(totals[i][0])
        fields = shift, summary.sums[i], counts[i], moments[i], n, spans[i], products[i]
        yield i, Record(grid, *fields, Flag(int(flags[i])))


def record_of(samples: Floats, grid: Grid, order: int = 1) -> Record:
    """The record of samples that are at hand as (chain, time)."""
    return next(records(summarise(samples, 0, grid, order).pooled(), grid))[1]
