"""Lists, arrays, Series and DataFrames as labelled samples."""

from collections.abc import Hashable, MutableMapping
from functools import wraps
from numbers import Integral
from typing import Any, cast

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from xerr._options.signatures import F, by_name
from xerr._samples.labels import listed_dims

Plain = np.ndarray | da.Array | pd.Series | pd.DataFrame | list | tuple | range

_OF_DIMS = ("chain_dim", "over", "independent", "pointwise")
_INTERMEDIATES = {
    "GroupBy": 'by, as in xerr.sbootstrap(data, by="time.season")',
    "Resample": 'by, as in xerr.sbootstrap(data, by=xarray.groupers.TimeResampler("10YS"))',
    "Weighted": "weights, as in xerr.sbootstrap(data, weights=w)",
}


def taking_plain(function: F) -> F:
    """The samples and their weights get labels before the function checks its arguments."""

    @wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        samples, given = by_name(function, args, kwargs)
        return function(labelled(samples, given), **given)

    return cast(F, public)


def labelled(samples: Any, arguments: MutableMapping[str, Any]) -> Any:
    """The call's `arguments` are changed to suit: axes get names, and weights get labels."""
    if isinstance(samples, xr.DataArray | xr.Dataset | xr.DataTree):
        return samples
    for kind, advice in _INTERMEDIATES.items():
        if type(samples).__name__.endswith(kind):
            raise TypeError(
                f"The samples must be the data themselves, not a {type(samples).__name__}. "
                f"Use the argument {advice}."
            )
    if not isinstance(samples, Plain):
        raise TypeError(
            "The samples must be a DataArray, Dataset, DataTree, array, Series or DataFrame, "
            f"not {type(samples).__name__}."
        )
    given, *averaged = listed_dims("time" if arguments.get("dim") is None else arguments["dim"])
    axis = int(given) if isinstance(given, Integral) else None
    arguments["dim"] = dim = given if axis is None else "time"
    if isinstance(samples, pd.Series | pd.DataFrame):
        if axis not in (None, 0, -samples.ndim):
            raise ValueError(
                f"The rows of a {type(samples).__name__} are the samples. Transpose it."
            )
        obj, dims = _of_pandas(samples, dim), [dim]
    else:
        values = samples if hasattr(samples, "ndim") else np.asarray(samples)
        if not -values.ndim <= (axis or 0) < values.ndim or (axis is None and values.ndim > 1):
            raise ValueError(
                f"Say which axis of the shape {values.shape} holds the samples, as in dim=0."
            )
        dims = [f"dim_{i}" for i in range(values.ndim)]
        dims[axis or 0] = dim
        obj = xr.DataArray(values, dims=dims).rename(None)
    if averaged:
        arguments["dim"] = [dim, *_named(averaged, dims)]
    for name in _OF_DIMS & arguments.keys():
        arguments[name] = _named(arguments[name], dims)
    for name in {"weights", "log_weights"} & arguments.keys():
        if isinstance(arguments[name], Plain):
            arguments[name] = _beside("weights", arguments[name], samples, dims, dim)
    if isinstance(by := arguments.get("by"), np.ndarray | pd.Series | pd.Index):
        labels = _beside("labels of by", by, samples, dims, dim)
        arguments["by"] = labels.rename(getattr(by, "name", None) or "group")
    return obj


def _of_pandas(samples: Any, dim: Hashable) -> xr.DataArray | xr.Dataset:
    """The index is the time, unless it has several levels or a column has that name."""
    time = {} if isinstance(samples.index, pd.MultiIndex) else {dim: samples.index.rename(dim)}
    if isinstance(samples, pd.Series):
        return xr.DataArray(_numbers(samples), time, [dim], samples.name)
    if not samples.columns.is_unique:
        raise ValueError("The columns must have different names.")
    columns = {name: ([dim], _numbers(column)) for name, column in samples.items()}
    return xr.Dataset(columns, None if dim in columns else time)


def _numbers(column: pd.Series) -> Any:
    is_nullable = not isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    return column.to_numpy(float, na_value=np.nan) if is_nullable else column.to_numpy()


def _named(axes: Any, dims: list[Any]) -> Any:
    if isinstance(axes, list | tuple):
        return [_named(axis, dims) for axis in axes]
    return (
        dims[int(axes)]
        if isinstance(axes, Integral) and -len(dims) <= int(axes) < len(dims)
        else axes
    )


def _beside(what: str, given: Any, samples: Any, dims: list[Any], dim: Hashable) -> xr.DataArray:
    if isinstance(given, pd.Series):
        if isinstance(samples, pd.Series | pd.DataFrame) and not given.index.equals(samples.index):
            raise ValueError(f"The {what} must have the index of the samples.")
        given = _numbers(given)
    if np.ndim(given) not in (1, len(dims)):
        raise ValueError(f"The {what} must have the samples' shape, or one axis of their length.")
    values = given.to_numpy() if isinstance(given, pd.Index) else given
    return xr.DataArray(values, dims=[dim] if np.ndim(given) == 1 else dims)
