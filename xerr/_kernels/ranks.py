"""The quantile function of a series, from its samples or from a few passes over their stretches.

It is kept as `Knots`: values in rising order, each with the weight at and below it. A long series
gets them from a random choice of its values, which cut it into cells; from the weight in each
cell; and from all samples in the few cells around a quantile. None of that depends on the chunks.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.resampling.streams import scramble


class Knots(NamedTuple):
    values: Floats
    below: Floats  # the weight of smaller samples
    upto: Floats  # and with that of this one

    @classmethod
    def of(cls, x: Floats, w: Floats) -> "Knots":
        order = np.argsort(x)
        upto = w[order].cumsum()
        return cls(x[order], np.append(0, upto)[:-1], upto)

    def quantile(self, q: Any, is_weighted: bool) -> Any:
        """As `numpy.quantile`: by default, or with weights by the inverted distribution."""
        if not self.values.size:
            return q * np.nan
        total, last = self.upto[-1], self.values.size - 1
        if is_weighted:
            least = np.maximum(q, 5e-324)
            return self.values[np.minimum(np.searchsorted(self.upto / total, least), last)]
        rank = q * (total - 1)
        low, high = (
            self.values[np.minimum(np.searchsorted(self.upto, own, "right"), last)]
            for own in (np.floor(rank), np.ceil(rank))
        )
        part, step = rank % 1, np.where(high == low, 0, high - low)
        return np.where(part < 0.5, low + step * part, high - step * (1 - part))

    def between(self, q: Floats) -> Floats:
        """Quantiles that need not be exact: linear between the samples' middles."""
        if not self.values.size:
            return q * np.nan
        half = np.minimum(self.upto - self.below, 1) / 2
        ranks = np.column_stack([self.below + half, self.upto - half]).ravel()
        return np.interp(q * self.upto[-1], ranks, self.values.repeat(2))


class Sorted(NamedTuple):
    """`Knots` of equal weight, whose ranks need no search."""

    values: Floats

    @classmethod
    def of_rows(cls, rows: Any) -> list["Sorted"]:
        ordered = np.array(rows, np.promote_types(rows.dtype, "f4"), order="C")
        ordered.sort()  # NaN goes last
        counts = ordered.shape[1] - np.isnan(ordered).sum(-1)
        return [cls(row[:n]) for row, n in zip(ordered, counts.tolist(), strict=True)]

    def quantile(self, q: float, _: bool) -> float:
        if not self.values.size:
            return np.nan
        rank = q * (self.values.size - 1)
        low, high, part = self.values.item(floor(rank)), self.values.item(ceil(rank)), rank % 1
        step = 0.0 if high == low else high - low
        return low + step * part if part < 0.5 else high - step * (1 - part)

    def between(self, q: Floats) -> Floats:
        if not (n := self.values.size):
            return q * np.nan
        return np.interp(q * n, _middles(n), self.values)


@lru_cache(maxsize=8)
def _middles(n: int) -> Floats:
    return np.arange(0.5, n)


def drawn(x: Floats, positions: Any, size: int) -> Floats:
    """The `size` values whose positions scramble to the smallest keys, beneath those keys."""
    return smallest([np.stack([scramble(positions.astype(np.uint64)) >> 11, x])], size)


def smallest(draws: Sequence[Floats], size: int) -> Floats:
    joined = np.hstack(draws)
    return joined[:, np.argpartition(joined[0], size)[:size]] if joined.shape[1] > size else joined


def cells(x: Floats, edges: Floats) -> Any:
    """Odd cells hold the samples that equal an edge, so that ties are never collected."""
    place = np.searchsorted(edges, x)
    return 2 * place + (x == np.append(edges, np.nan)[place])


def weigh(x: Floats, w: Floats | None, edges: Floats) -> Floats:
    """The weight in each cell."""
    if w is not None:
        return np.bincount(cells(x, edges), w, 2 * edges.size + 1).astype(float)
    x = np.sort(x)
    ends = np.column_stack([np.searchsorted(x, edges, side) for side in ("left", "right")])
    return np.diff(ends.ravel(), prepend=0, append=x.size).astype(float)


def windows(edges: Floats, mass: Floats, q: Floats) -> Floats:
    """Open ranges between edges, which hold each quantile with cells to spare on either side."""
    place = np.searchsorted(mass.cumsum(), q * mass.sum()) // 2 + 1
    ends = np.concatenate([[-np.inf], edges, [np.inf]])
    return ends[np.clip(place[:, None] + [-3, 2], 0, ends.size - 1)]


def within(x: Floats, w: Floats | None, edges: Floats, ranges: Floats) -> Floats:
    """The samples in these ranges that are no edge, above their weights."""
    chosen = np.flatnonzero(np.any([(low < x) & (x < high) for low, high in ranges], axis=0))
    chosen = chosen[cells(x[chosen], edges) % 2 == 0]
    return np.stack([x[chosen], np.ones(chosen.size) if w is None else w[chosen]])


def joined(edges: Floats, mass: Floats, collected: Floats) -> Knots:
    """The edges and the collected samples, whose cells are whole."""
    upto, own = mass.cumsum(), Knots.of(*collected)
    cell = cells(own.values, edges)
    offset = (upto - mass)[cell] - own.below[np.searchsorted(cell, cell)]
    is_used = mass[1::2] > 0
    ties = edges[is_used], (upto - mass)[1::2][is_used], upto[1::2][is_used]
    found = np.hstack([ties, [own.values, own.below + offset, own.upto + offset]])
    found = found[:, np.argsort(found[0], kind="stable")]
    if found.size and found[2, -1] < upto[-1]:  # the total, where the last cell was not collected
        found = np.column_stack([found, [found[0, -1], upto[-1], upto[-1]]])
    return Knots(*found)
