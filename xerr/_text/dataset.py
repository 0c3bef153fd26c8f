"""From labelled columns to a Dataset along time."""

from collections.abc import Collection, Sequence

import numpy as np
import xarray as xr

from xerr._text.names import is_time, split_units, variable_names
from xerr._text.source import Source


def to_dataset(
    source: Source,
    indices: Sequence[int],
    labels: Sequence[str],
    columns: Sequence[np.ndarray],
    time: str | None,
    reserved: Collection[str],
) -> xr.Dataset:
    """Name the columns, whose rows are the lines `indices`, and make one the coordinate."""
    names = variable_names(labels, reserved)
    variables = [
        xr.Variable("time", column, _attrs(label))
        for label, column in zip(labels, columns, strict=True)
    ]
    clocks = _find_clocks(source, labels, names, columns, time)
    coords = {}
    for i in clocks:
        coords["time" if i == clocks[0] else names[i]] = variables[i]
    if clocks:
        first = clocks[0]
        coords["time"] = _as_time(source, indices, variables[first], labels[first] or names[first])
    data = {names[i]: variable for i, variable in enumerate(variables) if i not in clocks}
    return xr.Dataset(data, coords, attrs={"source": str(source.path)})


def _attrs(label: str) -> dict[str, str]:
    # Plots append the units to long_name, so it must not hold them as well.
    name, units = split_units(label)
    return {key: text for key, text in {"long_name": name, "units": units}.items() if text}


def _find_clocks(
    source: Source,
    labels: Sequence[str],
    names: Sequence[str],
    columns: Sequence[np.ndarray],
    time: str | None,
) -> list[int]:
    """The columns that count time and are no observables. The first becomes the index."""
    if time is None:
        return []
    numeric = [i for i, column in enumerate(columns) if column.dtype.kind == "f"]
    # Further right, a lone t is more often a temperature or a parameter.
    clocks = [i for i in numeric if is_time(labels[i]) and (i == 0 or labels[i] != "t")]
    if time == "auto":
        # Further right too, "time" may be a measured duration: a clock advances.
        clocks = [i for i in clocks if i == 0 or _advances(columns[i])]
        return clocks if len(clocks) < len(numeric) else clocks[: len(numeric) - 1]
    for i in numeric:
        if time in (names[i], labels[i], split_units(labels[i])[0]):
            return [i, *(j for j in clocks if j != i and _advances(columns[j]))]
    choices = ", ".join(repr(labels[i] or names[i]) for i in numeric)
    raise source.error(None, f"time={time!r} is none of the columns of numbers: {choices}.")


def _advances(values: np.ndarray) -> bool:
    """Whether values go up far more often than down, as a clock's do despite restarts."""
    return bool(np.sum(values[1:] < values[:-1]) <= np.sum(values[1:] > values[:-1]) / 4)


def _as_time(source: Source, indices: Sequence[int], time: xr.Variable, label: str) -> xr.Variable:
    values = time.values
    if not np.isfinite(values).all():
        raise source.error(
            indices[int(np.argmin(np.isfinite(values)))],
            f"the time column {label!r} has no finite value here. Mend the line, or pass "
            "time=None to read it as an ordinary column.",
        )
    if (values == np.round(values)).all() and (np.abs(values) <= 2**53).all():
        values = values.astype(np.int64)
    return xr.Variable("time", values, {"long_name": label} | time.attrs)
