"""The graph from chunked samples to the fields of a result.

Each array's `Tree` gives the summaries of a piece of the points, one task analyses that piece, and
each field joins its pieces again into the chunks that the samples had.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from xerr._chunked.arrays import SampleArrays, as_lazy
from xerr._chunked.pieces import Chunks, children, common, refine
from xerr._chunked.reduction import Reduction
from xerr._chunked.tree import Key, Tree, joined

_PIECE_BYTES = 64 << 20  # of the summaries that one task analyses
_FIELD_BYTES = 64 << 20  # of one chunk of a result
_MANY_CHUNKS = 256
_SMALL_CHUNK = 4096  # points


def shared_out(n_points: int, fitting: int) -> int:
    """The points in a piece. A few large ones leave workers idle, and small ones are overhead."""
    return min(fitting, max(n_points // 8, min(fitting // 32, 256), 2))


def build(
    task: Callable[..., Any],
    arrays: Sequence[SampleArrays],
    reductions: Sequence[Reduction],
    extra: Sequence[Any],
    shape: tuple[int, ...],
    forms: Mapping[Any, tuple[tuple[int, ...], type]],
    n_bytes: int,
) -> dict[Any, da.Array]:
    """`task(shape, stretches, extra)` gives the fields of a piece. A point takes `n_bytes`."""
    n_axes = len(shape)
    arrays = [own if own.is_lazy else own.map(as_lazy) for own in arrays]
    trees = [Tree(*pair) for pair in zip(arrays, reductions, strict=True)]
    field_bytes = 8 * max(prod(own) for own, _ in forms.values())
    tiles = refine(_common([a.chunks for a in arrays], shape), _FIELD_BYTES // max(field_bytes, 1))
    pieces = _common([tiles, *(tree.stems for tree in trees)], shape)
    pieces = refine(pieces, shared_out(prod(shape), _PIECE_BYTES // max(n_bytes, 1)))
    if max(len(tree.leaves) for tree in trees) < 3:
        tiles = _fewer(tiles, field_bytes)

    layers: dict[str, Any] = {}
    needs: dict[str, set[str]] = {}

    def depend_on(collections: Any) -> set[str]:
        for own in collections:
            layers.update(own.dask.layers)
            needs.update(own.dask.dependencies)
        return {own.name for own in collections}

    names, stretches = [], []
    for tree in trees:
        own = (*_fitted(pieces, tree.samples.shape), *tree.stems[n_axes:])
        name, tasks, ends = tree.grow(own)
        layers[name], needs[name] = (
            MaterializedLayer(tasks),
            depend_on(tree.samples.arrays.values()),
        )
        names.append(name)
        stretches.append(partial(_nested, ends, tuple(map(len, own))))
    extra = [as_lazy(array) for array in extra]
    extra = [
        a.rechunk((*_fitted(pieces, a.shape), *[-1] * (a.ndim - n_axes)), method="tasks")
        for a in extra
    ]

    token = tokenize(task, names, [array.name for array in extra], pieces, tiles)
    analysed, tasks = f"xerr-analyse-{token}", {}
    analyse = partial(_analyse, task, [reduction.centre for reduction in reductions])
    for places in product(*map(enumerate, pieces)):
        block, size = tuple(i for i, _ in places), tuple(n for _, n in places)
        more = [(a.name, *_clipped(block, a.numblocks), *[0] * (a.ndim - n_axes)) for a in extra]
        tasks[analysed, *block] = partial(analyse, size), [own(block) for own in stretches], more
    layers[analysed], needs[analysed] = MaterializedLayer(tasks), {*names, *depend_on(extra)}

    axes = [enumerate(children(*two)) for two in zip(tiles, pieces, strict=True)]
    parts = {
        tuple(i for i, _ in places): _keys((analysed,), [own for _, own in places])
        for places in product(*axes)
    }
    fields = {}
    for i, (field, (extra, dtype)) in enumerate(forms.items()):
        name, pick, zeros = f"xerr-field-{i}-{token}", partial(_field, field), (0,) * len(extra)
        layer = MaterializedLayer({(name, *k, *zeros): (pick, keys) for k, keys in parts.items()})
        whole = HighLevelGraph({**layers, name: layer}, {**needs, name: {analysed}})
        meta: Any = np.empty((0,) * (n_axes + len(extra)), dtype)
        fields[field] = da.Array(whole, name, (*tiles, *((n,) for n in extra)), meta=meta)
    return fields


def _common(many: Sequence[Chunks], shape: tuple[int, ...]) -> Chunks:
    """Along the axes of the points, leaving out those over which an array broadcasts."""
    return common(
        [
            tuple(own if sum(own) == n else (n,) for own, n in zip(chunks, shape, strict=False))
            for chunks in many
        ]
    )


def _fitted(pieces: Chunks, shape: tuple[int, ...]) -> Chunks:
    return tuple(own if sum(own) == n else (1,) for own, n in zip(pieces, shape, strict=False))


def _fewer(tiles: Chunks, field_bytes: int) -> Chunks:
    """Very many small chunks are joined, or the fields' tasks would outnumber all the others."""
    size = prod(map(max, tiles))
    if prod(map(len, tiles)) <= _MANY_CHUNKS or size > _SMALL_CHUNK:
        return tiles
    joined, factor = [], min(16, _FIELD_BYTES // max(size * field_bytes, 1))
    for sizes in reversed(tiles):
        step = max(min(factor, len(sizes)), 1)
        joined.append(tuple(sum(sizes[i : i + step]) for i in range(0, len(sizes), step)))
        factor //= step
    return tuple(reversed(joined))


def _clipped(block: tuple[int, ...], n_blocks: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(i if n > 1 else 0 for i, n in zip(block, n_blocks, strict=False))


def _nested(ends: Mapping[Key, list[Key]], n_blocks: tuple[int, ...], block: Key) -> list[Any]:
    """A piece's stretches, in a list for each axis that is not one of the points'."""
    if len(block) == len(n_blocks):
        return ends[_clipped(block, n_blocks)]
    return [_nested(ends, n_blocks, (*block, i)) for i in range(n_blocks[len(block)])]


def _keys(head: Key, axes: list[range]) -> Any:
    return [_keys((*head, i), axes[1:]) for i in axes[0]] if axes else head


def _analyse(task: Any, centre: list[bool], shape: Any, arrays: list[Any], extra: Any) -> Any:
    return task(shape, list(map(_whole, centre, arrays)), extra)


def _whole(centre: bool, parts: list[Any]) -> Any:
    if isinstance(parts[0], list):
        return [_whole(centre, own) for own in parts]
    return joined(centre, parts)


def _field(name: Any, pieces: Any, axis: int = 0) -> Any:
    if not isinstance(pieces, list):
        return pieces[name]
    parts = [_field(name, own, axis + 1) for own in pieces]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)
