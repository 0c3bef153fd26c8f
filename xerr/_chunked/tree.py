"""The graph that turns a chunked array into complete summaries of groups of series.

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
from xerr._kernels.summary import Summary, join_chains, merge

_NODE_BYTES = 32 << 20  # what one merge may take in
_PIECE_BYTES = 16 << 20  # a complete summary
_FAN_IN = 16

Key = tuple[Any, ...]


def piece_chunks(chunks: Chunks, reduction: Reduction) -> Chunks:
    """How the series of an array (..., chain, time) are grouped for analysis."""
    *series, chains, _ = chunks
    fitting = _PIECE_BYTES // (sum(chains) * reduction.n_bytes(reduction.grid.n))
    # A series costs about a millisecond, so a few large groups would leave workers idle.
    return refine(tuple(series), min(fitting, 512, max(prod(map(sum, series)) // 8, 2)))


def summary_tree(data: da.Array, reduction: Reduction) -> da.Array:
    """An array over the series' axes of `data`, each of whose blocks is one `Summary`."""
    leaves = _leaves(data, reduction)
    *series, chains, times = leaves.chunks
    pieces = piece_chunks(leaves.chunks, reduction)
    token = tokenize(leaves.name, pieces)
    name = f"xerr-summary-{token}"
    if len(chains) == len(times) == 1 and pieces == tuple(series):
        # Nothing to merge. As a blockwise layer, this fuses with reading and analysing.
        axes, meta = tuple(range(leaves.ndim)), np.empty((0,) * len(series), object)
        whole = partial(_complete_one, reduction.centre)
        return da.blockwise(
            whole, axes[:-2], leaves, axes, name=name, meta=meta, align_arrays=False
        )

    graph: dict[Key, Any] = {}
    join = partial(_merge, reduction.centre)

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

    rows = prod(map(max, series)) * max(chains)
    nodes = {}
    for block in np.ndindex(leaves.numblocks[:-1]):
        keys: list[Key] = [(leaves.name, *block, t) for t in range(len(times))]
        nodes[block] = climb((f"xerr-merge-{token}", *block), keys, rows, max(times), whole=False)

    rows = prod(map(max, pieces)) * max(chains)
    for places in product(
        *(enumerate(parents(*pair)) for pair in zip(series, pieces, strict=True))
    ):
        piece = tuple(i for i, _ in places)
        block = tuple(parent for _, (parent, _) in places)
        select = partial(Summary.select, index=tuple(where for _, (_, where) in places))
        tops = []
        for chain in range(len(chains)):
            keys, span = nodes[*block, chain]
            if pieces != tuple(series):
                split = [(f"xerr-split-{token}", *piece, chain, i) for i in range(len(keys))]
                graph.update(zip(split, ((select, key) for key in keys), strict=True))
                keys = split
            tops += climb((f"xerr-join-{token}", *piece, chain), keys, rows, span, whole=True)[0]
        graph[name, *piece] = (partial(_complete, reduction.centre), tops)

    layers = HighLevelGraph.from_collections(name, graph, dependencies=[leaves])
    return da.Array(layers, name, pieces, dtype=object)


def _leaves(data: da.Array, reduction: Reduction) -> da.Array:
    """The summary of each chunk."""
    *series, times = data.chunks
    if 0 in times:
        times = tuple(size for size in times if size)
    if len(times) > 1 and (reduction.halo or reduction.stride > 1):
        size = -(-max(*times, reduction.halo) // reduction.stride) * reduction.stride
        n_whole, rest = divmod(reduction.grid.n, size)
        times = (size,) * n_whole + (rest,)
        if n_whole and rest < max(reduction.halo, 1):
            times = (*times[:-2], size + rest)
    # A summary can outgrow its chunk: by 40 times for the kurtosis of bytes.
    cost = max(reduction.n_bytes(max(times)) // 4, max(times) - max(data.chunks[-1]))
    chunks = (*refine(tuple(series), _NODE_BYTES // cost), times)
    if chunks != data.chunks:
        data = data.rechunk(chunks, method="tasks")
    if reduction.halo and len(times) > 1:
        data = da.overlap.overlap(data, {data.ndim - 1: (0, reduction.halo)}, boundary="none")
    name = f"xerr-reduce-{tokenize(data.name, reduction)}"
    meta = np.empty((0,) * data.ndim, object)
    return data.map_blocks(_reduce, reduction, Positions(times), name=name, meta=meta)


def _reduce(
    block: NDArray[Any], reduction: Reduction, positions: Positions, block_id: tuple[int, ...] = ()
) -> Summary:
    with np.errstate(all="ignore"):
        return reduction(np.asarray(block), *positions[block_id[-1]])


def _merge(centre: bool, parts: list[Summary]) -> Summary:
    with np.errstate(all="ignore"):
        return merge(parts, centre)


def _complete(centre: bool, chains: list[Summary]) -> Summary:
    with np.errstate(all="ignore"):
        return join_chains(chains).pooled() if centre else join_chains(chains)


def _complete_one(centre: bool, nested: list[list[Summary]]) -> Summary:
    return _complete(centre, nested[0])
