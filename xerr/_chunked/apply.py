"""Apply a function to the summaries of all series, whether they are chunked or in memory."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from math import prod
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from xerr._chunked import graph
from xerr._chunked.arrays import NOTES, SampleArrays, cut
from xerr._chunked.limits import check_memory
from xerr._chunked.pieces import refine, slices
from xerr._chunked.reduction import Reduction
from xerr._chunked.tree import Stretch
from xerr._kernels.reducing.summary import Summary, Visits, side_by_side

Array = Any  # NumPy or Dask
Fields = dict[Any, NDArray[Any]]
Forms = Mapping[Any, tuple[tuple[int, ...], type]]  # each field's shape at one point, and its type
Source = tuple[
    Sequence[SampleArrays], Reduction
]  # the arrays of one simulation, which share their bins

_WORKING_COPIES = 4  # of a series' summary, while it is merged and analysed
_BATCH_BYTES = 32 << 20  # of the bins or replicates that the function gets at once
_SERIES_BYTES = 3072  # what the analysis of a series takes, however few its bins are
_FEWER_BINS = "Ask for fewer bins or lags"


def apply(
    function: Callable[..., Fields],
    arrays: Sequence[SampleArrays],
    reduction: Reduction,
    forms: Forms,
    n_axes: int | None = None,
    extra: Sequence[Array] = (),
    n_replicates: int = 0,
    way_out: str = _FEWER_BINS,
) -> dict[Any, Array]:
    """The fields that `function(summary, *extra)` gives, for batches of the first `n_axes` axes.

    `arrays` have the axes (*points, *others, chain, time); by default each series is a point.
    The summary has the axes (point, series, chain), with the series of one array after another's.
    `extra` arrays broadcast over the points. `function` holds `n_replicates` at each of them.
    """
    n_axes = arrays[0].ndim - 2 if n_axes is None else n_axes
    sources, task = [(arrays, reduction)], partial(_of_one_source, function)
    return apply_to_sources(task, sources, forms, n_axes, extra, n_replicates, way_out)


def _of_one_source(function: Callable[..., Fields], summaries: list[Summary], *extra: Any) -> Any:
    return function(summaries[0], *extra)


def apply_to_sources(
    function: Callable[..., Fields],
    sources: Sequence[Source],
    forms: Forms,
    n_axes: int,
    extra: Sequence[Array] = (),
    n_replicates: int = 0,
    way_out: str = _FEWER_BINS,
) -> dict[Any, Array]:
    """As `apply`, but `function` gets a list with the summary of each source.

    An array that has length 1 along an axis of the points serves all of them.
    """
    arrays: list[SampleArrays] = []
    reductions: list[Reduction] = []
    n_bytes = batch_bytes = 0
    for own, reduction in sources:
        reduction = _checked(own[0], reduction, way_out)
        arrays, reductions = [*arrays, *own], reductions + [reduction] * len(own)
        size = own[0].shape[-2] * reduction.n_bytes(reduction.grid.n)
        if own[0].when_whole:  # they are held as they are, and then sorted
            size = max(size, 16 * prod(own[0].shape[-2:]))
        n_series = sum(prod(array.shape[n_axes:-2]) for array in own)
        n_bytes += n_series * size
        batch_bytes += n_series * (size + _SERIES_BYTES)
    check_memory(64 * n_replicates, f"{n_replicates:,} replicates", "Ask for fewer")
    shape = np.broadcast_shapes(*(array.shape[:n_axes] for array in arrays))
    is_lazy = any(array.is_lazy for array in arrays)
    if not prod(shape):
        zeros = da.zeros if is_lazy else np.zeros
        return {name: zeros(shape + own, dtype=dtype) for name, (own, dtype) in forms.items()}

    batch = _BATCH_BYTES // max(batch_bytes, 16 * n_replicates, 1)
    noted = tuple((i, k) for i, own in enumerate(arrays) for k in NOTES if k in own.arrays)
    extra = [*(arrays[i].arrays[name][..., 0] for i, name in noted), *extra]
    visits = tuple(own.visits for own in arrays)
    edges = (0, *accumulate(len(own) for own, _ in sources))
    task = Task(function, forms, n_axes, tuple(reductions), edges, noted, visits, batch)
    if is_lazy:
        return graph.build(task, arrays, reductions, extra, shape, forms, n_bytes)
    return _in_memory(task, arrays, extra, shape)


def _checked(samples: SampleArrays, reduction: Reduction, way_out: str) -> Reduction:
    """The reduction that suits these samples, if one task can hold what it gives for a series."""
    if samples.record:
        reduction.check_stored(samples.record)
    reduction = replace(reduction, is_weighted=samples.is_weighted, n_features=samples.n_features)
    n_chains = samples.shape[-2]
    what = f"A series with {n_chains * reduction.grid.size:,} bins"
    what += f" and {reduction.n_lags:,} lags" if reduction.n_lags else ""
    check_memory(_WORKING_COPIES * n_chains * reduction.n_bytes(reduction.grid.n), what, way_out)
    return reduction


@dataclass(frozen=True)
class Task:
    """What is done with a piece of the points, a batch at a time."""

    function: Callable[..., Fields]
    forms: Forms
    n_axes: int
    reductions: tuple[Reduction, ...]  # of each array
    edges: tuple[int, ...]  # between the arrays of one source and those of the next
    noted: tuple[tuple[int, str], ...]  # the array and the name of each note, first in `extra`
    visits: tuple[Visits | None, ...]
    batch: int

    @np.errstate(all="ignore")  # trouble in a series shows in its flags
    def __call__(self, shape: tuple[int, ...], arrays: list[Any], extra: Sequence[Any]) -> Fields:
        """Each array is a stretch of all time, or nested lists of such along its other axes."""
        fields: Fields = {k: np.empty(shape + own, t) for k, (own, t) in self.forms.items()}
        for where in slices(refine(tuple((n,) for n in shape), self.batch)):
            size = tuple(own.stop - own.start for own in where)
            pairs = zip(arrays, self.reductions, strict=True)
            summaries = [self._summary(array, how, where, self.n_axes) for array, how in pairs]
            summaries = [own.broadcast_to(size) for own in summaries]
            more = [np.broadcast_to(cut(where, a), size + a.shape[self.n_axes :]) for a in extra]
            for i, name in self.noted:
                summaries[i] = summaries[i].with_notes({name: more.pop(0)}, self.visits[i])
            flat = [
                own.reshape(prod(size), prod(own.shift.shape[len(size) : -1])) for own in summaries
            ]
            found = self.function(
                [side_by_side(flat[a:b], 1) for a, b in pairwise(self.edges)], *more
            )
            for name, (own, _) in self.forms.items():
                fields[name][where] = found[name].reshape(size + own)
        return fields

    def _summary(self, part: Stretch | list, how: Reduction, where: Any, axis: int) -> Summary:
        if isinstance(part, list):
            return side_by_side([self._summary(own, how, where, axis + 1) for own in part], axis)
        if isinstance(part, Summary):
            return part.rearranged(partial(cut, where))
        return how(part.part(where), 0, how.grid.n)


def _in_memory(task: Task, arrays: list[SampleArrays], extra: Sequence[Any], shape: Any) -> Fields:
    extra = [np.asarray(array) for array in extra]
    limit = graph.shared_out(prod(shape), task.batch)
    places = list(slices(refine(tuple((n,) for n in shape), limit)))
    if len(places) == 1:
        return task(shape, arrays, extra)
    fields: Fields = {k: np.empty(shape + own, dtype) for k, (own, dtype) in task.forms.items()}

    def fill(where: tuple[slice, ...]) -> None:
        size, parts = tuple(own.stop - own.start for own in where), [a.part(where) for a in arrays]
        for name, values in task(size, parts, [cut(where, array) for array in extra]).items():
            fields[name][where] = values

    # On this process's threads whatever Dask's scheduler or pool, since the data are here.
    tasks = {f"piece-{i}": (partial(fill, where),) for i, where in enumerate(places)}
    with ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT) as threads:
        dask.threaded.get(tasks, list(tasks), pool=threads)
    return fields
