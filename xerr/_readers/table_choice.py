"""Choose among the tables of a file, or join several of them."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table, concatenate
from xerr._readers.time_columns import find_clocks


class Part(NamedTuple):
    """One of a file's tables. It is read only on demand, so its faults do not affect the others."""

    description: str
    read: Callable[[], Table]
    width: int | None = None  # None if it can never be joined to another
    is_whole: bool = True  # a fragment of a damaged table is never recommended


def line_range(source: Source, first: int, last: int) -> str:
    return f"lines {source.number(first)}-{source.number(last)}"


def choose(source: Source, parts: Sequence[Part], options: Options) -> Table:
    """Read the table that the user has chosen, or the only one."""
    if options.table is not None and options.table != "all":
        if not -len(parts) <= options.table < len(parts):
            raise source.error(None, f"there is no table={options.table}. {offer(parts)}")
        return parts[options.table].read()
    if options.table == "all" and parts[-1].width is not None:
        return _join(source, parts, options)
    if len(parts) == 1:
        return parts[0].read()
    raise ask_to_choose(source, parts, parts, (None, f"holds {len(parts)} tables."))


def ask_to_choose(
    source: Source, numbered: Sequence[Part], parts: Sequence[Part], cause: tuple[int | None, str]
) -> ValueError:
    """Give the line and the cause, and offer the `numbered` parts or the `parts` joined."""
    advice = offer(numbered)
    with contextlib.suppress(ValueError):
        can_join = all(part.is_whole and part.width is not None for part in parts)
        tables = _of_last_width(parts) if can_join else []
        if len(tables) > 1 and any(tables[-1].labels) and len(_alike(tables)) == len(tables):
            rest = " and leave out the others" if len(tables) < len(parts) else ""
            advice = (
                f"To join the {len(tables)} tables that have the columns of the last{rest}, pass "
                f'table="all". {advice}'
            )
    return source.error(cause[0], f"{cause[1]} {advice}")


def offer(parts: Sequence[Part]) -> str:
    """List the values of `table` that read a whole table."""
    choices = [f"table={i} ({part.description})" for i, part in enumerate(parts) if part.is_whole]
    if not choices:
        return "The file holds no undamaged table."
    more = f", and so on up to {choices[-1]}" if choices[5:] else ""
    return f"To read one table and leave out the rest, pass {' or '.join(choices[:5])}{more}."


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
            f"the last, because their columns are not {tables[-1].labels}. If only the names "
            "differ, pass names=.",
        )
    table = concatenate(alike)
    seams = np.cumsum([len(part) for part in alike[:-1]], dtype=int)
    # A run begins by printing the state in which the one before ended.
    clocks = find_clocks(source, table, options.time or "auto")
    telling = [table.columns[i] for i in clocks[:1]] or table.columns
    repeated = [s for s in seams if all(np.all(c.values[s] == c.values[s - 1]) for c in telling)]
    return table.take(np.delete(np.arange(len(table)), np.array(repeated, int)))
