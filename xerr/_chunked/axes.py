"""Indexing that costs nothing to build. Dask's own slicing writes out one task per chunk."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize


def arranged(data: Any, axes: Sequence[int | None]) -> Any:
    """`data` with its axes in this order, and a new one of length 1 for each None, in one step."""
    if list(axes) == list(range(data.ndim)):
        return data
    if not isinstance(data, da.Array):
        return _arranged(axes, data)
    indices = [-1 - i if axis is None else axis for i, axis in enumerate(axes)]
    return da.blockwise(
        partial(_arranged, tuple(axes)),
        indices,
        data,
        range(data.ndim),
        new_axes={index: 1 for index in indices if index < 0},
        align_arrays=False,
        meta=np.empty((0,) * len(axes), data.dtype),
        name=f"xerr-arrange-{tokenize(data.name, list(axes))}",
    )


def _arranged(axes: Sequence[int | None], block: Any) -> Any:
    block = block.transpose([axis for axis in axes if axis is not None])
    return block[tuple(None if axis is None else slice(None) for axis in axes)]
