"""Assemble results as plain Datasets that can be written as they are."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.testing.flags import Flag
from xerr._messages import warn
from xerr._samples.labels import listed
from xerr._version import __version__

Fields = Mapping[str, xr.Variable]  # by suffix; the variable itself has the suffix ""

_LONG_NAMES = {
    "error": "standard error",
    "low": "lower confidence limit",
    "high": "upper confidence limit",
    "bias": "estimated bias",
    "tau": "integrated autocorrelation time, in samples,",
    "n": "number of samples",
    "n_eff": "effective number of samples",
    "block_length": "block length, in samples,",
    "discarded": "number of samples left out at the start",
    "flags": "reliability flags",
    "replicates": "sampling distribution",
    "error_error": "uncertainty of the standard error",
    "error_exponent": "power of n in the standard error",
    "block_length_exponent": "power of n in the block length",
}
_IN_UNITS = ("error", "low", "high", "bias", "replicates", "error_error")


def field_name(name: Hashable, suffix: str) -> Hashable:
    return f"{name}_{suffix}" if suffix else name


def describe(attrs: Mapping[Any, Any], name: Hashable, what: Any) -> dict[Any, Any]:
    """The attributes of `what` of a variable. Its mean is described as the variable was."""
    if what == "mean":
        return {key: attrs[key] for key in ("long_name", "standard_name", "units") if key in attrs}
    what = "statistic" if callable(what) else what
    keeps_units = what in ("std", "median", "quantile")
    units = {"units": attrs["units"]} if keeps_units and "units" in attrs else {}
    return {"long_name": f"{what} of {attrs.get('long_name', name)}", **units}


def assemble(
    rest: xr.Dataset,
    outputs: Mapping[Hashable, tuple[Fields, Mapping[Any, Any]]],
    settings: Mapping[str, Any],
    new_coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Each output's fields and attributes, beside the variables and coordinates in `rest`."""
    rest, outputs = _with_free_names(rest, outputs, new_coords or {})
    variables = {}
    for name, (fields, attrs) in outputs.items():
        for suffix, field in fields.items():
            variable = variables[field_name(name, suffix)] = field.copy(deep=False)
            variable.attrs = _field_attrs(name, suffix, attrs, fields)
    result = xr.Dataset(variables | dict(rest.data_vars.variables), coords=rest.coords)
    result = (
        result.assign_coords(new_coords).drop_encoding() if new_coords else result.drop_encoding()
    )
    result.attrs = {key: _storable(value) for key, value in settings.items() if value is not None}
    result.attrs["xerr_version"] = __version__
    return evenly_chunked(result)


def check_free(rest: xr.Dataset, names: list[str]) -> None:
    """Refuse data that use a name which the result needs for a dimension or coordinate."""
    if taken := [name for name in names if name in rest.variables or name in rest.sizes]:
        raise ValueError(f"The result needs the name {listed(taken)}. Rename it in the data first.")


def _with_free_names(
    rest: xr.Dataset, outputs: Mapping[Hashable, Any], new: Mapping[str, Any]
) -> tuple[xr.Dataset, dict[Hashable, Any]]:
    """A variable that is named like another's field, as in `energy_error`, gets an underscore."""
    check_free(rest, list(new))
    suffixes = {name: list(fields) for name, (fields, _) in outputs.items()}
    suffixes |= {name: [""] for name in rest.data_vars}
    labels, renamed = {*rest.coords, *rest.sizes, *new}, {}
    taken: set[Hashable] = set()
    for name in sorted(suffixes, key=lambda name: len(str(name))):
        free = name
        while (own := {field_name(free, s) for s in suffixes[name]}) & taken or (
            free != name and free in suffixes
        ):
            renamed[name] = free = f"{free}_"
        if clashes := own & labels - {*rest.data_vars}:
            raise ValueError(
                f"The result would hold {listed(clashes)} twice, as a variable and as a label. "
                "Rename or drop the variable of that name first."
            )
        taken |= own
    if renamed:
        pairs = ", ".join(f"{old!r} is {free!r}" for old, free in renamed.items())
        warn(f"The result adds suffixes such as '_error' to each name, so in it {pairs}.")
    rest = rest.rename_vars({old: free for old, free in renamed.items() if old in rest.data_vars})
    return rest, {renamed.get(name, name): output for name, output in outputs.items()}


def _field_attrs(name: Hashable, suffix: str, attrs: Mapping[Any, Any], fields: Fields) -> dict:
    if not suffix:
        others = " ".join(str(field_name(name, other)) for other in fields if other)
        return {**attrs, "ancillary_variables": others} if others else dict(attrs)
    own: dict[str, Any] = {"long_name": f"{_LONG_NAMES[suffix]} of {attrs.get('long_name', name)}"}
    if suffix in _IN_UNITS and "units" in attrs:
        own["units"] = attrs["units"]
    if suffix == "flags":
        own["flag_masks"] = np.array(list(Flag), np.uint16)
        own["flag_meanings"] = " ".join(Flag.__members__)
    return own


def _storable(value: Any) -> Any:
    """NetCDF has no booleans, and no attributes that are arbitrary objects."""
    if isinstance(value, bool):
        return int(value)
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return value if isinstance(value, int | float | np.number) else str(value)


def evenly_chunked(result: xr.Dataset) -> xr.Dataset:
    """Zarr takes equal chunks only, but for a shorter last one."""
    for variable in result.variables.values():
        chunks = variable.chunks or ()
        if any(len(set(sizes[:-1])) > 1 or sizes[-1] > sizes[0] for sizes in chunks):
            variable.data = variable.data.rechunk(tuple(map(max, chunks)), method="tasks")
    return result
