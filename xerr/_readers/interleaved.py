"""Part the series of a table in which a column of labels comes round, as residues or walkers do."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from xerr._readers.names import variable_names
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, whole_if_possible
from xerr._readers.time_columns import find_clocks

_MEMBER = re.compile(r"(?i)(?:walker|replica|chain|res(?:idue)?|atom|particle|site)[ _]?(?:id)?|id")


def separate(source: Source, table: Table, time: str | None, reserved: list[str]) -> Table:
    """Give the labels a dim, so that each sample is one round. Other tables are left alone."""
    if time is None or any(column.dims for column in table.columns):
        return table
    clocks = find_clocks(source, table, time)
    ticks = table.columns[clocks[0]].values if clocks else None
    if ticks is not None and np.sum(ticks[1:] == ticks[:-1]) < len(table) / 3:
        return table  # each row has a time of its own
    others = [i for i in range(len(table.columns)) if i not in clocks[:1]]
    if ticks is None and any(_is_date(table.columns[i]) for i in others):
        return table
    others.sort(key=lambda i: (not table.columns[i].is_text, not _is_member(table.columns[i])))
    for i in others:
        if size := _round(source, table, table.columns[i], ticks):
            return _reshaped(source, table, i, size, clocks, reserved)
    return table


def _is_date(column: Column) -> bool:
    return column.is_text and pd.Index(column.values).is_unique


def _is_member(column: Column) -> bool:
    return bool(_MEMBER.fullmatch(column.label))


def _round(source: Source, table: Table, column: Column, ticks: np.ndarray | None) -> int | None:
    """The number of rows in a round, if this column's labels come round."""
    is_label = column.is_text or _is_member(column)
    if not is_label and (ticks is None or (column.values != np.round(column.values)).any()):
        return None
    codes, labels = pd.factorize(column.values, use_na_sentinel=False)
    if not 1 < len(labels) <= len(codes) / 1.5 or np.mean(codes[1:] != codes[:-1]) < 0.75:
        return None

    # The shortest round that holds every label. One may recur in it, as residues of two chains do.
    returns = np.flatnonzero(codes[1:] == 0) + 1
    sizes = [size for size in returns[returns >= len(labels)][:4] if 2 * size <= len(codes)]
    for size in sizes:
        if np.array_equal(codes[size:], codes[:-size]) and (
            ticks is None or np.array_equal(ticks, np.repeat(ticks[::size], size)[: len(ticks)])
        ):
            return int(size)

    # Labels that mostly follow one another in order were meant to come round. Others are data.
    pairs = pd.DataFrame({"label": codes[:-1], "next": codes[1:]}).value_counts()
    in_order = pairs.groupby("label").max().sum() >= 0.8 * (len(codes) - 1)
    if not (in_order or (is_label and ticks is not None)) or not returns.size:
        return None
    size = int(returns[0])
    if not (wrong := np.flatnonzero(codes[size:] != codes[:-size]) + size).size:
        return None
    found, due = (whole_if_possible(column.values[[wrong[0], wrong[0] - size]])).tolist()
    message = (
        f"the labels come round unevenly: {found!r} stands where {due!r} is due. The rows hold "
        "several series in turn, which cannot be told apart with certainty. Mend the file, or "
        "give each label a file of its own."
    )
    raise ValueError(source.at(table.lines[wrong[0]], message))


def _reshaped(
    source: Source, table: Table, at: int, size: int, clocks: list[int], reserved: list[str]
) -> Table:
    if left := len(table) % size:
        message = f"dropped the last round of labels, which has only {left} of its {size} rows."
        source.warnings.append(UserWarning(source.at(table.lines[-left], message)))
        table = table.take(slice(-left))
    labels = [label or ("label" if i == at else "") for i, label in enumerate(table.labels)]
    names = variable_names(labels, reserved)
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
