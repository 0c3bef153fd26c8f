"""The arrays that make up one variable's samples, and elementwise steps on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from xerr._chunked.pieces import Chunks, Positions
from xerr._kernels.reducing.records import Record
from xerr._kernels.reducing.summary import Visits

NOTES = ("slowest", "centre", "group")  # one value for each series, which goes into its summary


def unmasked(block: Any) -> Any:
    """With NaN where it is masked. A Dask array may have such chunks without saying so."""
    is_masked = isinstance(block, np.ma.MaskedArray)
    return block.astype(float).filled(np.nan) if is_masked else np.asarray(block)


def as_floats(block: Any) -> Any:
    """Numbers become float64. A record of several, such as a pilot, stays as it is."""
    return block if block.dtype.names else block.astype(float, copy=False)


def cut(where: tuple[slice, ...], array: Any) -> Any:
    """Slices of the first axes, but for those over which the array broadcasts."""
    pairs = zip(where, array.shape, strict=False)
    return array[(*(own if size > 1 else slice(None) for own, size in pairs), ...)]


def joined_in_time(blocks: list[Any]) -> Any:
    """Blocks that hold a few steps of many series are joined without being transposed."""
    first = blocks[0]
    if len(blocks) == 1:
        return first
    if first.shape[-1] > 1 and first.strides[-1] == first.itemsize:
        return np.concatenate(blocks, -1)
    found = np.empty(
        (sum(block.shape[-1] for block in blocks), *first.shape[:-1]), np.result_type(*blocks)
    )
    return np.concatenate(blocks, -1, out=np.moveaxis(found, 0, -1))


@dataclass(frozen=True, eq=False)
class SampleArrays:
    """NumPy or Dask arrays that broadcast together, with the axes (..., *averaged, chain, time).

    The same class describes a whole archive and one chunk of it.
    """

    values: Any
    weights: Any = None  # they may have length 1 along any axis but time
    is_log: bool = False
    is_spoilt_by_inf: bool = False  # infinity may stand for a NaN that is not to be skipped
    n_averaged: int = 0  # the axes that are yet to be averaged at each step
    # If there are `features`, `features(values, *others)` gives the series that are summed.
    others: tuple[Any, ...] = ()
    features: Callable[..., list[Any]] | None = None
    # A step that is put off until a task holds whole series, with all their chains.
    when_whole: Callable[["SampleArrays"], "SampleArrays"] | None = None
    # For a histogram, a series is `height` where the values are its `cell`, and 0 elsewhere.
    cell: Any = None
    height: Any = None
    record: Record | None = None  # the values are stored summaries, with this in place of time
    # These are described in `Summary`.
    slowest: Any = None
    centre: Any = None
    group: Any = None
    visits: Visits | None = None

    @property
    def arrays(self) -> dict[Any, Any]:
        """By the name of their field, or their position among the others."""
        own = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray | da.Array)}
        return own | dict(enumerate(self.others))

    def with_arrays(self, arrays: Mapping[Any, Any]) -> "SampleArrays":
        others = tuple(arrays.get(i, own) for i, own in enumerate(self.others))
        return replace(
            self, others=others, **{k: v for k, v in arrays.items() if isinstance(k, str)}
        )

    def without_notes(self) -> "SampleArrays":
        cleared: dict[str, Any] = dict.fromkeys([*NOTES, "visits"])
        return replace(self, **cleared)

    def map(self, function: Callable[[Any], Any]) -> "SampleArrays":
        return self.with_arrays({name: function(array) for name, array in self.arrays.items()})

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, (self.values, self.cell, *self.others)))

    @property
    def chunks(self) -> Chunks:
        return chunks_of([self.values, *self.others], self.shape)

    @property
    def ndim(self) -> int:
        return self.values.ndim

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.values, da.Array)

    @property
    def is_weighted(self) -> bool:
        if self.record:
            return self.record.is_weighted
        return self.weights is not None or self.cell is not None

    @property
    def n_features(self) -> int:
        if self.features is None:
            return 0
        with np.errstate(all="ignore"):
            return len(self.features(*(as_floats(np.zeros(1, a.dtype)) for a in self.inputs)))

    @property
    def inputs(self) -> tuple[Any, ...]:
        return self.values, *self.others

    def part(self, where: tuple[slice, ...]) -> "SampleArrays":
        """Those in slices of the first axes."""
        return self.map(partial(cut, where))

    def __sizeof__(self) -> int:
        # Dask's workers spill by this figure.
        return sum(array.nbytes for array in self.arrays.values())

    def changed(self, function: Callable[..., Any], *more: Any, **how: Any) -> "SampleArrays":
        """With the values `function(values, *more)`, element by element."""
        return replace(self, values=elementwise(function, self.values, *more, **how))


def elementwise(
    function: Callable[..., Any], *arrays: Any, dtype: Any = float, timed: bool = False
) -> Any:
    """For arrays with the same axes. A mask becomes NaN, and NumPy does not warn.

    If `timed`, the function also gets the positions along the last axis.
    """
    task, sizes = partial(_quietly, function, dtype), np.broadcast_shapes(*map(np.shape, arrays))
    if not (lazy := [array for array in arrays if isinstance(array, da.Array)]):
        return task(*arrays, *([np.arange(sizes[-1])] if timed else []))
    chunks = chunks_of(lazy, sizes)
    if timed:
        task = partial(_timed, task, Positions(chunks[-1]))
    blocks, meta = (
        (rechunked(chunks, array) for array in arrays),
        np.empty((0,) * len(sizes), dtype),
    )
    return da.map_blocks(task, *blocks, chunks=chunks, meta=meta)


@np.errstate(all="ignore")
def _quietly(function: Callable[..., Any], dtype: Any, *blocks: Any) -> Any:
    return function(*map(unmasked, blocks)).astype(dtype, copy=False)


def _timed(task: Callable[..., Any], time: Positions, *blocks: Any, block_id: Any = ()) -> Any:
    return task(*blocks, time.of(block_id[-1]))


def rechunked(chunks: Chunks, array: Any) -> da.Array:
    """In these chunks, along the axes that it does not broadcast over."""
    own = tuple(c if sum(c) == n else (n,) for c, n in zip(chunks, array.shape, strict=True))
    if not isinstance(array, da.Array):
        return as_lazy(array, own)
    if own == array.chunks:
        return array
    return array.rechunk(own, block_size_limit=32 << 20, method="tasks")


def chunks_of(arrays: Any, shape: tuple[int, ...]) -> Chunks:
    """Along each axis, those of the first Dask array that does not broadcast over it."""
    lazy = [array for array in arrays if isinstance(array, da.Array)]
    return tuple(
        next((a.chunks[i] for a in lazy if a.shape[i] == n), (n,)) for i, n in enumerate(shape)
    )


def as_lazy(array: Any, chunks: Any = -1) -> da.Array:
    """Dask's own token ignores strides, and so cannot tell a square array from its transpose."""
    if isinstance(array, da.Array):
        return array
    array = np.asanyarray(array)
    name = f"xerr-array-{tokenize(array, array.strides, chunks)}"
    return da.from_array(array, chunks, name=name)


def packed(fields: Mapping[str, Any], shape: tuple[int, ...]) -> Any:
    """One array of records. A field has the axes of `shape`, and may have more after them."""
    kinds = [(k, v.dtype, v.shape[len(shape) :]) for k, v in fields.items()]
    records = np.empty(shape, kinds)
    for name, values in fields.items():
        records[name] = values
    return records
