"""Apply a function to the summaries of all series, whether they are chunked or in memory."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from math import prod
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
from dask.base import tokenize
from numpy.typing import NDArray

from xerr._chunked.limits import check_memory
from xerr._chunked.pieces import Chunks, common, slices
from xerr._chunked.reduction import Reduction
from xerr._chunked.tree import leaf_chunks, piece_chunks, summary_tree
from xerr._kernels.reducing.summary import Summary, side_by_side

Array = Any  # NumPy or Dask
Fields = dict[Any, NDArray[Any]]
Forms = Mapping[Any, tuple[tuple[int, ...], type]]  # each field's shape at one point, and its type

_WORKING_COPIES = 4  # of a series' summary, while it is merged and analysed


def apply(
    function: Callable[..., Fields],
    arrays: Sequence[Array],
    reduction: Reduction,
    forms: Forms,
    *,
    n_axes: int | None = None,
    extra: Sequence[Array] = (),
    n_numbers: int = 0,
    way_out: str = "Ask for fewer bins or lags",
) -> dict[Hashable, Array]:
    """The fields that `function(summary, *extra)` gives, for pieces of the first `n_axes` axes.

    `arrays` have the axes (*points, *others, chain, time); by default each series is a point.
    The summary has the axes (point, series, chain), with the series of one array after another's.
    `extra` arrays broadcast over the points. `function` makes `n_numbers` replicates at each.
    """
    n_axes = arrays[0].ndim - 2 if n_axes is None else n_axes
    shape, n_bytes = arrays[0].shape[:n_axes], reduction.n_bytes(reduction.grid.n)
    n_chains = arrays[0].shape[-2]
    what = f"A series with {n_chains * reduction.grid.size:,} bins"
    what += f" and {reduction.n_lags:,} lags" if reduction.n_lags else ""
    check_memory(_WORKING_COPIES * n_chains * n_bytes, what, way_out)
    check_memory(64 * n_numbers, f"{n_numbers:,} replicates", "Ask for fewer")
    is_lazy = isinstance(arrays[0], da.Array)
    if not prod(shape):
        zeros = da.zeros if is_lazy else np.zeros
        return {name: zeros(shape + own, dtype=dtype) for name, (own, dtype) in forms.items()}

    n_series = sum(prod(array.shape[n_axes:-2]) for array in arrays)
    cost = max(n_series * max(n_chains * n_bytes, 8192), 16 * n_numbers, 1)
    task = partial(_task, function, forms, n_axes)
    if not is_lazy:
        return _in_memory(
            task, arrays, reduction, forms, extra, piece_chunks(tuple((n,) for n in shape), cost)
        )

    pieces = piece_chunks(common([leaf_chunks(a, reduction)[:n_axes] for a in arrays]), cost)
    inputs = [summary_tree(array, reduction, pieces) for array in arrays]
    for array in map(da.asarray, extra):
        chunks = [own if sum(own) == n else -1 for own, n in zip(pieces, array.shape, strict=False)]
        inputs.append(
            array.rechunk(
                dict.fromkeys(range(array.ndim), -1) | dict(enumerate(chunks)), method="tasks"
            )
        )
    # Blockwise layers are cheap to build, and fuse with the reading where nothing is merged.
    points, token = tuple(map(str, range(n_axes))), tokenize(task, [array.name for array in inputs])
    indices = [
        (*points, *(f"{i}.{j}" for j in range(n_axes, a.ndim))) for i, a in enumerate(inputs)
    ]
    pairs = [item for pair in zip(inputs, indices, strict=True) for item in pair]
    options: dict[str, Any] = {"align_arrays": False, "meta": np.empty((0,) * n_axes, object)}
    found = da.blockwise(
        partial(_nested, task, n_axes, len(arrays)),
        points,
        *pairs,
        name=f"xerr-analyse-{token}",
        **options,
    )
    fields = {}
    for i, (name, (own, dtype)) in enumerate(forms.items()):
        new = {f"new {j}": size for j, size in enumerate(own)}
        options |= {"new_axes": new, "meta": np.empty((0,) * (n_axes + len(own)), dtype)}
        field = partial(_field, name)
        fields[name] = da.blockwise(
            field, (*points, *new), found, points, name=f"xerr-field-{i}-{token}", **options
        )
    return fields


def _in_memory(
    task: Callable[..., Fields],
    arrays: Sequence[Array],
    reduction: Reduction,
    forms: Forms,
    extra: Sequence[Array],
    pieces: Chunks,
) -> dict[Hashable, Array]:
    shape = tuple(map(sum, pieces))
    fields = {name: np.empty(shape + own, dtype) for name, (own, dtype) in forms.items()}

    @np.errstate(all="ignore")
    def fill(where: tuple[slice, ...]) -> None:
        summaries = [reduction(array[where], 0, reduction.grid.n) for array in arrays]
        own = [
            array[
                tuple(s if n > 1 else slice(None) for s, n in zip(where, array.shape, strict=False))
            ]
            for array in extra
        ]
        for name, values in task(summaries, own).items():
            fields[name][where] = values

    places = list(slices(pieces))
    if len(places) == 1:
        fill(places[0])
    else:  # on this process's threads even beside a cluster, since the data are here
        graph = {f"piece-{i}": (partial(fill, where),) for i, where in enumerate(places)}
        dask.threaded.get(graph, list(graph))
    return fields


@np.errstate(all="ignore")  # trouble in a series shows in its flags
def _task(
    function: Callable[..., Fields],
    forms: Forms,
    n_axes: int,
    parts: list[Summary],
    extra: list[Array],
) -> Fields:
    shape = parts[0].shift.shape[:n_axes]
    flat = [part.reshape(prod(shape), prod(part.shift.shape[n_axes:-1])) for part in parts]
    extra = [np.broadcast_to(array, shape + np.shape(array)[n_axes:]) for array in extra]
    found = function(side_by_side(flat, 1), *extra)
    return {k: found[k].reshape(shape + own).astype(dtype) for k, (own, dtype) in forms.items()}


def _nested(task: Callable[..., Fields], n_axes: int, n_arrays: int, *blocks: Any) -> Fields:
    """Dask hands over a list of blocks for each axis that is not one of the points'."""

    def whole(block: Any, axis: int) -> Any:
        if not isinstance(block, list):
            return block
        parts = [whole(part, axis + 1) for part in block]
        return parts[0] if len(parts) == 1 else side_by_side(parts, axis)

    joined = [whole(block, n_axes) for block in blocks]
    return task(joined[:n_arrays], joined[n_arrays:])


def _field(name: Hashable, fields: Fields) -> NDArray[Any]:
    return fields[name]
