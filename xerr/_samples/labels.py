"""Arguments that name dimensions, or that go with the samples label by label."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Set
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from xerr._messages import listed
from xerr._options.options import Options
from xerr._samples import decoding

SAMPLING_DIMS = ("time", "draw", "step", "timestep", "sample", "iteration", "sweep", "frame")


def companion(obj: xr.Dataset, argument: str, value: Any) -> tuple[xr.Dataset, xr.Variable]:
    """The data, with any labels that `value` adds, and its numbers."""
    if isinstance(value, xr.DataArray):
        try:
            xr.align(obj, value, join="exact", copy=False)
        except ValueError as error:
            raise ValueError(
                f"{argument} must have the labels and sizes of the data where they share a "
                f"dimension: {error}"
            ) from None
        new = {*value.dims} - {*obj.sizes}
        labels = [k for k, v in value.coords.items() if new & {*v.dims} and k not in obj.variables]
        coords = value.coords.to_dataset().drop_vars({*value.coords} - {*labels}).coords
        obj, variable = obj.assign_coords(coords), value.variable
    elif value in obj.variables:
        variable = obj.variables[value]
    else:
        raise ValueError(
            f"{argument}={value!r} is not a variable of the data. Choose from "
            f"{listed(obj.data_vars)}, or give a DataArray."
        )
    if variable.dtype.kind not in "biuf":
        raise TypeError(f"{argument} must hold real numbers, not {variable.dtype}.")
    return obj, variable


def split_dims(obj: xr.Dataset, dim: Any, chain_dim: Hashable | None) -> tuple[Hashable, ...]:
    """The sampling dimension, and then those to average at each step."""
    dims = listed_dims(dim, obj.sizes)
    require_dims(obj, "dim", dims)
    if chain_dim in dims:
        raise ValueError(f"chain_dim and dim must differ; both name {chain_dim!r}.")
    return dims


def listed_dims(dim: Any, known: Collection[Hashable] = ()) -> tuple[Any, ...]:
    if dim is ... and known:
        dim = list(known)
    if isinstance(dim, Mapping | Set) and "time" in dim:  # a set cannot say which comes first
        dim = sorted(dim, key=str)
    if not isinstance(dim, list | tuple) or (isinstance(dim, tuple) and dim in known):
        return (dim,)
    if not dim:
        raise ValueError("dim is empty. Name at least the sampling dimension.")
    return tuple(sorted(dict.fromkeys(dim), key=lambda name: name != "time"))


def partners_of(
    obj: xr.DataArray | xr.Dataset, argument: str, value: Any, dim: Any
) -> tuple[Any, dict[str, xr.DataArray]]:
    """The data without any variable that `value` names, and the series that it stands for."""
    partners: dict[str, xr.DataArray] = {}
    along = listed_dims(dim, obj.sizes)[0]
    if isinstance(value, list | tuple) and value and all(isinstance(own, str) for own in value):
        value = dict(zip(value, value, strict=True))
    given = (
        value if isinstance(value, Mapping) else {getattr(value, "name", None) or argument: value}
    )
    for name, own in given.items():
        if isinstance(own, str):
            companion(decoding.as_dataset(obj), argument, own)  # says if there is no such variable
            name, own = own if name == argument else name, obj[own]
            obj = obj.drop_vars([own.name]) if own.name in getattr(obj, "data_vars", ()) else obj
        elif not isinstance(own, xr.DataArray):
            is_alike = isinstance(obj, xr.DataArray) and np.shape(own) == obj.shape
            if not is_alike and np.shape(own) != (obj.sizes.get(along),):
                raise ValueError(
                    f"{argument} must be a DataArray, or have the samples' shape or one axis of "
                    f"their length; got the shape {np.shape(own)}."
                )
            index = getattr(own, "index", None)
            labels = (
                {along: index.rename(along)}
                if isinstance(index, pd.Index) and along in obj.coords
                else None
            )
            own = xr.DataArray(
                own if isinstance(own, da.Array) else np.asarray(own),
                labels,
                obj.dims if is_alike else [along],
            )
        if not {*own.dims} & {*listed_dims(dim, obj.sizes)} and along in obj.sizes:
            raise ValueError(f"{argument} must vary along dim={dim!r}, but {name!r} does not.")
        partners[str(name)] = own
    if not partners:
        raise ValueError(f"{argument} is empty.")
    return obj, partners


def aligned(
    obj: xr.Dataset, partners: Mapping[str, xr.DataArray], options: Options
) -> tuple[xr.Dataset, list[xr.Variable], Options]:
    """The labels that the data share with their partners, as in xarray's arithmetic."""
    if not partners:
        return obj, [], options
    shared: tuple[Any, ...] = xr.align(obj, *partners.values(), join="inner", copy=False)
    whole, (obj, *arrays) = obj, shared
    if obj.sizes != whole.sizes:
        beside = {k: v for k, v in vars(options).items() if isinstance(v, xr.DataArray)}
        cut: Any = {k: xr.align(obj, v, join="inner")[1] for k, v in beside.items()}
        options = replace(options, **cut)
    variables = []
    for name, array in zip(partners, arrays, strict=True):
        if "periodic_range" in array.attrs:
            raise ValueError(
                f"{name} is an angle, so it has no linear scale. Use its sine and cosine."
            )
        variable = decoding.samples(name, array.variable.to_base_variable())
        obj, variable = companion(obj, name, array.copy(data=variable.data))
        variables.append(variable)
    return obj, variables, options


def require_dims(obj: xr.Dataset, argument: str, dims: Iterable[Hashable]) -> None:
    for dim in dims:
        if not isinstance(dim, Hashable) or dim not in obj.sizes:
            likely = _likely(obj, dim, argument) if obj.sizes else None
            hint = "" if likely is None else f" Did you mean {argument}={likely!r}?"
            raise ValueError(
                f"{argument}={dim!r} is not a dimension of the data. "
                f"Choose from {listed(obj.sizes)}.{hint}"
            )


def _likely(obj: xr.Dataset, wrong: Any, argument: str) -> Hashable | None:
    """One that is spelt alike. For the samples, else one with a usual name, or the longest."""
    names = {str(dim).lower(): dim for dim in obj.sizes}
    if alike := get_close_matches(str(wrong).lower(), names, 1, 0.75):
        return names[alike[0]]
    usual = [dim for name, dim in names.items() if name in SAMPLING_DIMS]
    return max(usual or obj.sizes, key=obj.sizes.__getitem__) if argument == "dim" else None
