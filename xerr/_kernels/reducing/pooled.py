"""Whole series with their chains pooled: what every analysis starts from."""

import numpy as np

from xerr._kernels.arrays import Bools, Floats
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, closed_up
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.tails import few_weights_dominate


class Pooled:
    """The series of a summary, along one axis. All values are in `unit`, and d = x − shift.

    Averages ⟨·⟩ are weighted, and the weights w are scaled to a mean of 1.
    """

    def __init__(self, summary: Summary, skipna: bool) -> None:
        self.summary = summary = summary.reshape(summary.shift[..., 0].size).pooled()
        self.grid, self.unit, self.shift = summary.grid, summary.unit[:, 0], summary.shift[:, 0]
        self.counts = np.broadcast_to(
            summary.counts, (len(summary.counts), *summary.sums.shape[1::2])
        )
        self.slowest = None if summary.slowest is None else summary.slowest[:, 0]
        self.is_weighted, totals = summary.mass is not None, summary.moments.sum(1)
        self.n = n = totals[:, 0]
        self.moments = self.squares = (totals / totals[:, :1]).T  # ⟨dᵏ⟩ and ⟨wdᵏ⟩, from k = 0
        self.mass, self.scale = self.counts, np.ones(n.size)
        self.level = np.zeros(n.size)  # the log of the mean weight, as it was given
        if self.is_weighted:
            self.n = n = np.broadcast_to(self.counts.sum((1, 2)), n.shape)
            self.mass, self.scale = summary.mass, n / totals[:, 0]
            self.level = summary.level[:, 0] - np.log(self.scale)
            self.squares = summary.squares.sum(1).T * self.scale / totals[:, 0]
        self.spans = np.maximum(summary.span[..., 1] - summary.span[..., 0], 0)

        finite = np.isfinite(totals.sum(-1) + self.shift) & ((totals[:, 0] > 0) | (n == 0))
        finite &= bool(skipna) | (n == self.grid.n * self.spans.shape[1])
        is_single = (n < 2) | (self.squares[0] > n * (1 - 1e-9))  # one sample has all the weight
        reasons = [~finite, is_single, totals[:, 2] == 0, self.counts.max((1, 2)) == n]
        worst = np.select(reasons, [Flag.nonfinite, Flag.too_short, Flag.constant, Flag.too_short])
        self.flags = worst | Flag.gaps * ((n < self.spans.sum(-1)) | (n == 0))
        self.flags |= Flag.heavy_tails * (finite & few_weights_dominate(self.squares[0], n))
        self.is_finite: Bools = finite & (n > 0)
        self.fluctuates: Bools = worst == 0  # there is something to estimate an error from

    @property
    def mean(self) -> Floats:
        """In the samples' own unit."""
        return np.where(self.is_finite, self.unit * (self.shift + self.moments[1]), np.nan)

    def deviations(self, power: int = 1) -> Floats:
        """Σw(dᵏ − ⟨dᵏ⟩) over each bin, as (series, chain, bin)."""
        found = np.multiply(self.mass, -self.moments[power][:, None, None], order="C")
        found += self.summary.sums[:, :, power - 1]
        if self.is_weighted:
            found *= self.scale[:, None, None]
        return found

    def excess_mass(self) -> Floats:
        """Σ(w − 1) over each bin."""
        found = self.mass * self.scale[:, None, None]
        found -= self.counts
        return found

    def variance(self, terms: Floats, of_samples: bool = False) -> Floats:
        """That of w(y − ⟨y⟩), or the weighted one of y = Σₖ aₖdᵏ. `terms` are a (power, series)."""
        powers, moments = np.arange(len(terms) + 1), self.moments if of_samples else self.squares
        terms = np.vstack([-(terms * self.moments[powers[1:]]).sum(0), terms])
        second = moments[powers[:, None] + powers]
        variance = np.einsum("js,jks,ks->s", terms, second, terms)
        # A variance lost in rounding is that of a constant, such as x² where x = ±1.
        size = np.einsum("js,jks,ks->s", abs(terms[1:]), abs(second[1:, 1:]), abs(terms[1:]))
        return np.where(variance <= 1e-13 * size, 0, variance)

    def series(
        self, deviations: Floats | None = None, variance: Floats | None = None
    ) -> list[Series]:
        """The series that fluctuate, with their gaps closed up. By default, the samples."""
        if deviations is None:
            deviations = self.deviations()
        if variance is None:
            variance = self.variance(np.ones((1, self.n.size)))
        bins = deviations, self.counts, self.grid.width, self.fluctuates
        return closed_up(*bins, variance, slowest=self.slowest)
