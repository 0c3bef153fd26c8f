"""Give each row of chunks its own reads of a long array that many series share, such as weights.

Dask finishes one row before it starts the next, and would hold the whole array meanwhile.
"""

from collections import defaultdict
from functools import partial
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten, istask
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from dask.task_spec import TaskRef

from xerr._chunked.arrays import unmasked
from xerr._chunked.limits import can_hold
from xerr._chunked.second_read import Hidden

_SHARED = object()


def for_each_row(shared: Any, values: Any) -> Any:
    """`shared` broadcasts against `values`. Repeat it along the axes where those are split."""
    if not isinstance(shared, da.Array) or can_hold(shared.nbytes) or shared.npartitions == 1:
        return shared
    nodes = dict(shared.dask)
    is_placed = any(layer.annotations for layer in shared.dask.layers.values())
    if is_placed or any(isinstance(node, TaskRef) for node in nodes.values()):
        return shared  # it is bound to some workers, or they hold it anyway
    reads = _reads(nodes, list(flatten(shared.__dask_keys__())))
    pairs = zip(shared.chunks, values.chunks, strict=True)
    chunks = tuple(other if own == (1,) and len(other) > 1 else own for own, other in pairs)
    name, graph = f"xerr-repeat-{tokenize(shared.name, values.name)}", {}
    for places in product(*map(enumerate, chunks)):
        block, shape = zip(*places, strict=True)
        read = reads[shared.name, *(np.array(block) % shared.numblocks).tolist()]
        graph[name, *block] = partial(_filled, read, shape), read.needs
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[shared])
    return da.Array(layers, name, chunks, meta=np.empty((0,) * shared.ndim))


def _reads(nodes: dict[Any, Any], keys: list[Any]) -> dict[Any, Hidden]:
    """For each key, the tasks that no other key needs."""
    nodes, needs = cull(nodes, keys)
    owners: dict[Any, Any] = {}
    for key in keys:
        stack = [(key, key)]
        while stack:
            node, owner = stack.pop()
            if not (needs[node] or istask(nodes[node])) or owners.get(node, owner) != owner:
                owner = _SHARED
            if node not in owners or owners[node] != owner:
                owners[node] = owner
                stack += [(need, owner) for need in needs[node]]
    tasks: dict[Any, dict[Any, Any]] = defaultdict(dict)
    for node, owner in owners.items():
        tasks[owner][node] = nodes[node]
    found = {}
    for key in keys:
        wanted = dict.fromkeys([key, *(need for node in tasks[key] for need in needs[node])])
        found[key] = Hidden(key, tasks[key], [node for node in wanted if node not in tasks[key]])
    return found


def _filled(read: Hidden, shape: tuple[int, ...], values: list[Any]) -> Any:
    return np.broadcast_to(np.asarray(unmasked(read(values)), float), shape)
