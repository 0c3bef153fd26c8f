"""Samples that are written as `key = value`, for the formats that do so."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows.dialect import Dialect, is_numeral
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, renamed

_POINT = Dialect()
_VALUE = re.compile(r"\s*([^\s;]*?)[,;]?(?:\s+|$|;|,(?=[^\W\d]))(.*)", re.DOTALL)


class Record(NamedTuple):
    first: int  # the indices of its first and last line
    last: int
    cells: dict[str, str]


def pairs(line: str) -> list[tuple[str, str]]:
    """A key is all that stands between the previous value and its `=`, so it may hold spaces."""
    key, *parts = line.split("=")
    found = []
    for part in parts:
        match = _VALUE.match(part)
        assert match is not None  # every part of the pattern may be empty
        found.append((" ".join(key.split()), match[1]))
        key = match[2]
    return found


def is_value(cell: str) -> bool:
    return _POINT.is_number(cell) or is_numeral(cell)


def to_table(
    source: Source,
    records: list[Record],
    options: Options,
    units: Callable[[str], str | None] = lambda key: None,
) -> Table:
    """A key that a record lacks is missing there."""
    if records and _is_unfinished(source, records):
        source.warn(records.pop().first, "dropped the last record, which is cut off.")
    if not records:
        raise source.error(None, "holds no finished record of a step.")
    unreadable: list[int] = []
    columns = []
    for key in dict.fromkeys(key for record in records for key in record.cells):
        values = np.array([_number(record, key, unreadable) for record in records])
        columns.append(Column(key, values, attrs={"units": units(key)} if units(key) else {}))
    message = "a value in the record from {} is not a number, and is read as missing."
    source.warn_of_all(sorted(set(unreadable)), message)
    lines = np.array([source.number(record.first) for record in records])
    return renamed(source, Table(columns, lines), options.names)


def _is_unfinished(source: Source, records: list[Record]) -> bool:
    *earlier, last = records
    keys, before = list(last.cells), list(earlier[-1].cells if earlier else last.cells)
    if len(keys) < len(before) and keys[:-1] == before[: len(keys) - 1]:
        return True
    if last.last < len(source.lines) - 1:
        return False
    # There is no last newline. These programs write each value in a fixed format.
    cell, whole = last.cells[keys[-1]], (earlier or [last])[-1].cells.get(keys[-1], "")
    return not is_value(cell) or _tail(cell) < _tail(whole)


def _tail(cell: str) -> int:
    return len(cell) - cell.find(".") if "." in cell else 0


def _number(record: Record, key: str, unreadable: list[int]) -> float:
    cell = record.cells.get(key, "nan")
    try:
        return float(cell)
    except ValueError:
        if _POINT.is_number(cell := cell.replace(",", ".")):
            return _POINT.to_float(cell)
        unreadable.append(record.first)  # such as the stars of a number too wide for Fortran
        return math.nan
