"""Turn a table into a Dataset along time."""

from collections.abc import Collection
from typing import Any

import xarray as xr

from xerr._readers.names import is_counter, split_units, variable_names
from xerr._readers.paths import printable
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, whole_if_possible


def to_dataset(
    source: Source, table: Table, clocks: list[int], reserved: Collection[str]
) -> xr.Dataset:
    """Name the columns, and make coordinates of the `clocks`."""
    dims = {dim for column in table.columns for dim in column.dims}
    names = variable_names(table.labels, {*reserved, table.time_dim, *dims, *table.coords})
    variables = [xr.Variable(("time", *c.dims), c.values, _attrs(c)) for c in table.columns]
    coords: dict[str, Any] = {}
    if clocks:
        first = clocks[0]
        label = table.labels[first]
        coords["time"] = _as_time(variables[first], label or names[first])
        if is_counter(label):  # not every reader would look for it under "time"
            coords[names[first]] = variables[first]
    coords |= {names[i]: variables[i] for i in clocks[1:]} | table.coords
    data = {names[i]: variable for i, variable in enumerate(variables) if i not in clocks}
    return xr.Dataset(data, coords, attrs={"source": printable(source.path)})


def _attrs(column: Column) -> dict[str, Any]:
    # Plots append the units to long_name, so it must not hold them as well.
    name, units = split_units(column.label)
    own = {key: text for key, text in {"long_name": name, "units": units}.items() if text}
    return column.attrs | own


def _as_time(time: xr.Variable, label: str) -> xr.Variable:
    return xr.Variable("time", whole_if_possible(time.values), {"long_name": label} | time.attrs)
