"""From the summary of many series to one series at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.flags import Flag
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series
from xerr._kernels.summary import Summary, summarise


@dataclass(frozen=True)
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

    @property
    def mean(self) -> float:
        return self.shift + self.moments[1]

    def flags(self, skipna: bool = True) -> Flag:
        """What is wrong with the samples themselves."""
        flags = Flag(0)
        if self.n < self.spans.sum() or self.n == 0:
            flags |= Flag.gaps
        if not self.is_finite(skipna):
            return flags | (Flag.nonfinite if self.n or not skipna else Flag.too_short)
        if self.n < 2:
            return flags | Flag.too_short
        if self.moments[2] == 0:
            return flags | Flag.constant
        return flags if np.count_nonzero(self.counts) > 1 else flags | Flag.too_short

    def is_finite(self, skipna: bool = True) -> bool:
        complete = skipna or self.n == self.grid.n * len(self.counts)
        return complete and self.n > 0 and bool(np.isfinite(self.moments.sum() + self.shift))

    def fluctuates(self, skipna: bool = True) -> bool:
        """Whether there is anything to estimate an error from."""
        return not self.flags(skipna) & ~Flag.gaps

    def bins(self, kept: Bools | None = None) -> tuple[Floats, Floats, tuple[int, ...]]:
        """Deviations of each power from its mean, counts, and the bins in each chain.

        They cover the bins `kept`, by default those with samples: gaps are closed up.
        """
        kept = self.counts > 0 if kept is None else kept.reshape(self.counts.shape)
        sums = self.sums.swapaxes(0, 1)
        if kept.all():
            sums, counts = sums.reshape(len(sums), -1), self.counts.ravel()
            chains = (kept.shape[1],) * len(kept)
        else:
            sums, counts, chains = sums[:, kept], self.counts[kept], tuple(kept.sum(1).tolist())
        return sums - self.moments[1 : len(sums) + 1, None] * counts, counts, chains

    def series(self, weights: Floats | None = None) -> list[Series]:
        """For each row w of `weights`, the series Σₖ wₖdᵏ. By default, x itself."""
        deviations, counts, chains = self.bins()
        if weights is None:
            variance = max(self.moments[2] - self.moments[1] ** 2, 0.0)
            return [Series(deviations[0], counts, chains, self.grid.width, variance)]
        powers = np.arange(1, len(deviations) + 1)
        second = self.moments[powers[:, None] + powers]
        covariance = second - np.outer(self.moments[powers], self.moments[powers])
        variances = np.einsum("ij,jk,ik->i", weights, covariance, weights)
        # A variance lost in rounding is that of a constant, such as x² where x = ±1.
        real = variances > 1e-13 * np.einsum("ij,jk,ik->i", abs(weights), abs(second), abs(weights))
        combined = np.einsum("ij,jk->ik", weights * real[:, None], deviations)
        return [
            Series(row, counts, chains, self.grid.width, variance)
            for row, variance in zip(combined, variances * real, strict=True)
        ]


def records(summary: Summary, grid: Grid) -> Iterator[tuple[tuple[int, ...], Record]]:
    """Each series of a complete summary, with its position."""
    counts = summary.all_counts
    totals = summary.moments.sum(-2)
    moments = totals / totals[..., :1]
    spans = np.maximum(summary.span[..., 1] - summary.span[..., 0], 0)
    products = summary.products.sum(-3)
    for i in np.ndindex(totals.shape[:-1]):
        shift, n = summary.shift[i][0], int(totals[i][0])
        yield (
            i,
            Record(grid, shift, summary.sums[i], counts[i], moments[i], n, spans[i], products[i]),
        )


def record_of(samples: Floats, grid: Grid, order: int = 1) -> Record:
    """The record of samples that are at hand as (chain, time)."""
    return next(records(summarise(samples, 0, grid, order).pooled(), grid))[1]
