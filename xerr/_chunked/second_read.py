"""Read chunked arrays again once a first pass over them is done.

Left alone, Dask reads each chunk once and holds all of them for the second pass. Its own
`graph_manipulation.bind` is meant for this, but does not reach the reads of a Zarr store.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten, get, istask
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.optimization import cull
from dask.task_spec import DataNode, TaskRef

from xerr._chunked.arrays import SampleArrays, rechunked

_GATE = "xerr-gate-"


def read_again(samples: SampleArrays, *known: Any) -> tuple[SampleArrays, list[Any]]:
    """The samples once `known` is, and that in their chunks. In memory, both stay as they are.

    `known` has their axes, and must be all else that the second pass takes. Dask's threads would
    put any task that is still to do after the reads, and hold those.
    """
    if not samples.is_lazy:
        return samples, list(known)
    aligned = [rechunked(samples.chunks, array) for array in known]
    return all_again([samples], aligned)[0], aligned


def all_again(
    samples: Sequence[SampleArrays], first_pass: Sequence[da.Array]
) -> list[SampleArrays]:
    """`read_after`, for all the lazy arrays that vary in time."""
    timed = [
        {
            k: v
            for k, v in own.arrays.items()
            if isinstance(v, da.Array) and v.shape[-1] == own.shape[-1]
        }
        for own in samples
    ]
    again = iter(read_after([array for own in timed for array in own.values()], first_pass))
    return [
        own.with_arrays({k: next(again) for k in names})
        for own, names in zip(samples, timed, strict=True)
    ]


def read_after(arrays: Sequence[da.Array], first_pass: Sequence[da.Array]) -> list[da.Array]:
    """Copies of `arrays` with tasks of their own, none of which starts before `first_pass` ends."""
    nodes = {key: node for array in arrays for key, node in array.dask.items()}
    if any(isinstance(node, TaskRef) for node in nodes.values()):
        return list(arrays)  # futures: a cluster holds the chunks anyway
    wanted = [key for array in arrays for key in flatten(array.__dask_keys__())]
    nodes, needs = cull(nodes, wanted)
    if gates := [key for key in nodes if str(key).startswith(_GATE)]:
        # What an earlier pass has found is kept, not found again.
        found = [*gates, *(need for key in gates for need in needs[key])]
        nodes, needs = cull(nodes | {key: DataNode(key, None) for key in found}, wanted)
    token = tokenize(arrays, first_pass)
    layer, gate = f"xerr-reread-{token}", _GATE + token
    ends = [key for array in first_pass for key in flatten(array.__dask_keys__())]
    source = HighLevelGraph.from_collections(gate, {gate: (len, ends)}, [*first_pass, *arrays])
    layers, dependencies = dict(source.layers), dict(source.dependencies)
    # Data, such as an open store, are shared. Only tasks are repeated.
    tasks = sorted((key for key, node in nodes.items() if needs[key] or istask(node)), key=str)
    new = {key: (layer, i) for i, key in enumerate(tasks)}
    leaders = _leaders(arrays, needs)
    # A layer for each of theirs, since annotations such as a worker's resources belong to layers.
    for name, old in {k: v for array in arrays for k, v in array.dask.layers.items()}.items():
        graph, below = {}, dependencies[name]
        for key in (key for key in old.get_output_keys() if key in new):
            wait = [] if any(need in new for need in needs[key]) else [new.get(leaders[key], gate)]
            inputs = [new.get(need, need) for need in needs[key]]
            graph[new[key]] = Hidden(key, {key: nodes[key]}, list(needs[key])), inputs + wait
        layers[f"{layer}-{name}"] = MaterializedLayer(graph, annotations=old.annotations)
        dependencies[f"{layer}-{name}"] = {gate, name, *below, *(f"{layer}-{k}" for k in below)}

    copies = []
    for i, array in enumerate(arrays):
        name = f"xerr-again-{i}-{token}"
        blocks = {block: (array.name, *block) for block in np.ndindex(array.numblocks)}
        aliases = {(name, *block): new.get(key, key) for block, key in blocks.items()}
        below = {name: {f"{layer}-{array.name}", array.name}}
        whole = HighLevelGraph({**layers, name: aliases}, dependencies | below)
        copies.append(da.Array(whole, name, array.chunks, dtype=array.dtype))
    return copies


def _leaders(arrays: Sequence[da.Array], needs: dict[Any, Any]) -> dict[Any, Any]:
    """For each task behind a later array, the block of the first that it goes with, if any.

    Its read waits for that block, or Dask might read the whole first array before it.
    """
    found: dict[Any, Any] = {}
    for array in arrays:
        follows = array is not arrays[0] and array.numblocks == arrays[0].numblocks
        for block in np.ndindex(array.numblocks):
            stack = [(array.name, *block)]
            while stack:
                if (key := stack.pop()) not in found:
                    found[key] = (arrays[0].name, *block) if follows else None
                    stack += needs[key]
    return found


@dataclass(frozen=True, eq=False)
class Hidden:
    """Tasks under their old keys, out of the scheduler's sight. They give the value of `key`."""

    key: Any
    tasks: dict[Any, Any]
    needs: list[Any]

    def __call__(self, values: list[Any]) -> Any:
        known = {key: DataNode(key, value) for key, value in zip(self.needs, values, strict=False)}
        return get(known | self.tasks, [self.key])[0]
