"""Where the labels of a coordinate stand on an axis."""

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xerr._samples.time_axis import index_of_times
from xerr.plot._labels import axis_label

_UNITS = {"days": "1D", "hours": "1h", "minutes": "1min", "s": "1s"}


class Positions(NamedTuple):
    values: Any  # numbers or dates. None if the labels are only names.
    label: str


def positions(coord: xr.DataArray) -> Positions:
    """For a coordinate with one dimension."""
    if coord.dtype.kind in "iufM" and isinstance(coord.dtype, np.dtype):
        return Positions(coord.values, axis_label(coord))
    labels = xr.Dataset(coords={"x": ("x", coord.data)})
    index, label = index_of_times(labels, "x"), axis_label(coord)
    if isinstance(index, pd.DatetimeIndex):
        return Positions(index.tz_localize(None).to_numpy(), label)
    if index.inferred_type == "interval":  # the bins of `by`
        return positions(coord.copy(data=pd.IntervalIndex(index).mid.to_numpy()))
    if isinstance(index, pd.TimedeltaIndex):
        longest = abs(index).max()
        unit = next((k for k, v in _UNITS.items() if longest >= 3 * pd.Timedelta(v)), "s")
        values = np.asarray(index / pd.Timedelta(_UNITS[unit]))
        return Positions(values, axis_label(coord.assign_attrs(units=unit)))
    if not isinstance(index, xr.CFTimeIndex):
        return Positions(None, label)
    try:
        import_module("nc_time_axis")  # it teaches matplotlib these calendars, as for xarray
    except ImportError:
        years = labels["x"].dt.decimal_year.values
        return Positions(years, axis_label(coord.assign_attrs(units="year")))
    return Positions(coord.values, label)
