"""Variables as other libraries hand them over, made into plain numbers with NaN where missing."""

import sys
from collections.abc import Hashable
from functools import partial
from math import prod
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xerr._chunked.arrays import unmasked
from xerr._chunked.limits import check_memory
from xerr._messages import listed, warn

# What NetCDF reads where nothing was written. xarray masks it only if the file declares it.
_UNWRITTEN = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_UNWRITTEN |= {"i2": -(2**15) + 1, "i4": -(2**31) + 1, "i8": -(2**63) + 2}
_UNWRITTEN |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}


def as_dataset(obj: xr.DataArray | xr.Dataset) -> xr.Dataset:
    if isinstance(obj, xr.Dataset):
        return obj
    name = "value" if obj.name is None else obj.name
    return obj.drop_vars([name], errors="ignore").to_dataset(name=name)  # it may be a coordinate


def without_units(variable: xr.Variable) -> tuple[xr.Variable, Any]:
    """A Pint quantity as numbers with the attribute `units`, and one of those units."""
    data = variable.data
    if not hasattr(data, "magnitude"):
        return variable, None
    attrs = {**variable.attrs, "units": str(data.units)}
    return xr.Variable(variable.dims, data.magnitude, attrs), type(data)(1.0, data.units)


def plain_numbers(result: xr.Dataset) -> xr.Dataset:
    """A result that was given Pint's units, with those as attributes again."""
    if "pint" not in sys.modules:  # to look at the data would load a result from its file
        return result
    bare = {k: v for k, v in result.data_vars.variables.items() if "units" not in v.attrs}
    return result.assign({k: without_units(v)[0] for k, v in bare.items()})


def index_of(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> pd.Index:
    """The labels along `dim`, whatever index they have, if any. Without labels, the positions."""
    if isinstance(index := obj.xindexes.get(dim), xr.indexes.PandasIndex):
        return index.to_pandas_index()
    if dim not in obj.coords or obj[dim].dims != (dim,):
        return pd.RangeIndex(obj.sizes[dim])
    return xr.IndexVariable([dim], without_units(obj[dim].variable)[0].values).to_index()


def is_zero_masked(variable: xr.Variable) -> bool:
    """Zarr's format 2 fills with 0 by default, and xarray then reads every 0 as missing."""
    return "compressors" in variable.encoding and variable.encoding.get("_FillValue", 1) == 0


def unwritten(variable: xr.Variable) -> tuple[float, float] | None:
    """The value that an unwritten record of a NetCDF variable has, and its rounding."""
    encoding = variable.encoding
    declared = {"_FillValue", "_Unsigned", "compressors"} & {*encoding, *variable.attrs}
    if declared or (fill := _UNWRITTEN.get(np.dtype(encoding.get("dtype", "?")).str[1:])) is None:
        return None
    scale, rounding = encoding.get("scale_factor", 1), 1e30 if isinstance(fill, float) else 0.5
    return fill * float(scale) + encoding.get("add_offset", 0), abs(scale) * rounding


def samples(name: Hashable, variable: xr.Variable, as_floats: bool = False) -> xr.Variable:
    """The numbers of a variable. Masked chunks become NaN as they are reduced, or `as_floats`."""
    if is_zero_masked(variable):
        warn(
            f"{name!r} is from a Zarr store whose fill value is 0, so xarray reads its zeros "
            "as missing. If they are data, open the store with mask_and_scale=False."
        )
    stored = variable.encoding.get("chunksizes") or variable.encoding.get("chunks") or ()
    size = max(prod(stored), prod(map(max, variable.chunks or ())))
    way_out = "Store or open the data in smaller chunks"
    check_memory(size * variable.dtype.itemsize, f"One chunk of {name!r}", way_out, allowance=2)
    if variable.chunks is not None and dask.config.get("array.query-planning", None):
        raise NotImplementedError(
            "xerr does not work with Dask's array query planning. "
            "Unset 'array.query-planning' in Dask's configuration, and start Python anew."
        )
    fill, (variable, _) = unwritten(variable), without_units(variable)
    if variable.dtype.kind not in "biuf" or (fill is None and not as_floats):
        return variable
    dtype = variable.dtype if variable.dtype.kind == "f" and not as_floats else np.dtype(float)
    data, convert = variable.data, partial(_with_nan, fill, dtype)
    if variable.chunks is None:
        return xr.Variable(variable.dims, convert(data), variable.attrs)
    meta = np.empty((0,) * data.ndim, dtype)
    return xr.Variable(variable.dims, data.map_blocks(convert, meta=meta), variable.attrs)


def _with_nan(fill: tuple[float, float] | None, dtype: Any, block: Any) -> Any:
    block = unmasked(block).astype(dtype, copy=False)
    if fill is None:
        return block
    is_unwritten = (block >= fill[0] - fill[1]) & (block <= fill[0] + fill[1])
    return np.where(is_unwritten, dtype.type("nan"), block) if is_unwritten.any() else block


def numeric(obj: xr.Dataset, dim: Hashable, spread: set[Hashable]) -> dict[Hashable, xr.Variable]:
    """The variables of real numbers along `dim`. They may be repeated along those of `spread`."""
    along = {name: v for name, v in obj.data_vars.variables.items() if dim in v.dims}
    # Masks would be lost in the repeating.
    along = {k: samples(k, v, as_floats=not spread <= {*v.dims}) for k, v in along.items()}
    if complex_names := [name for name, v in along.items() if v.dtype.kind == "c"]:
        raise TypeError(
            f"Complex data have no single error bar: {listed(complex_names)}. "
            "Analyse .real and .imag as two variables."
        )
    if not (found := {name: v for name, v in along.items() if v.dtype.kind in "biuf"}):
        raise TypeError(f"No variable along {dim!r} holds real numbers; convert with .astype.")
    return found
