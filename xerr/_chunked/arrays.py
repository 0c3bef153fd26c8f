"""Samples that carry more than their values. Plain arrays stand for those that do not."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from xerr._chunked.pieces import Chunks, Positions
from xerr._kernels.reducing.records import Record


def unmasked(block: Any) -> Any:
    """With NaN where it is masked. A Dask array may have such chunks without saying so."""
    is_masked = isinstance(block, np.ma.MaskedArray)
    return block.astype(float).filled(np.nan) if is_masked else np.asarray(block)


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
class Samples:
    """Arrays with the axes (..., chain, time), all NumPy or all Dask, that broadcast together.

    The weights may have length 1 along any axis but time.
    """

    values: Any
    weights: Any = None
    is_log: bool = False
    slowest: Any = None  # the run's slowest decay time, in samples
    # For a histogram, a series is `height` where the values are its `cell`, and 0 elsewhere.
    cell: Any = None
    height: Any = None
    record: Record | None = None  # the values are stored summaries, with this in place of time

    @classmethod
    def of(cls, array: Any) -> "Samples":
        return array if isinstance(array, cls) else cls(array)

    @property
    def arrays(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray | da.Array)}

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.values.shape, np.shape(self.cell))

    @property
    def chunks(self) -> Chunks:
        pairs = zip(self.values.chunks, self.shape, strict=True)
        return tuple(own if sum(own) == size else (size,) for own, size in pairs)

    @property
    def ndim(self) -> int:
        return self.values.ndim

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.values, da.Array)

    def plain(self) -> Any:
        """The values alone if there is nothing else, so that nothing is dropped unnoticed."""
        return self.values if len(self.arrays) == 1 and self.record is None else self

    def map(self, function: Callable[[Any], Any]) -> "Samples":
        return replace(self, **{name: function(array) for name, array in self.arrays.items()})

    def part(self, where: tuple[slice, ...]) -> "Samples":
        """Those in slices of the first axes."""
        return self.map(partial(cut, where))

    def __sizeof__(self) -> int:
        # Dask's workers spill by this figure.
        return sum(array.nbytes for array in self.arrays.values())

    def changed(self, function: Callable[..., Any], *more: Any, **how: Any) -> "Samples":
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
    chunks = tuple(
        next((a.chunks[i] for a in lazy if a.shape[i] == n), (n,)) for i, n in enumerate(sizes)
    )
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
        return da.from_array(array, own)
    if own == array.chunks:
        return array
    return array.rechunk(own, block_size_limit=32 << 20, method="tasks")
