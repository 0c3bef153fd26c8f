"""Separate the series of a table whose rows belong to several, as told by a column of labels.

The labels may repeat in a fixed cycle, as residues or walkers do. Or the first column may give the
kind of each row, in any order.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xerr._readers.names import variable_names
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, text_array, whole_if_possible
from xerr._readers.time_columns import find_clocks

_MEMBER = re.compile(r"(?i)(?:walker|replica|chain|res(?:idue)?|atom|particle|site)[ _]?(?:id)?|id")
_TAG = re.compile(r"[^\W\d].*[:|>]")
_MOST_KINDS = 20


def separate(
    source: Source, table: Table, time: str | None, reserved: list[str]
) -> tuple[Table, list[int]]:
    """Give the labels a dim, if there are any. Return the table and its clocks."""
    clocks = find_clocks(source, table, time)
    if time is None or any(column.dims for column in table.columns):
        return table, clocks
    ticks = table.columns[clocks[0]].values if clocks else None
    others = [i for i in range(len(table.columns)) if i not in clocks[:1]]
    if ticks is None:
        has_own_times = any(_is_date(table.columns[i]) for i in others)
    else:
        has_own_times = bool(np.sum(ticks[1:] == ticks[:-1]) < len(table) / 3)
    others.sort(key=lambda i: (not table.columns[i].is_text, not _is_member(table.columns[i])))
    for i in [] if has_own_times else others:
        if size := _cycle(source, table, table.columns[i], ticks):
            table = _by_cycle(source, table, i, size, clocks, reserved)
            return table, find_clocks(source, table, time)

    for i in (i for i in others if table.columns[i].is_text):
        codes, labels = pd.factorize(table.columns[i].values)
        if not 1 < len(labels) <= min(_MOST_KINDS, len(table) / 2):
            continue
        if not all(label[:1].isalpha() for label in labels):
            continue
        differing = _differing(table, clocks, codes)
        if i == 0 and (differing or all(map(_TAG.fullmatch, labels))):
            return _by_kind(source, table, codes, labels, clocks, reserved), []
        if differing and np.mean(codes[1:] != codes[:-1]) > 0.25:
            source.warn(
                None,
                f"the rows labelled {labels.tolist()} were read as one series, although "
                f"{differing[0]!r} differs between them. If they are separate series, give each "
                "label a file of its own.",
            )
    return table, clocks


def _is_date(column: Column) -> bool:
    return column.is_text and pd.Index(column.values).is_unique


def _is_member(column: Column) -> bool:
    return bool(_MEMBER.fullmatch(column.label))


def _cycle(source: Source, table: Table, column: Column, ticks: np.ndarray | None) -> int | None:
    """Return the number of rows in a cycle, if the labels in this column repeat in one."""
    is_label = column.is_text or _is_member(column)
    if not is_label and (ticks is None or (column.values != np.round(column.values)).any()):
        return None
    codes, labels = pd.factorize(column.values, use_na_sentinel=False)
    if not 1 < len(labels) <= len(codes) / 1.5 or np.mean(codes[1:] != codes[:-1]) < 0.75:
        return None

    # Find the shortest cycle with every label. One may recur in it, as residues of two chains do.
    returns = np.flatnonzero(codes[1:] == 0) + 1
    sizes = [size for size in returns[returns >= len(labels)][:4] if 2 * size <= len(codes)]
    for size in sizes:
        if np.array_equal(codes[size:], codes[:-size]) and (
            ticks is None or np.array_equal(ticks, np.repeat(ticks[::size], size)[: len(ticks)])
        ):
            return int(size)

    # Labels that mostly follow one another in order were meant to form a cycle. Others are data.
    pairs = pd.DataFrame({"label": codes[:-1], "next": codes[1:]}).value_counts()
    in_order = pairs.groupby("label").max().sum() >= 0.8 * (len(codes) - 1)
    if not (in_order or (is_label and ticks is not None)) or not returns.size:
        return None
    if column is table.columns[0] and column.is_text and all(map(_TAG.fullmatch, labels)):
        return None  # tags tell the rows apart in any order
    size = int(returns[0])
    if not (wrong := np.flatnonzero(codes[size:] != codes[:-size]) + size).size:
        return None
    found, due = (whole_if_possible(column.values[[wrong[0], wrong[0] - size]])).tolist()
    message = (
        f"the labels repeat unevenly: {found!r} stands where {due!r} was expected. The rows hold "
        "several series in turn, which cannot be told apart with certainty. Correct the file, or "
        "give each label a file of its own."
    )
    raise ValueError(source.at(table.lines[wrong[0]], message))


def _by_cycle(
    source: Source, table: Table, at: int, size: int, clocks: list[int], reserved: list[str]
) -> Table:
    if left := len(table) % size:
        message = f"dropped the last cycle of labels, which has only {left} of its {size} rows."
        source.warnings.append(UserWarning(source.at(table.lines[-left], message)))
        table = table.take(slice(-left))
    names = _names(table, at, reserved)
    dim, columns = names[at], []
    coords = {dim: (dim, whole_if_possible(table.columns[at].values[:size]))}
    for i, column in enumerate(table.columns):
        values = column.values.reshape(-1, size)
        if i in clocks and (values == values[:, :1]).all():
            columns.append(replace(column, values=values[:, 0]))
        elif i != at and column.is_text and (values == values[0]).all():
            coords[names[i]] = (dim, values[0])
        elif i != at:
            columns.append(replace(column, values=values, dims=(dim,)))
    return Table(columns, table.lines[::size], coords)


def _differing(table: Table, clocks: list[int], codes: np.ndarray) -> list[str]:
    """Name the columns in which the labels explain a good part of the variance, beyond chance."""
    least, found = max(0.1, 10 * (codes.max() + 1) / len(codes)), []
    for i, column in enumerate(table.columns):
        if column.is_scalar and i not in clocks:
            values = pd.Series(column.values)
            with np.errstate(all="ignore"):
                means = values.groupby(codes).transform("mean").where(values.notna())
                if values.max() > values.min() and means.var() > least * values.var():
                    found.append(column.label or f"col{i}")
    return found


def _by_kind(
    source: Source,
    table: Table,
    codes: np.ndarray,
    labels: np.ndarray,
    clocks: list[int],
    reserved: list[str],
) -> Table:
    """Match the rows of each kind by position, as those of several files are matched."""
    position = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    rows = np.full((position.max() + 1, len(labels)), -1)
    rows[position, codes] = np.arange(len(codes))
    dim, *names = _names(table, 0, reserved)
    columns: list[Column] = []
    coords: dict[str, Any] = {dim: (dim, text_array(labels))}
    for i, (name, column) in enumerate(zip(names, table.columns[1:], strict=True), 1):
        values = np.where(rows < 0, "" if column.is_text else np.nan, column.values[rows])
        if i not in clocks:
            columns.append(replace(column, values=values, dims=(dim,)))
            continue
        coords[name] = (("time", dim), values)
        if i == clocks[0] and (stalls := rows[1:][values[1:] <= values[:-1]]).size:
            message = (
                f"the rows labelled {labels.tolist()} are separate series, and the time of one "
                "does not increase here. Give each label a file of its own."
            )
            raise ValueError(source.at(table.lines[stalls.min()], message))
    return Table(columns, table.lines[rows.max(axis=1)], coords)


def _names(table: Table, at: int, reserved: list[str]) -> list[str]:
    labels = [label or ("label" if i == at else "") for i, label in enumerate(table.labels)]
    return variable_names(labels, reserved)
