"""Assemble results as plain Datasets that can be written as they are."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xerr._chunked.arrays import as_lazy
from xerr._engine import attributes
from xerr._engine.shared_resampling import kept_apart
from xerr._messages import listed, warn
from xerr._methods.method import Method
from xerr._samples import discarding, groups
from xerr._samples.samples import Samples
from xerr._version import __version__


class Output(NamedTuple):
    fields: Mapping[str, xr.Variable]  # by suffix; the variable itself has the suffix ""
    attrs: Mapping[Any, Any]


class Found(NamedTuple):
    """The parts of a result."""

    outputs: Mapping[Hashable, Output]
    rest: xr.Dataset  # the labels and the other variables that pass through
    discarded: Mapping[Hashable, xr.Variable] = {}  # by variable of the samples
    runs: Sequence[Hashable] = ()  # the dimensions of independent runs whose draws are the same


def result_of(
    found: Found,
    samples: Samples,
    method: Method | None,
    coords: Mapping[str, Any] | None = None,
    /,
    **settings: Any,
) -> xr.Dataset:
    """The result of an analysis of `samples`, with new `coords`. It records all its settings."""
    outputs, options = {}, samples.options
    for name, (fields, attrs) in found.outputs.items():
        fields = dict(fields)
        if "replicates" in fields and found.runs and method and method.keeps_covariance:
            fields["replicates"] = kept_apart(fields["replicates"], found.runs)
        if "flags" in fields and found.discarded:
            fields["discarded"] = _discarded(name, fields, found.discarded)
        outputs[name] = Output(fields, attrs)

    recorded = {"method": method.name, **method.settings()} if method else {}
    recorded |= {"dim": samples.dims_given, **vars(options), "max_bins": options.max_bins or "none"}
    recorded |= {"keep_attrs": None, "by": groups.in_words(options.by)} | settings
    if options.of_means is not None and recorded.get("statistic") == "mean":
        del recorded["statistic"]
    kept = samples.rest.attrs if options.keeps_attrs else {}
    return assemble(found.rest, outputs, recorded, coords, kept)


def _discarded(
    name: Hashable, fields: Mapping[str, xr.Variable], starts: Mapping[Hashable, xr.Variable]
) -> xr.Variable:
    """The latest start of the series that an estimate rests on."""
    own = discarding.latest({name: starts[name]} if name in starts else starts, fields[""].dims)
    own = own.max([d for d in own.dims if own.sizes[d] != fields[""].sizes[d]])
    if fields["n"].chunks is not None:
        own = own.copy(data=as_lazy(own.data))
    return xr.zeros_like(fields["n"]) + own


def assemble(
    rest: xr.Dataset,
    outputs: Mapping[Hashable, Output],
    settings: Mapping[str, Any],
    coords: Mapping[str, Any] | None = None,
    kept: Mapping[Any, Any] = {},
) -> xr.Dataset:
    """Each output's fields beside `rest`, with the `settings` and the `kept` as attributes."""
    rest, outputs = _with_free_names(rest, outputs, coords or {})
    variables = {}
    for name, (fields, attrs) in outputs.items():
        for suffix, field in fields.items():
            variable = variables[field_name(name, suffix)] = field.copy(deep=False)
            variable.attrs = attributes.of_field(name, suffix, attrs) if suffix else dict(attrs)
        if others := " ".join(str(field_name(name, suffix)) for suffix in fields if suffix):
            variables[name].attrs["ancillary_variables"] = others
        if "flags" in fields and fields["flags"].dims:  # by which a later average over them shows
            variables[f"{name}_flags"].attrs["xerr_dims"] = _storable(fields["flags"].dims)
    result = xr.Dataset(variables | dict(rest.data_vars.variables), coords=rest.coords)
    result = (result.assign_coords(coords) if coords else result).drop_encoding()
    own = {k: _storable(v) for k, v in settings.items() if v is not None and not _is_empty(v)}
    result.attrs = attributes.inherited(kept, own) | own | {"xerr_version": __version__}
    return evenly_chunked(result)


def estimates_in(result: xr.Dataset) -> list[Hashable]:
    """The variables that have an error and an interval."""
    suffixes = "error", "low", "high"
    return [k for k in result.data_vars if all(f"{k}_{suffix}" in result for suffix in suffixes)]


def field_name(name: Hashable, suffix: str) -> Hashable:
    return f"{name}_{suffix}" if suffix else name


def _with_free_names(
    rest: xr.Dataset, outputs: Mapping[Hashable, Output], new: Mapping[str, Any]
) -> tuple[xr.Dataset, dict[Hashable, Output]]:
    """A variable that is named like another's field, as in `energy_error`, gets an underscore."""
    attributes.check_free(rest, list(new))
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


def _is_empty(value: Any) -> bool:
    return isinstance(value, tuple) and not value


def _storable(value: Any) -> Any:
    """NetCDF has no booleans, and no attributes that are arbitrary objects."""
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, xr.DataArray | xr.Dataset):
        return "a DataArray"
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    if isinstance(value, np.timedelta64) or not isinstance(value, int | float | np.number):
        return str(value)
    return value


def evenly_chunked(result: xr.Dataset) -> xr.Dataset:
    """Zarr takes equal chunks only, but for a shorter last one."""
    for variable in result.variables.values():
        chunks = variable.chunks or ()
        if any(len(set(sizes[:-1])) > 1 or sizes[-1] > sizes[0] for sizes in chunks):
            variable.data = variable.data.rechunk(tuple(map(max, chunks)), method="tasks")
    return result
