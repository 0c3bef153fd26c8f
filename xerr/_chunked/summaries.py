"""Apply a function to every series of an array, whether it is chunked or in memory."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
from dask.base import tokenize
from numpy.typing import NDArray

from xerr._chunked.limits import check_memory
from xerr._chunked.pieces import slices
from xerr._chunked.reduction import Reduction
from xerr._chunked.tree import piece_chunks, summary_tree
from xerr._kernels.grid import Grid
from xerr._kernels.record import records
from xerr._kernels.summary import Summary

Array = Any  # NumPy or Dask
_BATCH = 16  # series prepared together: few enough to stay in the cache
_WORKING_COPIES = 4  # of a series' summary, while it is merged and analysed


class Summaries:
    """The series of `data`, whose axes are (..., chain, time), after one reduction."""

    def __init__(self, data: Array, reduction: Reduction, way_out: str = "Lower max_bins") -> None:
        *_, n_chains, n = data.shape
        what = f"A series with {n_chains * reduction.grid.size:,} bins"
        if reduction.n_lags:
            what += f" and {reduction.n_lags:,} lags"
        check_memory(_WORKING_COPIES * n_chains * reduction.n_bytes(n), what, way_out)
        self.data, self.reduction = data, reduction
        if isinstance(data, da.Array):
            self._tree = summary_tree(data, reduction)
            self.chunks = self._tree.chunks
        else:
            self._tree = None
            self.chunks = piece_chunks(tuple((size,) for size in data.shape), reduction)

    def map(
        self, function: Callable[..., Any], width: int, *extra: Array, dtype: type = float
    ) -> Array:
        """`width` numbers for each series, from `function(record, *rows)`.

        Each of `extra` gives one row for each series, and broadcasts over the series' axes.
        If `function` has a method `prepare`, that sees the records first, some at a time.
        """
        task = partial(_each_series, function, self.reduction.grid, width, dtype)
        if self._tree is None:
            return self._map_in_memory(task, width, extra, dtype)
        arrays = [self._align(da.asarray(array)) for array in extra]
        name = f"xerr-analyse-{tokenize(self._tree.name, task, *(a.name for a in arrays))}"
        series = tuple(range(self._tree.ndim))
        pairs = [item for k, array in enumerate(arrays) for item in (array, (*series, -2 - k))]
        options = {"new_axes": {-1: width}, "align_arrays": False, "concatenate": True}
        meta: NDArray[Any] = np.empty((0,) * (len(series) + 1), dtype)
        return da.blockwise(
            task, (*series, -1), self._tree, series, *pairs, name=name, meta=meta, **options
        )

    def _align(self, array: da.Array) -> da.Array:
        shape, chunks = (*self.data.shape[:-2], array.shape[-1]), (*self.chunks, array.shape[-1:])
        own = [c if sum(c) == size else -1 for c, size in zip(chunks, array.shape, strict=True)]
        return da.broadcast_to(array.rechunk(tuple(own), method="tasks"), shape, chunks)

    def _map_in_memory(
        self, task: Callable[..., Any], width: int, extra: tuple[Array, ...], dtype: type
    ) -> NDArray[Any]:
        shape = self.data.shape[:-2]
        arrays = [np.broadcast_to(array, (*shape, array.shape[-1])) for array in extra]
        result = np.empty((*shape, width), dtype)

        def fill(where: tuple[slice, ...]) -> None:
            with np.errstate(all="ignore"):
                summary = self.reduction(self.data[where], 0, self.reduction.grid.n)
                summary = summary.pooled() if self.reduction.centre else summary
            result[where] = task(summary, *(array[where] for array in arrays))

        pieces = list(slices(self.chunks))
        if len(pieces) == 1:
            fill(pieces[0])
        else:  # on this process's threads even beside a cluster, since the data are here
            graph = {f"piece-{i}": (partial(fill, where),) for i, where in enumerate(pieces)}
            dask.threaded.get(graph, list(graph))
        return result


def _each_series(
    function: Callable[..., Any],
    grid: Grid,
    width: int,
    dtype: type,
    summary: Summary,
    *extra: Array,
) -> NDArray[Any]:
    result: NDArray[Any] = np.empty((*summary.shift.shape[:-1], width), dtype)
    with np.errstate(all="ignore"):  # trouble in a series shows in its flags
        waiting = records(summary, grid)
        while batch := dict(islice(waiting, _BATCH)):
            if hasattr(function, "prepare"):
                function.prepare(list(batch.values()))
            for i, record in batch.items():
                result[i] = function(record, *(array[i] for array in extra))
    return result
