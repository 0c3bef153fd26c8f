"""Leave out what lies outside a window in time, which may differ from series to series."""

from functools import partial
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xerr._chunked.arrays import elementwise, unmasked
from xerr._chunked.pieces import slices


def within(values: Any, start: Any, stop: Any = np.inf) -> Any:
    """NaN outside `start:stop`, which have length 1 along the last axis, and broadcast.

    Where they are in memory, a chunk that lies wholly outside is never read.
    """
    dtype = values.dtype if values.dtype.kind == "f" else np.dtype(float)
    if not isinstance(values, da.Array):
        return _masked(dtype, 0, start, stop, values)
    if isinstance(start, da.Array):
        return elementwise(_from, values, start, dtype=dtype, timed=True)
    token = tokenize(values.name, np.array(start, order="C"), np.array(stop, order="C"))
    name, graph = f"xerr-within-{token}", {}
    ends = [np.broadcast_to(end, (*values.shape[:-1], 1)) for end in (start, stop)]
    for block, (*own, time) in zip(
        product(*map(range, values.numblocks)), slices(values.chunks), strict=True
    ):
        first, last = (end[tuple(own)] for end in ends)
        task: tuple[Any, ...] = (
            partial(nothing, (*first.shape[:-1], time.stop - time.start), dtype),
        )
        if (np.maximum(first, time.start) < np.minimum(last, time.stop)).any():
            is_whole = (first <= time.start).all() and (time.stop <= last).all()
            window = (0, np.inf) if is_whole else (first, last)
            task = partial(_masked, dtype, time.start, *window), (values.name, *block)
        graph[name, *block] = task
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[values])
    return da.Array(layers, name, values.chunks, meta=np.empty((0,) * values.ndim, dtype))


def nothing(shape: tuple[int, ...], dtype: Any) -> Any:
    return np.broadcast_to(np.array(np.nan, dtype), shape)


def is_nothing(block: Any) -> bool:
    """Whether it came from `nothing`, which is told without a pass over it."""
    return block.size > 1 and not any(block.strides) and bool(np.isnan(block.flat[0]))


def _masked(dtype: Any, offset: int, start: Any, stop: Any, block: Any) -> Any:
    block, time = unmasked(block).astype(dtype, copy=False), offset + np.arange(block.shape[-1])
    is_kept = (start <= time) & (time < stop)
    return block if is_kept.all() else np.where(is_kept, block, dtype.type("nan"))


def _from(block: Any, start: Any, time: Any) -> Any:
    return np.where(time >= start, block, np.nan)
