"""Indexing that costs nothing to build. Dask's own slicing writes out one task per chunk."""

from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize


def with_one_chain(data: Any) -> Any:
    """`data[..., None, :]`."""
    if not isinstance(data, da.Array):
        return data[..., None, :]
    *series, time = range(data.ndim)
    meta, name = np.empty((0,) * (data.ndim + 1), data.dtype), f"xerr-chain-{tokenize(data.name)}"
    options = {"new_axes": {-1: 1}, "align_arrays": False, "meta": meta, "name": name}
    return da.blockwise(
        np.expand_dims, (*series, -1, time), data, (*series, time), -2, None, **options
    )
