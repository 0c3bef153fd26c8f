"""Whole series with their chains pooled: what every analysis starts from."""

from typing import Any

import numpy as np

from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, closed_up
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.tails import few_weights_dominate

_ROUNDING = 1e-13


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
        self.is_weighted, totals = summary.mass is not None, _over_chains(summary.moments)
        self.n = n = totals[:, 0]
        self.moments = self.squares = (totals / totals[:, :1]).T  # ⟨dᵏ⟩ and ⟨wdᵏ⟩, from k = 0
        self.mass, self.scale = self.counts, np.ones(n.size)
        self.level = np.zeros(n.size)  # the log of the mean weight, as it was given
        if self.is_weighted:
            self.n = n = np.broadcast_to(self.counts.sum((1, 2)), n.shape)
            self.mass, self.scale = summary.mass, n / totals[:, 0]
            self.level = summary.level[:, 0] - np.log(self.scale)
            self.squares = _over_chains(summary.squares).T * self.scale / totals[:, 0]
        self.spans = np.maximum(summary.span[..., 1] - summary.span[..., 0], 0)
        self.centre: Any = self.shift if summary.centre is None else summary.centre[:, 0]

        finite = np.isfinite(totals.sum(-1) + self.shift) & ((totals[:, 0] > 0) | (n == 0))
        finite &= bool(skipna) | (n == self.grid.n * self.spans.shape[1])
        is_constant = totals[:, 2] == 0
        if summary.features is not None:  # they are in their own units
            self.unit, cross = np.ones(n.size), _over_chains(summary.cross)
            self._cross = self._cross_squares = cross.T / cross[:, 0, 0]
            if self.is_weighted:
                self._cross_squares = (
                    _over_chains(summary.cross_squares).T * self.scale / cross[:, 0, 0]
                )
            finite &= np.isfinite(cross.sum((1, 2)))
            squares = np.diagonal(self._cross)[:, 1:].T
            is_constant = (squares - self.means() ** 2 <= _ROUNDING * squares).all(0)
        is_single = (n < 2) | (self.squares[0] > n * (1 - 1e-9))  # one sample has all the weight
        reasons = [~finite, is_single, is_constant, self.counts.max((1, 2)) == n]
        worst = np.select(reasons, [Flag.nonfinite, Flag.too_short, Flag.constant, Flag.too_short])
        self.flags = worst | Flag.gaps * ((n < self._n_possible()) | (n == 0))
        self.flags |= Flag.heavy_tails * (finite & few_weights_dominate(self.squares[0], n))
        self.is_finite: Bools = finite & (n > 0)
        self.fluctuates: Bools = worst == 0  # there is something to estimate an error from

    def _n_possible(self) -> Ints:
        """The samples that would lie between each chain's first and last, if none were missing."""
        if (visits := self.summary.visits) is None:
            return self.spans.sum(-1)
        span = np.minimum(self.summary.span, self.summary.span[..., 1:])
        return np.diff(visits.before[self.summary.group[..., None], span]).sum((1, 2))

    def means(self, order: int = 1) -> Floats:
        """Of the *terms*, as (term, series). Those are the features, or else d, d², ... dᵒʳᵈᵉʳ."""
        return self.moments[1 : order + 1] if self.summary.features is None else self._cross[0, 1:]

    def products(self, count: int, of_samples: bool = True) -> Floats:
        """The means of the products of 1 and the first terms. If not `of_samples`, times w."""
        if self.summary.features is not None:
            return (self._cross if of_samples else self._cross_squares)[: count + 1, : count + 1]
        powers = np.arange(count + 1)
        return (self.moments if of_samples else self.squares)[powers[:, None] + powers]

    @property
    def mean(self) -> Floats:
        """In the samples' own unit."""
        return np.where(self.is_finite, self.unit * (self.shift + self.moments[1]), np.nan)

    def deviations(self, term: int = 0) -> Floats:
        """Σw(f − ⟨f⟩) over each bin for one of the terms, as (series, chain, bin)."""
        sums = self.summary.sums if self.summary.features is None else self.summary.features
        found = np.multiply(self.mass, -self.means(term + 1)[term][:, None, None], order="C")
        found += sums[:, :, term]
        if self.is_weighted:
            found *= self.scale[:, None, None]
        return found

    def excess_mass(self) -> Floats:
        """Σ(w − 1) over each bin."""
        found = self.mass * self.scale[:, None, None]
        found -= self.counts
        return found

    def variance(self, slopes: Floats, of_samples: bool = False) -> Floats:
        """That of w(y − ⟨y⟩), or the weighted one of y: the sum of the terms times `slopes`."""
        second, means = self.products(len(slopes), of_samples), self.means(len(slopes))
        terms = np.vstack([-(slopes * means[: len(slopes)]).sum(0), slopes])
        variance = np.einsum("js,jks,ks->s", terms, second, terms)
        # A variance lost in rounding is that of a constant, such as x² where x = ±1.
        size = np.einsum("js,jks,ks->s", abs(terms[1:]), abs(second[1:, 1:]), abs(terms[1:]))
        return np.where(variance <= _ROUNDING * size, 0, variance)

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


def _over_chains(totals: Floats) -> Floats:
    """A summary's order in memory changes in transit, and the rounding must not follow it."""
    return np.ascontiguousarray(totals).sum(1)
