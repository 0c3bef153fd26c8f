"""Stack the tables of several files along a chain dim."""

from collections.abc import Hashable, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import xarray as xr

from xerr._readers.paths import printable
from xerr._readers.restarts import RestartWarning
from xerr._readers.source import Source
from xerr._readers.table import text_array

RESERVED = ("chain", "file", "chain_time")


class Run(NamedTuple):
    source: Source
    labels: list[str]
    data: xr.Dataset


def stack(runs: Sequence[Run]) -> xr.Dataset:
    """Match columns by name and rows by position, and pad the shorter files with NaN."""
    _check_columns(runs)
    tables = [run.data for run in runs]
    length = max(table.sizes["time"] for table in tables)
    names = dict.fromkeys(name for table in tables for name in table.variables)
    stacked = {name: _stack_column(name, runs, length) for name in names}

    coords: dict[Hashable, object] = {
        "chain": np.arange(len(tables)),
        "file": ("chain", [printable(run.source.path) for run in runs]),
    }
    if "time" in stacked:
        times = stacked.pop("time")
        if (shared := _shared_time(tables)) is not None:
            coords["time"] = shared
        else:
            # Aligning on the union of the times would fill every chain with gaps.
            coords["chain_time"] = times
            _warn_of_disorder(runs)
    coords |= {k: stacked.pop(k) for k in list(stacked) if any(k in t.coords for t in tables)}
    return xr.Dataset(stacked, coords)


def _check_columns(runs: Sequence[Run]) -> None:
    everything = dict.fromkeys(name for run in runs for name in run.data.variables)
    names = _common_labels(runs)
    for source, _, table in runs:
        lacking = [name for name in everything if name not in table.variables]
        if not lacking:
            continue
        other = next(run for run in runs if lacking[0] in run.data.variables)
        columns = [*table.data_vars.values(), *other.data.data_vars.values()]
        unnamed = any("long_name" not in column.attrs for column in columns)
        advice = f"if they hold the same columns in the same order, pass names={names or ''}"
        if unnamed or not set(table.data_vars) & set(other.data.data_vars):
            raise source.error(
                None,
                f"its columns {list(table.variables)} cannot be matched with those of "
                f"{other.source.path}, {list(other.data.variables)}. Open the files one by "
                f"one, or, {advice}.",
            )
        message = f"lacks the columns {lacking}, which are NaN in its chain."
        if names:  # as with the windows of a free-energy run, whose labels hold their own λ
            advice = f"The files label their columns differently: {advice}."
            source.warn(None, f"{message} {advice} Pool them only if they are replicas.")
            return
        source.warn(None, message)


def _common_labels(runs: Sequence[Run]) -> list[str] | None:
    """Propose a label for each column, from the words with which it begins in every file."""
    if len({len(run.labels) for run in runs}) > 1 or any(
        run.data.sizes.keys() - {"time"} for run in runs
    ):
        return None
    common = []
    for labels in zip(*(run.labels for run in runs), strict=True):
        places = zip(*map(str.split, labels), strict=False)
        words = [place[0] for place in takewhile(lambda place: len(set(place)) == 1, places)]
        common.append(" ".join(words).rstrip(" =:,(") or labels[0])
    is_reordered = any(set(run.labels) & set(common) - _in_place(run, common) for run in runs)
    return common if all(common) and not is_reordered else None


def _in_place(run: Run, labels: list[str]) -> set[str]:
    return {own for own, label in zip(run.labels, labels, strict=True) if own == label}


def _stack_column(name: Hashable, runs: Sequence[Run], length: int) -> xr.Variable:
    columns = {i: run.data.variables[name] for i, run in enumerate(runs) if name in run.data}
    origin, first = next(iter(columns.items()))
    for i, column in columns.items():
        if _describe(column) != _describe(first):
            raise runs[i].source.error(
                None,
                f"{name!r} holds {_describe(column)}, but {_describe(first)} in "
                f"{runs[origin].source.path}. Open the files one by one, or pass names= if only "
                "the headers differ.",
            )
        if "time" not in column.dims and not column.equals(first):
            message = f"its labels {name!r} are not those of {runs[origin].source.path}."
            raise runs[i].source.error(None, f"{message} Open the files one by one.")
    if "time" not in first.dims:
        return first

    is_text, shape = first.dtype.kind in "UO", (len(runs), length, *first.shape[1:])
    values = np.full(shape, "" if is_text else np.nan, object if is_text else float)
    for i, column in columns.items():
        values[i, : len(column)] = column.values
    return xr.Variable(
        ("chain", *first.dims), text_array(values) if is_text else values, first.attrs
    )


def _describe(column: xr.Variable) -> str:
    kind = f"numbers in {column.attrs['units']}" if "units" in column.attrs else "plain numbers"
    kind = "text" if column.dtype.kind in "UO" else kind
    if "periodic_range" in column.attrs:
        kind += " with the period {:.6g} to {:.6g}".format(*column.attrs["periodic_range"])
    return kind + "".join(f", {n} along {dim}" for dim, n in column.sizes.items() if dim != "time")


def _shared_time(tables: Sequence[xr.Dataset]) -> xr.Variable | None:
    """The times of the longest file, if those of every other file are their beginning."""
    if not all("time" in table.coords for table in tables):
        return None
    times = [table.variables["time"] for table in tables]
    longest = max(times, key=len)
    agree = all(np.array_equal(time.values, longest.values[: time.size]) for time in times)
    return longest if agree else None


def _warn_of_disorder(runs: Sequence[Run]) -> None:
    """Check the order of the times here, because the estimators will have no time index."""
    for source, _, table in runs:
        time = table["time"].values
        is_told = any(isinstance(warning, RestartWarning) for warning in source.warnings)
        if not is_told and (stalls := np.flatnonzero(time[1:] <= time[:-1])).size:
            before, after = time[stalls[0] : stalls[0] + 2]
            source.warn(None, f"time goes from {before} to {after}, so samples may be repeated.")
