"""Apply a function to the summaries of all series, whether they are chunked or in memory."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from operator import itemgetter
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
from dask.base import tokenize
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from xerr._chunked.limits import check_memory
from xerr._chunked.pieces import Chunks, common, slices
from xerr._chunked.reduction import Reduction
from xerr._chunked.samples import Samples
from xerr._chunked.tree import leaf_chunks, piece_chunks, summary_tree
from xerr._kernels.reducing.summary import side_by_side

Array = Any  # NumPy or Dask
Fields = dict[Any, NDArray[Any]]
Forms = Mapping[Any, tuple[tuple[int, ...], type]]  # each field's shape at one point, and its type

_WORKING_COPIES = 4  # of a series' summary, while it is merged and analysed


def apply(
    function: Callable[..., Fields],
    arrays: Sequence[Array],
    reduction: Reduction,
    forms: Forms,
    n_axes: int | None = None,
    extra: Sequence[Array] = (),
    n_replicates: int = 0,
    way_out: str = "Ask for fewer bins or lags",
) -> dict[Any, Array]:
    """The fields that `function(summary, *extra)` gives, for pieces of the first `n_axes` axes.

    `arrays` have the axes (*points, *others, chain, time); by default each series is a point.
    The summary has the axes (point, series, chain), with the series of one array after another's.
    `extra` arrays broadcast over the points. `function` holds `n_replicates` at each of them.
    """
    arrays = [Samples.of(array) for array in arrays]
    reduction = replace(reduction, is_weighted=not {"weights", "cell"}.isdisjoint(arrays[0].arrays))
    if record := arrays[0].record:
        reduction.check_stored(record)
        reduction = replace(reduction, is_weighted=record.is_weighted)
    n_axes = arrays[0].ndim - 2 if n_axes is None else n_axes
    shape, n_chains = arrays[0].shape[:n_axes], arrays[0].shape[-2]
    n_bytes = n_chains * reduction.n_bytes(reduction.grid.n)
    what = f"A series with {n_chains * reduction.grid.size:,} bins"
    what += f" and {reduction.n_lags:,} lags" if reduction.n_lags else ""
    check_memory(_WORKING_COPIES * n_bytes, what, way_out)
    check_memory(64 * n_replicates, f"{n_replicates:,} replicates", "Ask for fewer")
    is_lazy = arrays[0].is_lazy
    if not prod(shape):
        zeros = da.zeros if is_lazy else np.zeros
        return {name: zeros(shape + own, dtype=dtype) for name, (own, dtype) in forms.items()}

    n_series = sum(prod(array.shape[n_axes:-2]) for array in arrays)
    cost = max(n_series * max(n_bytes, 8192), 16 * n_replicates)
    times = [array.slowest[..., 0] for array in arrays if array.slowest is not None]
    task, extra = _Task(function, forms, n_axes, len(arrays), len(times)), [*times, *extra]
    if not is_lazy:
        pieces = piece_chunks(tuple((n,) for n in shape), cost)
        return _in_memory(task, arrays, reduction, extra, pieces)
    pieces = piece_chunks(common([leaf_chunks(a, reduction)[:n_axes] for a in arrays]), cost)
    return _lazily(task, [summary_tree(a, reduction, pieces) for a in arrays], extra, pieces)


@dataclass(frozen=True)
class _Task:
    function: Callable[..., Fields]
    forms: Forms
    n_axes: int
    n_summaries: int
    n_times: int  # the first extra arrays hold the slowest time of each summary's series

    @np.errstate(all="ignore")  # trouble in a series shows in its flags
    def __call__(self, *blocks: Any) -> Fields:
        n_axes, whole = self.n_axes, [_joined(block, self.n_axes) for block in blocks]
        summaries, shape = whole[: self.n_summaries], whole[0].shift.shape[:n_axes]
        extra = [np.broadcast_to(a, shape + np.shape(a)[n_axes:]) for a in whole[len(summaries) :]]
        for i, own in enumerate(summaries[: self.n_times]):
            summaries[i] = replace(own, slowest=np.broadcast_to(extra.pop(0), own.shift.shape))
        flat = [own.reshape(prod(shape), prod(own.shift.shape[n_axes:-1])) for own in summaries]
        found = self.function(side_by_side(flat, 1), *extra)
        return {k: found[k].reshape(shape + own).astype(t) for k, (own, t) in self.forms.items()}


def _joined(block: Any, axis: int) -> Any:
    """Dask hands over a list of blocks for each axis that is not one of the points'."""
    if not isinstance(block, list):
        return block
    parts = [_joined(part, axis + 1) for part in block]
    return side_by_side(parts, axis)


def _lazily(task: _Task, trees: list[da.Array], extra: Sequence[Array], pieces: Chunks) -> Fields:
    """In blockwise layers, which are cheap to build, and fuse with the reading where they can."""
    inputs: list[Any] = []
    points, fields = tuple(map(str, range(task.n_axes))), {}
    for i, array in enumerate([*trees, *map(da.asarray, extra)]):
        if i >= len(trees):
            chunks = [c if sum(c) == n else -1 for c, n in zip(pieces, array.shape, strict=False)]
            array = array.rechunk((*chunks, *[-1] * (array.ndim - len(chunks))), method="tasks")
        inputs += [array, (*points, *(f"{i}.{j}" for j in range(task.n_axes, array.ndim)))]
    token = tokenize(task, [array.name for array in inputs[::2]])
    layer = partial(da.blockwise, align_arrays=False)
    meta: NDArray[Any] = np.empty((0,) * task.n_axes, object)
    found = layer(task, points, *inputs, name=f"xerr-analyse-{token}", meta=meta)
    for i, (name, (own, dtype)) in enumerate(task.forms.items()):
        new = {f"new {j}": size for j, size in enumerate(own)}
        meta, key = np.empty((0,) * (task.n_axes + len(own)), dtype), f"xerr-field-{i}-{token}"
        axes = (*points, *new)
        fields[name] = layer(
            itemgetter(name), axes, found, points, name=key, new_axes=new, meta=meta
        )
    return fields


def _in_memory(
    task: _Task,
    arrays: Sequence[Samples],
    reduction: Reduction,
    extra: Sequence[Array],
    pieces: Chunks,
) -> Fields:
    shape = tuple(map(sum, pieces))
    extra = [np.broadcast_to(array, shape + np.shape(array)[len(shape) :]) for array in extra]

    @np.errstate(all="ignore")
    def analyse(where: tuple[slice, ...]) -> Fields:
        parts, n = (array.part(where) for array in arrays), reduction.grid.n
        summaries = (reduction(own, 0, n) for own in parts)
        return task(*summaries, *(array[where] for array in extra))

    first, *others = places = list(slices(pieces))
    if not others:
        return analyse(first)
    fields: Fields = {k: np.empty(shape + own, dtype) for k, (own, dtype) in task.forms.items()}

    def fill(where: tuple[slice, ...]) -> None:
        for name, values in analyse(where).items():
            fields[name][where] = values

    # On this process's threads whatever Dask's scheduler or pool, since the data are here.
    graph = {f"piece-{i}": (partial(fill, where),) for i, where in enumerate(places)}
    with ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT) as threads:
        dask.threaded.get(graph, list(graph), pool=threads)
    return fields
