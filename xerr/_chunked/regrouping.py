"""Move each sample to its group's own row, in one step that reads each chunk once."""

from functools import partial
from itertools import product
from math import prod
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xerr._chunked.arrays import unmasked
from xerr._kernels.arrays import Ints


class Places(NamedTuple):
    """The sample at each `time` goes to the `step` of a `group`."""

    time: Ints
    group: Ints
    step: Ints
    shape: tuple[int, int]  # the numbers of groups and of steps
    visit: int  # the usual number of consecutive samples of one group

    def chunks(self, n_steps: int, multiple: int) -> tuple[int, int]:
        """The groups and the steps of a chunk with about `n_steps` samples that are close in time.

        The groups are a `multiple` of this number.
        """
        n_groups = multiple * max(n_steps // min(self.visit, n_steps) // multiple, 1)
        n_groups = min(n_groups, self.shape[0])
        return n_groups, max(n_steps // n_groups, 1)


def regrouped(array: Any, places: Places, chunks: tuple[int, int]) -> Any:
    """From the axes (..., time) to (group, ..., step), with NaN where a group has no sample."""
    dtype = np.dtype("f4" if array.dtype == "f4" else float)
    if not isinstance(array, da.Array):
        return _gathered(places.shape, [places[:3]], dtype, [array])
    sizes = da.core.normalize_chunks(chunks, places.shape)
    starts = np.cumsum([0, *array.chunks[-1]])
    source = np.searchsorted(starts, places.time, "right") - 1
    target = places.group // chunks[0] * len(sizes[1]) + places.step // chunks[1]
    local = np.array(
        [places.time - starts[source], places.group % chunks[0], places.step % chunks[1]]
    )

    order = np.lexsort((source, target))
    firsts = np.flatnonzero(np.diff(target[order], prepend=-1) | np.diff(source[order], prepend=-1))
    moves: dict[int, dict[int, Ints]] = {i: {} for i in range(prod(map(len, sizes)))}
    for move in np.split(order, firsts[1:]):
        moves[target[move[0]]][int(source[move[0]])] = local[:, move]

    name = f"xerr-group-{tokenize(array.name, places[:4], chunks)}"
    graph: dict[Any, Any] = {}
    for own, ((g, n_groups), (s, n_steps)) in zip(
        moves.values(), product(*map(enumerate, sizes)), strict=True
    ):
        for block in np.ndindex(array.numblocks[:-1]):
            if own:
                task: Any = partial(_gathered, (n_groups, n_steps), list(own.values()), dtype)
                graph[name, g, *block, s] = task, [(array.name, *block, t) for t in own]
            else:
                shape = (
                    n_groups,
                    *(c[i] for c, i in zip(array.chunks, block, strict=False)),
                    n_steps,
                )
                graph[name, g, *block, s] = (partial(np.full, shape, np.nan, dtype),)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])
    meta = np.empty((0,) * (array.ndim + 1), dtype)
    return da.Array(layers, name, (sizes[0], *array.chunks[:-1], sizes[1]), meta=meta)


def _gathered(shape: tuple[int, int], moves: list[Any], dtype: Any, blocks: list[Any]) -> Any:
    """Time stays the fastest axis in memory, or the slowest, as it was."""
    first = blocks[0]
    if first.shape[-1] > 1 and first.strides[-1] == first.itemsize:
        found = np.full((shape[0], *first.shape[:-1], shape[1]), np.nan, dtype)
    else:
        found = np.moveaxis(np.full((*shape[::-1], *first.shape[:-1]), np.nan, dtype), 0, -1)
    for (time, group, step), block in zip(moves, blocks, strict=True):
        np.moveaxis(found, -1, 1)[group, step] = np.moveaxis(unmasked(block), -1, 0)[time]
    return found
