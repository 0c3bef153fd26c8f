"""Stack the tables of several files along a chain dim."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xerr._text.source import Source

RESERVED = ("chain", "file", "chain_time")
_DIMS = ("chain", "time")


def stack(sources: Sequence[Source], tables: Sequence[xr.Dataset]) -> xr.Dataset:
    """Match columns by name and rows by position, and pad the shorter files with NaN."""
    _check_columns(sources, tables)
    length = max(table.sizes["time"] for table in tables)
    names = dict.fromkeys(name for table in tables for name in table.variables)
    stacked = {name: _stack_column(name, sources, tables, length) for name in names}

    coords: dict[Hashable, object] = {
        "chain": np.arange(len(tables)),
        "file": ("chain", [str(source.path) for source in sources]),
    }
    if "time" in stacked:
        times = stacked.pop("time")
        if (shared := _shared_time(tables)) is not None:
            coords["time"] = shared
        else:
            # Aligning on the union of the times would riddle every chain with gaps.
            coords["chain_time"] = times
            _warn_of_restarts(sources, tables)
    clocks = [name for name in stacked if any(name in table.coords for table in tables)]
    return xr.Dataset(stacked, coords).set_coords(clocks)


def _check_columns(sources: Sequence[Source], tables: Sequence[xr.Dataset]) -> None:
    everything = dict.fromkeys(name for table in tables for name in table.variables)
    for source, table in zip(sources, tables, strict=True):
        lacking = [name for name in everything if name not in table.variables]
        if not lacking:
            continue
        other = next(i for i, t in enumerate(tables) if lacking[0] in t.variables)
        columns = [*table.data_vars.values(), *tables[other].data_vars.values()]
        unnamed = any("long_name" not in column.attrs for column in columns)
        if unnamed or not set(table.data_vars) & set(tables[other].data_vars):
            raise source.error(
                None,
                f"its columns {list(table.variables)} cannot be matched with those of "
                f"{sources[other].path}, {list(tables[other].variables)}. Open the files one by "
                "one, or pass names= if they hold the same columns in the same order.",
            )
        source.warn(None, f"lacks the columns {lacking}, which are NaN in its chain.")


def _stack_column(
    name: Hashable, sources: Sequence[Source], tables: Sequence[xr.Dataset], length: int
) -> xr.Variable:
    columns = {
        i: table.variables[name] for i, table in enumerate(tables) if name in table.variables
    }
    origin, first = next(iter(columns.items()))
    is_text = first.dtype.kind == "U"
    values = np.full((len(tables), length), "" if is_text else np.nan, object if is_text else float)
    for i, column in columns.items():
        if _describe(column) != _describe(first):
            raise sources[i].error(
                None,
                f"{name!r} holds {_describe(column)}, but {_describe(first)} in "
                f"{sources[origin].path}. Open the files one by one, or pass names= if only "
                "the headers differ.",
            )
        values[i, : column.size] = column.values
    return xr.Variable(_DIMS, values.astype(str) if is_text else values, first.attrs)


def _describe(column: xr.Variable) -> str:
    if column.dtype.kind == "U":
        return "text"
    return f"numbers in {column.attrs['units']}" if "units" in column.attrs else "plain numbers"


def _shared_time(tables: Sequence[xr.Dataset]) -> xr.Variable | None:
    """The times of the longest file, if those of every other file are their beginning."""
    if not all("time" in table.coords for table in tables):
        return None
    times = [table.variables["time"] for table in tables]
    longest = max(times, key=len)
    agree = all(np.array_equal(time.values, longest.values[: time.size]) for time in times)
    return longest if agree else None


def _warn_of_restarts(sources: Sequence[Source], tables: Sequence[xr.Dataset]) -> None:
    """Say what the estimators would have said, had there been a time index for them to check."""
    for source, table in zip(sources, tables, strict=True):
        time = table["time"].values
        if (stalls := np.flatnonzero(time[1:] <= time[:-1])).size:
            before, after = time[stalls[0] : stalls[0] + 2]
            source.warn(None, f"time goes from {before} to {after}, so samples may be repeated.")
