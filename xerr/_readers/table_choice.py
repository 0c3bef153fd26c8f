"""Which of a file's tables to read, and how several are joined."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table, concatenate
from xerr._readers.time_columns import find_clocks


class Part(NamedTuple):
    """A table that is not read until it is wanted, so that its faults stay its own."""

    first: int  # the indices of its first and last line
    last: int
    width: int
    read: Callable[[], Table]


def choose(
    source: Source, parts: Sequence[Part], options: Options, doubt: tuple[int, str] | None = None
) -> Table:
    """`doubt` is a line and a cause that leave the choice to the user. Several parts are one."""
    if options.table == "all":
        return _join(source, parts, options)
    if options.table is not None:
        if not -len(parts) <= options.table < len(parts):
            raise source.error(None, f"there is no table={options.table}. {_list(source, parts)}")
        return parts[options.table].read()
    if doubt is None and len(parts) == 1:
        return parts[0].read()
    index, cause = doubt or (parts[1].first, "another table begins")
    advice = _list(source, parts)
    with contextlib.suppress(ValueError):
        tables = _of_last_width(parts)
        if len(tables) > 1 and any(tables[-1].labels) and len(_alike(tables)) == len(tables):
            advice = f'To join the {len(tables)} with the last columns, pass table="all". {advice}'
    raise source.error(index, f"{cause}. {advice}")


def _of_last_width(parts: Sequence[Part]) -> list[Table]:
    return [part.read() for part in parts if part.width == parts[-1].width]


def _alike(tables: list[Table]) -> list[Table]:
    def kind(table: Table) -> list[tuple[str, tuple[int, ...]]]:
        return [(column.label, column.values.shape[1:]) for column in table.columns]

    return [table for table in tables if kind(table) == kind(tables[-1])]


def _join(source: Source, parts: Sequence[Part], options: Options) -> Table:
    tables = _of_last_width(parts)
    alike = _alike(tables)
    if len(alike) < len(tables):
        source.warn(
            None,
            f"left out {len(tables) - len(alike)} of the {len(tables)} tables that are as wide as "
            f"the last, since their columns are not {tables[-1].labels}. If they are, pass names=.",
        )
    table = concatenate(alike)
    seams = np.cumsum([len(part) for part in alike[:-1]], dtype=int)
    # A run begins by printing the state in which the one before ended.
    clocks = find_clocks(source, table, options.time or "auto")
    telling = [table.columns[i] for i in clocks[:1]] or table.columns
    repeated = [s for s in seams if all(np.all(c.values[s] == c.values[s - 1]) for c in telling)]
    return table.take(np.delete(np.arange(len(table)), np.array(repeated, int)))


def _list(source: Source, parts: Sequence[Part]) -> str:
    spans = [
        f"table={i} (lines {source.number(part.first)}-{source.number(part.last)})"
        for i, part in enumerate(parts[:5])
    ]
    more = f", and so on to table={len(parts) - 1}" if len(parts) > 5 else ""
    return f"To read one run of rows, pass {' or '.join(spans)}{more}."
