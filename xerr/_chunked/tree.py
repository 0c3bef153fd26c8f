"""The graph that reduces a chunked array along time, and deals the result out in pieces.

Chunks are reduced where they are read, in the order in which they are stored. Their summaries are
merged along time for as long as they stay small, and only then cut into pieces of fewer series.
So only bins pass between workers. Where bins would be no smaller than the samples, the samples
take their place in the same graph.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, product
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from xerr._chunked.arrays import SampleArrays, joined_in_time, rechunked, unmasked
from xerr._chunked.pieces import Chunks, children, parents, refine
from xerr._chunked.reduction import Reduction
from xerr._kernels.reducing.summary import Summary, merge

_LEAF_BYTES = 128 << 20  # of samples, which one task may gather from several chunks
_NODE_BYTES = 64 << 20  # what one merge may take in, and give out
_LEAF_STEPS = 64  # the summary of far fewer steps would be larger than they are
_FAN_IN = 16
_FAN_OUT = 32

Key = tuple[Any, ...]
Stretch = Summary | SampleArrays  # what is known of some series over some consecutive steps


class Tree:
    """The tasks for one array. Its `stems` are the groups of series that are reduced together."""

    def __init__(self, samples: SampleArrays, reduction: Reduction) -> None:
        self.reduction, self.ndim = reduction, samples.ndim
        is_plain = samples.cell is None and samples.features is None
        is_small = samples.values.itemsize * reduction.grid.width <= 8 * reduction.order
        self.keeps_samples = bool(samples.record or samples.when_whole) or (is_plain and is_small)
        *series, self.times = chunks = _aligned_chunks(samples, reduction)
        self.samples = samples.without_notes().map(partial(rechunked, chunks))
        self.has_halo = bool(reduction.halo) and len(self.times) > 1 and not self.keeps_samples
        if self.has_halo:
            depth = {samples.ndim - 1: (0, reduction.halo)}
            values = da.overlap.overlap(self.samples.values, depth, boundary="none")
            self.samples = replace(self.samples, values=values)

        step_bytes = prod(map(max, series)) * samples.values.itemsize
        n_steps = 1 if self.has_halo else min(_LEAF_STEPS, _LEAF_BYTES // max(step_bytes, 1))
        self.leaves = list(_gathered(self.times, n_steps))
        self.span = max(length for _, _, length in self.leaves)
        limit = _LEAF_BYTES if self.keeps_samples else _NODE_BYTES // 2
        self.stems = refine(tuple(series), limit // self.n_bytes(self.span))
        if samples.when_whole:
            self.stems = (*self.stems[:-1], series[-1])

    def n_bytes(self, length: int) -> int:
        """Of a stretch of one series."""
        if self.keeps_samples:
            return length * self.samples.values.itemsize * (1 + self.reduction.is_weighted)
        return self.reduction.n_bytes(length)

    def grow(self, pieces: Chunks) -> tuple[str, dict[Key, Any], dict[Key, list[Key]]]:
        """A name, the tasks, and the stretches that make up each piece, by its block's index."""
        arrays, reduction, samples = self.samples.arrays, self.reduction, self.samples
        names = {name: array.name for name, array in arrays.items()}
        blank = samples.map(lambda _: None)
        own = tokenize(list(names.items()), blank, reduction, self.stems, self.span)
        token, join = tokenize(own, pieces), partial(joined, reduction.centre)
        edges = [[0, *accumulate(sizes)] for sizes in pieces]
        graph: dict[Key, Any] = {}
        ends: dict[Key, list[Key]] = {}

        def add(kind: str, tasks: list[Any]) -> list[Key]:
            name, first = f"xerr-{kind}-{token}", len(graph)
            keys = [(name, first + i) for i in range(len(tasks))]
            graph.update(zip(keys, tasks, strict=True))
            return keys

        def branch(keys: list[Key], span: int, box: list[range]) -> None:
            """Merge stretches of `span` steps while they stay small. Then split their `box`."""
            rows = prod(at[own.stop] - at[own.start] for at, own in zip(edges, box, strict=True))
            axis = max(range(len(box)), key=lambda i: len(box[i]))
            is_piece = len(box[axis]) == 1
            while len(keys) > (_FAN_IN if is_piece else 1):
                fan_in = min(max(_NODE_BYTES // (rows * self.n_bytes(span)), 2), _FAN_IN)
                if not is_piece and rows * self.n_bytes(fan_in * span) > _NODE_BYTES:
                    break
                groups = range(0, len(keys), fan_in)
                keys, span = (
                    add("merge", [(join, keys[i : i + fan_in]) for i in groups]),
                    span * fan_in,
                )
            if is_piece:
                ends[tuple(own.start for own in box)] = keys
                return
            own, at = box[axis], edges[axis]
            step = -(-len(own) // _FAN_OUT)
            for part in (own[i : i + step] for i in range(0, len(own), step)):
                where = slice(at[part.start] - at[own.start], at[part.stop] - at[own.start])
                cut = partial(_copy_of, (*[slice(None)] * axis, where))
                parts = add("split", [(cut, key) for key in keys])
                branch(parts, span, [*box[:axis], part, *box[axis + 1 :]])

        reduce = partial(_leaf, blank, tuple(arrays), None if self.keeps_samples else reduction)
        sources = [
            [parents(sizes, stems) for sizes, stems in zip(a.chunks, self.stems, strict=False)]
            for a in arrays.values()
        ]
        has_time = [
            array.shape[-1] == samples.values.shape[-1] or self.has_halo
            for array in arrays.values()
        ]
        boxes = (enumerate(children(*two)) for two in zip(self.stems, pieces, strict=True))
        for places in product(*boxes):
            stem, box = zip(*places, strict=True)
            found = [
                tuple(zip(*(axis[i] for axis, i in zip(a, stem, strict=False)), strict=True))
                for a in sources
            ]
            heads = [(name, *block) for name, (block, _) in zip(names.values(), found, strict=True)]
            task, keys = partial(reduce, [where for _, where in found]), []
            for times, start, length in self.leaves:
                blocks = [
                    [(*head, t) for t in (times if timed else [0])]
                    for head, timed in zip(heads, has_time, strict=True)
                ]
                keys.append((f"xerr-reduce-{own}", *stem, times[0]))
                graph[keys[-1]] = task, start, length, *blocks
            branch(keys, self.span, list(box))
        return f"xerr-summary-{token}", graph, ends


def _aligned_chunks(samples: SampleArrays, reduction: Reduction) -> Chunks:
    """The array's own chunks, unless products need longer ones that start at round positions."""
    *series, times = samples.chunks
    if samples.when_whole:
        series[-1] = (sum(series[-1]),)
    if len(times) > 1 and (reduction.halo or reduction.stride > 1):
        size = -(-max(*times, reduction.halo) // reduction.stride) * reduction.stride
        n_whole, rest = divmod(reduction.grid.n, size)
        longer = (size,) * n_whole + (rest,)
        if n_whole and rest < max(reduction.halo, 1):
            longer = (*longer[:-2], size + rest)
        if growth := max(max(longer) - max(times), 0):
            series = [*refine(tuple(series), _NODE_BYTES // 2 // growth)]
        times = longer
    return (*series, times)


def _gathered(times: tuple[int, ...], n_steps: int) -> Iterator[tuple[list[int], int, int]]:
    """Runs of chunks with up to `n_steps`, or single chunks: their numbers, start and length."""
    numbers: list[int] = []
    start = length = 0
    for i, size in enumerate(times):
        if size and numbers and length + size > n_steps:
            yield numbers, start, length
            numbers, start, length = [], start + length, 0
        numbers, length = numbers + [i] * (size > 0), length + size
    yield numbers, start, length


@np.errstate(all="ignore")
def _leaf(
    blank: SampleArrays,
    names: Sequence[Any],
    reduction: Reduction | None,
    places: Sequence[tuple[slice, ...]],
    start: int,
    length: int,
    *chunks: list[Any],
) -> Stretch:
    arrays = (
        joined_in_time([unmasked(chunk[where]) for chunk in own])
        for own, where in zip(chunks, places, strict=True)
    )
    samples = blank.with_arrays(dict(zip(names, arrays, strict=True)))
    return samples if reduction is None else reduction(samples, start, length)


@np.errstate(all="ignore")
def joined(centre: bool, parts: list[Any]) -> Stretch:
    """Consecutive stretches as one."""
    if isinstance(parts[0], Summary):
        return merge(parts, centre)
    timed = [k for k in ("values", "weights") if k in parts[0].arrays]
    return parts[0].with_arrays(
        {k: joined_in_time([own.arrays[k] for own in parts]) for k in timed}
    )


def _copy_of(where: tuple[slice, ...], stretch: Stretch) -> Stretch:
    """Some series, in a copy that does not keep the others alive."""
    if isinstance(stretch, Summary):
        return stretch.select(where)
    return stretch.part(where).map(lambda array: array.copy("K"))
