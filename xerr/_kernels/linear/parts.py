"""Estimates that depend on many series: their linear part in each independent source."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, pick, read_only
from xerr._kernels.linear.stretches import presence, stretches, supports
from xerr._kernels.series import Series, closed_up

_BATCH = 1 << 20  # bins of linear parts that are held at once
_MAX_SOURCES = 128  # beyond, those that were measured at the same times are taken as one
_MANY = 512  # so many series of one source are followed in about twice as many bins


class Linear:
    """The directions in which the means of some series can move, at each of several points.

    `parts` (point, series, chain, bin) is each bin's part in each mean. A source with k series
    moves in at most min(k, bins) directions: `steps` (point, series, direction) are about one
    error long, and `parts = steps @ modes`. An estimate is then known by its slopes along them.
    """

    def __init__(self, parts: Floats, counts: Floats, source: Ints, width: float) -> None:
        n_points, k, n_chains, size = parts.shape
        support = supports(counts).reshape(n_points, k) if len(counts) > 1 else 0 * source[None]
        sources = np.broadcast_to(source, support.shape)
        if source.max() >= _MAX_SOURCES:
            marks = np.zeros((len(support), source.max() + 1), np.int64)
            mark = np.random.default_rng(0).integers(1 << 40, size=support.max() + 1)
            np.add.at(marks, (slice(None), source), mark[support])
            sources = marks[:, source]
        # Series are moved together if they are of one source and have one support.
        keys = np.broadcast_arrays(np.arange(n_points)[:, None], sources, support)
        order = np.lexsort([key.ravel() for key in keys[::-1]])
        new = np.array([np.diff(key.ravel()[order], prepend=-1) != 0 for key in keys])
        edges = np.append(np.flatnonzero(new.any(0)), order.size)
        self.point, self.source = edges[:-1] // k, new[:2].any(0).cumsum()[edges[:-1]]
        if np.diff(edges).max() > _MANY:
            filled = (counts > 0).sum((1, 2))
            factor = min(n_chains * size // (2 * _MANY), filled[filled > 0].min(initial=size) // 32)
            starts, width = np.arange(0, size, max(factor, 1)), width * max(factor, 1)
            parts, counts = (np.add.reduceat(values, starts, axis=-1) for values in (parts, counts))
        self.counts = np.maximum.reduceat(counts[order], edges[:-1]) if len(counts) > 1 else counts
        self.width, rows = width, read_only(parts.reshape(order.size, -1))

        most = int(np.bincount(self.point, np.minimum(np.diff(edges), rows.shape[1])).max())
        steps, self.modes = np.zeros((order.size, most)), np.zeros((n_points, most, rows.shape[1]))
        self.ends = _decompose(rows, order, edges, self.point, steps, self.modes)
        self.steps = steps.reshape(n_points, k, most)

    def parts(self, slopes: Floats, tau: Floats | None = None) -> Iterator[Series]:
        """Those of the estimates with `slopes` (point, estimate, direction), and about this τ."""
        slopes, shape = read_only(slopes), self.counts.shape[1:]
        moved = np.pad((slopes != 0).cumsum(-1, np.int32), [(0, 0), (0, 0), (1, 0)])
        first, stop = (moved[self.point, :, ends] for ends in self.ends)
        estimate, group = np.nonzero((stop > first).T)
        rows, source = self.point[group] * slopes.shape[1] + estimate, self.source[group]
        starts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(source, prepend=-1))
        starts = np.append(starts, rows.size)
        present = presence(self.counts) if starts.size <= rows.size else None
        batches = np.flatnonzero(
            np.diff(starts[:-1] // max(_BATCH // self.modes.shape[-1], 1), prepend=-1)
        )
        for a, b in pairwise([*batches, starts.size - 1]):
            own = slice(starts[a], starts[b])
            groups, edges = group[own], starts[a : b + 1] - starts[a]
            sums = _combine(slopes, self.modes, self.point, self.ends, groups, estimate[own])
            counts = self.counts if len(self.counts) == 1 else self.counts[groups]
            counts, terms, share = counts.reshape(len(counts), -1), edges[:-1], np.ones(b - a)
            if present is not None:
                here = present[groups].reshape(counts.shape)
                sums, counts, share, terms = _split(sums, counts, here, edges)
            n = counts.sum(-1, keepdims=True)
            sums = (sums * n - counts * sums.sum(-1, keepdims=True)).reshape(-1, *shape)
            for series in closed_up(sums, counts.reshape(-1, *shape), self.width, share > 0):
                series.share, term = pick(share, series.rows), terms[series.rows]
                series.rows, series.source = rows[own][term], source[own][term]
                yield series if tau is None else series.assume(tau[series.rows])


def _split(sums: Floats, counts: Floats, present: np.ndarray, edges: Ints) -> list[np.ndarray]:
    """Where rows between two edges are of one source, their stretches take their place."""
    single = edges[:-1][np.diff(edges) == 1]
    found = [(sums[single], counts[single], np.ones(single.size), single)]
    for i in np.flatnonzero(np.diff(edges) > 1):
        own = slice(edges[i], edges[i + 1])
        for bins, sizes, share in stretches(sums[own], counts[own], present[own]):
            found.append((bins[None], sizes[None], np.array([share]), edges[i : i + 1]))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


@jit(fastmath={"reassoc", "contract"})
def _decompose(
    rows: Floats, order: Ints, edges: Ints, point: Ints, steps: Floats, modes: Floats
) -> Ints:
    """Gram and Schmidt's process within each group. It returns the range of each one's modes."""
    ends, size, stop = np.zeros((2, point.size), np.int64), rows.shape[1], 0
    for group in range(point.size):
        own, members = modes[point[group]], order[edges[group] : edges[group + 1]]
        stop = first = stop if group and point[group] == point[group - 1] else 0
        if members.size >= size:  # then the bins themselves are the fewer directions
            for t in range(size):
                own[stop, t], stop = 1.0, stop + 1
                for i in members:
                    steps[i, first + t] = rows[i, t]
        else:
            for i in members:
                left = own[stop]
                _add(left, 1.0, rows[i])
                for m in range(first, stop):
                    steps[i, m] = _dot(left, own[m])
                    _add(left, -steps[i, m], own[m])
                norm = np.sqrt(_dot(left, left))
                is_new = norm > 1e-11 * np.sqrt(_dot(rows[i], rows[i]))
                for t in range(size):
                    left[t] = left[t] * (1 / norm) if is_new else 0.0
                if is_new:
                    steps[i, stop], stop = norm, stop + 1
            for m in range(first, stop):
                error = _rough_error(own[m])
                for t in range(size):
                    own[m, t] *= 1 / error
                for i in members:
                    steps[i, m] *= error
        ends[0, group], ends[1, group] = first, stop
    return ends


@jit()
def _rough_error(mode: Floats) -> float:
    """That of the sum of a row of unit norm, from 16 blocks of the bins that it fills."""
    n_filled, total, squares, left = 0, 0.0, 0.01, 0
    for value in mode:
        n_filled += value != 0
    for value in mode:
        total, left = total + value, left + 16 * (value != 0)
        if left >= n_filled:
            total, squares, left = 0.0, squares + total**2, left - n_filled
    return np.sqrt(squares)


@jit()
def _combine(
    slopes: Floats, modes: Floats, point: Ints, ends: Ints, groups: Ints, estimates: Ints
) -> Floats:
    sums = np.zeros((groups.size, modes.shape[2]))
    for i, group in enumerate(groups):
        for m in range(ends[0, group], ends[1, group]):
            _add(sums[i], slopes[point[group], estimates[i], m], modes[point[group], m])
    return sums


@jit(fastmath={"reassoc", "contract"})
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(a.size):
        total += a[t] * b[t]
    return total


@jit(fastmath={"contract"})
def _add(target: Floats, factor: float, values: Floats) -> None:
    for t in range(target.size):
        target[t] += factor * values[t]
