"""Estimates that depend on many series: their linear part in each independent source."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from xerr._kernels.arrays import Bools, Floats, Ints, read_only
from xerr._kernels.linear.modes import combine, decompose
from xerr._kernels.linear.stretches import presence, stretches, supports
from xerr._kernels.series import Series, closed_up

_BATCH = 1 << 20  # bins of linear parts that are held at once
_MAX_SOURCES = 128  # beyond, those that were measured at the same times are taken as one
_MANY = 512  # so many series of one source are followed in about twice as many bins


class Linear:
    """The directions in which the means of some series can move, at each of several points.

    A source with k series moves in at most min(k, bins) directions. `steps` (point, series,
    direction) are about one error long, and an estimate is known by its slopes along them.
    """

    def __init__(
        self, deviations: Floats, scale: Floats, counts: Floats, source: Ints, width: float
    ) -> None:
        """`deviations` (series, chain, bin) times `scale` (point, series) add up to the means."""
        n_points, k = scale.shape
        support = supports(counts).reshape(scale.shape) if len(counts) > 1 else 0 * source[None]
        if source.max() >= _MAX_SOURCES:
            marks = np.zeros((len(support), source.max() + 1), np.int64)
            mark = np.random.default_rng(0).integers(1 << 40, size=support.max() + 1)
            np.add.at(marks.T, source, mark[support].T)
            source = marks[:, source]
        # A group is moved together: its series are of one source, and have one support.
        keys = np.reshape(
            np.broadcast_arrays(np.arange(n_points)[:, None], source, support), (3, -1)
        )
        order = np.lexsort(keys[::-1])
        is_new = np.diff(keys[:, order], prepend=-1) != 0
        edges = np.append(np.flatnonzero(is_new.any(0)), order.size)
        self.point, self.source = edges[:-1] // k, is_new[:2].any(0).cumsum()[edges[:-1]]
        if np.diff(edges).max() > _MANY:
            filled, size = (counts > 0).sum((1, 2)), counts.shape[-1]
            factor = min(counts[0].size // (2 * _MANY), filled[filled > 0].min(initial=size) // 32)
            starts, width = np.arange(0, size, max(factor, 1)), width * max(factor, 1)
            deviations, counts = (np.add.reduceat(a, starts, axis=-1) for a in (deviations, counts))
        self.counts = np.maximum.reduceat(counts[order], edges[:-1]) if len(counts) > 1 else counts
        self.slowest: Floats | None = None  # of each group
        self._groups = order, edges[:-1]
        self.width, rows = width, read_only(deviations.reshape(order.size, -1))

        most = int(np.bincount(self.point, np.minimum(np.diff(edges), rows.shape[1])).max())
        steps, self.modes = np.zeros((order.size, most)), np.zeros((n_points, most, rows.shape[1]))
        self.ends = decompose(rows, order, edges, self.point, steps, self.modes)
        self.steps = np.where(
            scale[..., None] > 0, steps.reshape(n_points, k, -1) * scale[..., None], 0
        )

    def allow_for(self, slowest: Floats) -> None:
        """Give the parts the longest of these decay times (point, series) in their source."""
        order, starts = self._groups
        self._share_slowest(np.fmax.reduceat(slowest.ravel()[order], starts))

    def _share_slowest(self, of_groups: Floats) -> None:
        longest = np.full(self.source.max() + 1, np.nan)
        np.fmax.at(longest, self.source, of_groups)
        self.slowest = longest[self.source]

    def join(self, points: Bools) -> None:
        """Take all sources at each of these points as one."""
        first = self.source[np.searchsorted(self.point, self.point)]
        self.source = np.where(points[self.point], first, self.source)
        if self.slowest is not None:
            self._share_slowest(self.slowest)

    @property
    def n_bins(self) -> int:
        return self.counts.shape[-1]

    def moved(self, slopes: Floats) -> Bools:
        """Whether each group moves each of the estimates with `slopes`."""
        moved = np.pad((slopes != 0).cumsum(-1, np.int32), [(0, 0), (0, 0), (1, 0)])
        first, stop = (moved[self.point, :, ends] for ends in self.ends)
        return stop > first

    def members(self, slopes: Floats) -> Iterator[tuple["Linear", Floats]]:
        """As in `Joint`, of which this is the case with one member."""
        yield self, slopes

    def parts(self, slopes: Floats, tau: Floats | None = None) -> Iterator[Series]:
        """Those of the estimates with `slopes` (point, estimate, direction), and about this τ."""
        slopes, shape = read_only(slopes), self.counts.shape[1:]
        estimate, group = np.nonzero(self.moved(slopes).T)
        rows, source = self.point[group] * slopes.shape[1] + estimate, self.source[group]
        is_new = np.diff(rows, prepend=-1) | np.diff(source, prepend=-1)
        starts = np.append(np.flatnonzero(is_new), rows.size)
        present = None if is_new.all() or len(self.counts) == 1 else presence(self.counts)
        batch = starts[:-1] // max(_BATCH // self.modes.shape[-1], 1)
        for a, b in pairwise([*np.flatnonzero(np.diff(batch, prepend=-1)), batch.size]):
            own, terms, share = slice(starts[a], starts[b]), starts[a:b], np.ones(b - a)
            sums = combine(slopes, self.modes, self.point, self.ends, group[own], estimate[own])
            counts = self.counts if len(self.counts) == 1 else self.counts[group[own]]
            counts = counts.reshape(len(counts), -1)
            if present is not None:
                here = present[group[own]].reshape(counts.shape)
                sums, counts, share, terms = _split(sums, counts, here, starts[a : b + 1])
            elif len(sums) > len(terms):  # joined runs that were all measured at the same times
                sums = np.add.reduceat(sums, terms - starts[a])
            sums *= counts.sum(-1, keepdims=True)
            sums, counts = sums.reshape(-1, *shape), counts.reshape(-1, *shape)
            times = None if self.slowest is None else self.slowest[group[terms]]
            for series in closed_up(sums, counts, self.width, share > 0, slowest=times):
                series.share, term = share[series.rows], terms[series.rows]
                series.rows, series.source = rows[term], source[term]
                yield series if tau is None else series.assume(tau[series.rows])


class Joint:
    """The directions of separate simulations, each on bins of its own, one after another."""

    def __init__(self, members: Sequence[Linear]) -> None:
        self.each = members
        rows, self.edges = np.cumsum([(0, 0), *(own.steps.shape[1:] for own in members)], 0).T
        self.steps = np.zeros((len(members[0].steps), rows[-1], self.edges[-1]))
        for i, own in enumerate(members):
            self.steps[:, rows[i] : rows[i + 1], self.edges[i] : self.edges[i + 1]] = own.steps

    def members(self, slopes: Floats) -> Iterator[tuple[Linear, Floats]]:
        """Each with the slopes along its own directions."""
        return zip(self.each, np.split(slopes, self.edges[1:-1], -1), strict=True)

    def parts(self, slopes: Floats, tau: Floats | None = None) -> Iterator[Series]:
        for i, (linear, own) in enumerate(self.members(slopes)):
            for series in linear.parts(own, tau):
                series.source = series.source * len(self.each) + i
                yield series


Directions = Linear | Joint


def _split(sums: Floats, counts: Floats, present: Bools, edges: Ints) -> list[np.ndarray]:
    """Where several rows between two edges are of one source, their stretches take their place."""
    single = edges[:-1][np.diff(edges) == 1]
    found = [(sums[single - edges[0]], counts[single - edges[0]], np.ones(single.size), single)]
    for i in np.flatnonzero(np.diff(edges) > 1):
        own = slice(*edges[i : i + 2] - edges[0])
        for bins, sizes, share in stretches(sums[own], counts[own], present[own]):
            centred = bins - sizes * bins.sum() / sizes.sum()
            found.append((centred[None], sizes[None], np.array([share]), edges[i : i + 1]))
    return [np.concatenate(column) for column in zip(*found, strict=True)]
