"""The graph that turns a chunked array into summaries of whole chains, in pieces.

Chunks are reduced on their own and merged along time. Where the summaries of a chunk's series
would outgrow a task, as in a time-major store, they are split by series on the way, a few ways at
a time, so that the tasks stay few.
"""

from dataclasses import replace
from functools import partial
from itertools import accumulate, product
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from xerr._chunked.pieces import Chunks, Positions, children, refine
from xerr._chunked.reduction import Reduction
from xerr._chunked.samples import Samples, rechunked, unmasked
from xerr._kernels.reducing.records import Record
from xerr._kernels.reducing.summary import Summary, merge

_NODE_BYTES = 32 << 20  # what one merge may take in
_PIECE_BYTES = 32 << 20  # what one analysis may
_FAN_IN = 16

Key = tuple[Any, ...]


def piece_chunks(chunks: Chunks, n_bytes: int) -> Chunks:
    """How points of so many bytes are grouped for analysis."""
    # A few large pieces would leave workers idle, and small ones are mostly overhead.
    fitting = _PIECE_BYTES // n_bytes
    return refine(chunks, min(fitting, max(prod(map(sum, chunks)) // 8, fitting // 16, 2)))


def leaf_chunks(data: Samples, reduction: Reduction) -> Chunks:
    """The chunks that are reduced on their own."""
    *series, times = data.chunks
    if _is_joined_first(data, reduction):
        return (*refine(tuple(series), prod(data.shape)), data.shape[-1:])
    times = tuple(size for size in times if size)
    if len(times) > 1 and (reduction.halo or reduction.stride > 1):
        size = -(-max(*times, reduction.halo) // reduction.stride) * reduction.stride
        n_whole, rest = divmod(reduction.grid.n, size)
        times = (size,) * n_whole + (rest,)
        if n_whole and rest < max(reduction.halo, 1):
            times = (*times[:-2], size + rest)
    # A summary can outgrow its chunk: by 40 times for the kurtosis of bytes.
    cost = max(reduction.n_bytes(max(times)) // 4, max(times) - max(data.chunks[-1]))
    return (*refine(tuple(series), _NODE_BYTES // cost), times)


def _is_joined_first(data: Samples, reduction: Reduction) -> bool:
    """Samples that take no more room than their bins are cheaper to join than to merge."""
    return bool(data.record) or data.values.itemsize * reduction.grid.width <= 8 * reduction.order


def summary_tree(data: Samples, reduction: Reduction, pieces: Chunks) -> da.Array:
    """An array like `data` of summaries of all time, with its first axes in `pieces`."""
    chunks = leaf_chunks(data, reduction)
    pieces = (*pieces, *chunks[len(pieces) : -1])
    if _is_joined_first(data, reduction):
        chunks = (*pieces, chunks[-1])
    leaves = _leaves(data, chunks, reduction)
    *series, times = chunks
    if len(times) == 1 and pieces == tuple(series):
        return leaves

    token, join = tokenize(leaves.name, pieces), partial(_merge, reduction.centre)
    name, edges = f"xerr-summary-{token}", [[0, *accumulate(sizes)] for sizes in pieces]
    graph: dict[Key, Any] = {}

    def add(kind: str, tasks: list[Any]) -> list[Key]:
        keys = [(f"xerr-{kind}-{token}", len(graph) + i) for i in range(len(tasks))]
        graph.update(zip(keys, tasks, strict=True))
        return keys

    def grow(keys: list[Key], span: int, box: list[range]) -> None:
        """Merge nodes of `span` samples while they stay small. Then split their `box` of pieces."""
        rows = prod(ends[own.stop] - ends[own.start] for ends, own in zip(edges, box, strict=True))
        axis = max(range(len(box)), key=lambda i: len(box[i]))
        while len(keys) > 1:
            fan_in = min(_NODE_BYTES // max(rows * reduction.n_bytes(span), 1), _FAN_IN)
            if fan_in < 2 and len(box[axis]) > 1:
                break
            fan_in = max(fan_in, 2)
            keys = add("merge", [(join, keys[i : i + fan_in]) for i in range(0, len(keys), fan_in)])
            span *= fan_in
        if len(box[axis]) == 1:
            graph[name, *(own.start for own in box), 0] = join, keys
            return
        own, ends = box[axis], np.array(edges[axis]) - edges[axis][box[axis].start]
        step = -(-len(own) // _FAN_IN)
        for part in (own[i : i + step] for i in range(0, len(own), step)):
            where = (*[slice(None)] * axis, slice(ends[part.start], ends[part.stop]))
            split = add("split", [(partial(Summary.select, index=where), key) for key in keys])
            grow(split, span, [*box[:axis], part, *box[axis + 1 :]])

    for places in product(*(enumerate(children(*two)) for two in zip(series, pieces, strict=True))):
        block, box = zip(*places, strict=True)
        grow([(leaves.name, *block, t) for t in range(len(times))], max(times), list(box))
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[leaves])
    return da.Array(layers, name, (*pieces, data.shape[-1:]), dtype=object)


def _leaves(samples: Samples, chunks: Chunks, reduction: Reduction) -> da.Array:
    """The summary of each chunk."""
    arrays = replace(samples, slowest=None).map(partial(rechunked, chunks)).arrays
    if reduction.halo and len(chunks[-1]) > 1:
        depth = {samples.ndim - 1: (0, reduction.halo)}
        arrays["values"] = da.overlap.overlap(arrays["values"], depth, boundary="none")
    token = tokenize(
        [array.name for array in arrays.values()], reduction, samples.is_log, samples.record
    )
    known = tuple(arrays), samples.is_log, samples.record, reduction, Positions(chunks[-1])
    options = {"name": f"xerr-reduce-{token}", "meta": np.empty((0,) * samples.ndim, object)}
    return da.map_blocks(partial(_reduce, *known), *arrays.values(), chunks=chunks, **options)


@np.errstate(all="ignore")
def _reduce(
    names: tuple[str, ...],
    is_log: bool,
    record: Record | None,
    reduction: Reduction,
    positions: Positions,
    *blocks: NDArray[Any],
    block_id: tuple[int, ...] = (),
) -> Summary:
    samples = Samples(
        **dict(zip(names, map(unmasked, blocks), strict=True)), is_log=is_log, record=record
    )
    return reduction(samples, *positions[block_id[-1]])


@np.errstate(all="ignore")
def _merge(centre: bool, parts: list[Summary]) -> Summary:
    return merge(parts, centre)
