"""Whole series with their chains pooled: what every analysis starts from."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Bools, Floats, read_only
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, closed_up
from xerr._kernels.testing.flags import Flag


class Pooled:
    """The series of a summary, along one axis. All values are in `unit`, and d = x − shift."""

    def __init__(self, summary: Summary, skipna: bool) -> None:
        self.summary = summary = summary.reshape(summary.shift[..., 0].size).pooled()
        self.grid, self.unit, self.shift = summary.grid, summary.unit[:, 0], summary.shift[:, 0]
        self.counts = np.broadcast_to(
            summary.counts, (len(summary.counts), *summary.sums.shape[1::2])
        )
        totals = summary.moments.sum(1)
        self.n = n = totals[:, 0]
        self.moments = (totals / totals[:, :1]).T  # ⟨dᵏ⟩ from k = 0, along the first axis
        self.spans = np.maximum(summary.span[..., 1] - summary.span[..., 0], 0)

        finite = np.isfinite(totals.sum(-1) + self.shift)
        finite &= bool(skipna) | (n == self.grid.n * self.spans.shape[1])
        reasons = [~finite, n < 2, totals[:, 2] == 0, self.counts.max((1, 2)) == n]
        worst = np.select(reasons, [Flag.nonfinite, Flag.too_short, Flag.constant, Flag.too_short])
        self.flags = worst | Flag.gaps * ((n < self.spans.sum(-1)) | (n == 0))
        self.is_finite: Bools = finite & (n > 0)
        self.fluctuates: Bools = worst == 0  # there is something to estimate an error from

    @property
    def mean(self) -> Floats:
        """In the samples' own unit."""
        return np.where(self.is_finite, self.unit * (self.shift + self.moments[1]), np.nan)

    def deviations(self, power: int = 1) -> Floats:
        """Σ(dᵏ − ⟨dᵏ⟩) over each bin, as (series, chain, bin)."""
        sums, counts, means = map(read_only, (self.summary.sums, self.counts, self.moments[power]))
        return _deviations(sums, counts, means, power - 1)

    def variance(self, weights: Floats) -> Floats:
        """That of Σₖ wₖdᵏ, for weights with the axes (power, series)."""
        powers = np.arange(1, len(weights) + 1)
        second, first = self.moments[powers[:, None] + powers], self.moments[powers]
        variance = np.einsum("js,jks,ks->s", weights, second - first * first[:, None], weights)
        # A variance lost in rounding is that of a constant, such as x² where x = ±1.
        size = np.einsum("js,jks,ks->s", abs(weights), abs(second), abs(weights))
        return np.where(variance <= 1e-13 * size, 0, variance)

    def series(
        self, deviations: Floats | None = None, variance: Floats | None = None
    ) -> list[Series]:
        """The series that fluctuate, with their gaps closed up. By default, the samples."""
        if deviations is None:
            deviations = self.deviations()
        if variance is None:
            variance = np.maximum(self.moments[2] - self.moments[1] ** 2, 0)
        return closed_up(deviations, self.counts, self.grid.width, self.fluctuates, variance)


@jit()
def _deviations(sums: Floats, counts: Floats, means: Floats, k: int) -> Floats:
    found = np.empty((len(sums), sums.shape[1], sums.shape[3]))
    for row in range(len(sums)):
        own = counts[min(row, len(counts) - 1)]
        for chain in range(sums.shape[1]):
            for b in range(sums.shape[3]):
                found[row, chain, b] = sums[row, chain, k, b] - means[row] * own[chain, b]
    return found
