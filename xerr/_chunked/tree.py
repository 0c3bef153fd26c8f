"""The graph that turns a chunked array into summaries of whole chains, in pieces.

Chunks are reduced on their own and merged along time. Where the summaries of a chunk's series
would outgrow a task, as in a time-major store, they are split by series on the way.
"""

from functools import partial
from itertools import product
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from xerr._chunked.pieces import Chunks, Positions, parents, refine
from xerr._chunked.reduction import Reduction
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


def leaf_chunks(data: da.Array, reduction: Reduction) -> Chunks:
    """The chunks that are reduced on their own."""
    *series, times = data.chunks
    if _is_joined_first(data, reduction):
        return (*refine(tuple(series), data.size), data.shape[-1:])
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


def _is_joined_first(data: da.Array, reduction: Reduction) -> bool:
    """Samples that take no more room than their bins are cheaper to join than to merge."""
    return data.itemsize * reduction.grid.width <= 8 * reduction.order


def summary_tree(data: da.Array, reduction: Reduction, pieces: Chunks) -> da.Array:
    """An array like `data`, whose blocks are summaries of all time, in `pieces` of the first axes."""
    chunks = leaf_chunks(data, reduction)
    pieces = (*pieces, *chunks[len(pieces) : -1])
    if _is_joined_first(data, reduction):
        chunks = (*pieces, chunks[-1])
    leaves = _leaves(data, chunks, reduction)
    *series, times = chunks
    if len(times) == 1 and pieces == tuple(series):
        return leaves

    token, join = tokenize(leaves.name, pieces), partial(_merge, reduction.centre)
    graph: dict[Key, Any] = {}

    def climb(
        name: Key, keys: list[Key], rows: int, span: int, whole: bool
    ) -> tuple[list[Key], int]:
        """Merge along time: to one node if `whole`, else while the nodes stay small."""
        while len(keys) > 1:
            fan_in = min(_NODE_BYTES // max(rows * reduction.n_bytes(span), 1), _FAN_IN)
            if fan_in < 2 and not whole:
                break
            fan_in = max(fan_in, 2)
            groups = [keys[i : i + fan_in] for i in range(0, len(keys), fan_in)]
            keys = [(*name, len(keys), i) for i in range(len(groups))]
            graph.update(zip(keys, ((join, group) for group in groups), strict=True))
            span *= fan_in
        return keys, span

    nodes, rows = {}, prod(map(max, series))
    for block in np.ndindex(leaves.numblocks[:-1]):
        keys: list[Key] = [(leaves.name, *block, t) for t in range(len(times))]
        nodes[block] = climb((f"xerr-merge-{token}", *block), keys, rows, max(times), whole=False)

    name, rows = f"xerr-summary-{token}", prod(map(max, pieces))
    for places in product(*(enumerate(parents(*two)) for two in zip(series, pieces, strict=True))):
        piece = tuple(i for i, _ in places)
        keys, span = nodes[tuple(parent for _, (parent, _) in places)]
        if pieces != tuple(series):
            select = partial(Summary.select, index=tuple(where for _, (_, where) in places))
            split = [(f"xerr-split-{token}", *piece, i) for i in range(len(keys))]
            graph.update(zip(split, ((select, key) for key in keys), strict=True))
            keys = split
        graph[name, *piece, 0] = (
            join,
            climb((f"xerr-join-{token}", *piece), keys, rows, span, True)[0],
        )
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[leaves])
    return da.Array(layers, name, (*pieces, data.shape[-1:]), dtype=object)


def _leaves(data: da.Array, chunks: Chunks, reduction: Reduction) -> da.Array:
    """The summary of each chunk."""
    if chunks != data.chunks:
        data = data.rechunk(chunks, block_size_limit=_NODE_BYTES, method="tasks")
    if reduction.halo and len(chunks[-1]) > 1:
        data = da.overlap.overlap(data, {data.ndim - 1: (0, reduction.halo)}, boundary="none")
    name = f"xerr-reduce-{tokenize(data.name, reduction)}"
    meta = np.empty((0,) * data.ndim, object)
    return data.map_blocks(_reduce, reduction, Positions(chunks[-1]), name=name, meta=meta)


@np.errstate(all="ignore")
def _reduce(
    block: NDArray[Any], reduction: Reduction, positions: Positions, block_id: tuple[int, ...] = ()
) -> Summary:
    return reduction(np.asarray(block), *positions[block_id[-1]])


@np.errstate(all="ignore")
def _merge(centre: bool, parts: list[Summary]) -> Summary:
    return merge(parts, centre)
