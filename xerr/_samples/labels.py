"""Arguments that go with the samples label by label: a variable's name, or a DataArray."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from typing import Any

import xarray as xr

SAMPLING_DIMS = ("time", "draw", "step", "timestep", "sample", "iteration", "sweep", "frame")


def listed(names: Iterable[Hashable]) -> str:
    return ", ".join(map(repr, names)) or "none"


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
