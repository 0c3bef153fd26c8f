"""One task that sees several small arrays whole."""

from collections.abc import Callable, Sequence
from operator import getitem
from typing import Any

import dask.array as da
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xerr._chunked.summaries import Array


def gather(
    function: Callable[..., Sequence[Any]],
    arrays: Sequence[Array],
    shapes: Sequence[tuple[int, ...]],
) -> list[da.Array]:
    """Lazy `function(*arrays)`, which returns one float array for each of `shapes`."""
    whole = [da.asarray(array).rechunk(-1, method="tasks") for array in arrays]
    token = tokenize(function, *(array.name for array in whole))
    source = f"xerr-gather-{token}"
    task = (function, *((array.name, *[0] * array.ndim) for array in whole))
    layers = HighLevelGraph.from_collections(source, {(source,): task}, dependencies=whole)
    gathered = da.Array(layers, source, (), dtype=object)
    results = []
    for i, shape in enumerate(shapes):
        name = f"xerr-output-{i}-{token}"
        graph = {(name, *[0] * len(shape)): (getitem, (source,), i)}
        layers = HighLevelGraph.from_collections(name, graph, dependencies=[gathered])
        results.append(da.Array(layers, name, tuple((size,) for size in shape), dtype=float))
    return results
