"""LAMMPS's averages of vectors, chunks and histograms: a block of rows for each step."""

import re
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows.dialect import BLANK, COMMENT, Dialect
from xerr._readers.rows.last_line import drop_cut_line
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import NeedsText, Source
from xerr._readers.table import Column, Table
from xerr._readers.table_choice import Part, choose, line_range

_COUNT = re.compile(r"\s*\d+[\s;]+([1-9]\d*)(?:[\s;]|$)")
_FIXED = re.compile(r"Coord\d?|OrigID|TimeDelta")


def recognises(source: Source, options: Options) -> bool:
    if options.header not in ("auto", None):
        return False
    if source.says(r"(?i)^# *Time *step\s+Number-of-"):
        return True
    # The titles may be the user's own: then two blocks must show the structure.
    lines = (line for line in source.lines if not _is_skipped(line))
    if not (count := _COUNT.match(head := next(lines, ""))):
        return False
    size = int(count[1])
    rows = [_cells(line) for line in islice(lines, min(size, len(source.lines)) + 1)]
    if [row[0] for row in rows[:size]] != [str(i + 1) for i in range(len(rows) - 1)]:
        return False
    is_apart = len(rows) > size and len(rows[0]) != len(rows[-1]) == len(_cells(head))
    return is_apart and rows[-1][1] == count[1]


def read(source: Source, options: Options) -> Table:
    if source.folds:
        raise NeedsText
    if options.table not in (None, "all"):
        return choose(source, _blocks(source, options), options)
    heads, rows, size = _walk(source)
    titles = [line.lstrip("# ") for line in source.lines[: heads[0]] if COMMENT.match(line)]
    known = next((i for i, title in enumerate(titles) if "Number-of-" in title), None)
    titles = ["", "", *titles] if known is None else [*titles, ""][known : known + 2]
    steps = _read_part(source, heads, titles[-2], replace(options, names=None))
    table = _read_part(source, rows, titles[-1], options)

    columns = [replace(steps.columns[0], label=steps.labels[0] or "step"), *steps.columns[2:]]
    coords = {"row": ("row", np.arange(1, size + 1))}
    for column in table.columns[1:]:
        values = column.values.reshape(-1, size)
        if _FIXED.fullmatch(column.label) and (values == values[0]).all():
            coords[column.label] = ("row", values[0])
        else:
            columns.append(Column(column.label, values, ("row",)))
    return Table(columns, steps.lines, coords)


def _blocks(source: Source, options: Options) -> list[Part]:
    """Make each block a table of its own, whatever its number of rows."""
    filled = (i for i, line in enumerate(source.lines) if not _is_skipped(line))
    parts = []
    for head in filled:
        count = _COUNT.match(source.lines[head])
        rows = list(islice(filled, min(int(count[1]), len(source.lines)))) if count else []
        if count and len(rows) == int(count[1]):
            read = partial(_read_part, source, rows, "", options)
            parts.append(Part(line_range(source, rows[0], rows[-1]), read))
        else:
            source.warn(head, "ignored the rest of the file, which is not a whole block of rows.")
            break
    return parts


def _walk(source: Source) -> tuple[list[int], list[int], int]:
    """Find the lines that begin a block, the lines that are rows, and the size of a block."""
    lines = source.lines
    filled = [i for i, line in enumerate(lines) if not _is_skipped(line)]
    if not filled or not (count := _COUNT.match(lines[filled[0]])):
        raise source.error(None, "has no step with rows below it.")
    size, whole = int(count[1]), filled
    if filled[-1] == len(lines) - 1 and _is_cut(source, filled[1 : size + 1]):
        whole = filled[:-1]
    for position, index in enumerate(whole):
        row, cells = position % (size + 1), _cells(lines[index])
        if row and cells[0] != str(row):
            raise source.error(
                index, f"row {row} of {size} was expected, but this is {source.quote(index)}."
            )
        if not row and cells[1:2] != [count[1]]:
            raise source.error(
                index,
                f"{source.quote(index)} does not begin another block of {size} rows. If their "
                "number changes, a row does not mean the same at each step.",
            )
    n = len(whole) - len(whole) % (size + 1)
    if n == 0:
        raise source.error(filled[0], f"the first block has fewer than its {size} rows.")
    if n < len(filled):
        source.warn(filled[n], "dropped the last block of rows, which is cut off.")
    return whole[: n : size + 1], [i for k, i in enumerate(whole[:n]) if k % (size + 1)], size


def _is_cut(source: Source, rows: list[int]) -> bool:
    """Compare the last line, which has no newline, with the rows of the first block."""
    trial = Source(source.path, [*(source.lines[i] for i in rows), source.lines[-1]])
    drop_cut_line(trial, Dialect())
    return not trial.lines[-1]


def _read_part(source: Source, indices: list[int], title: str, options: Options) -> Table:
    """Read some lines as if the others were blank."""
    lines = [""] * (len(source.lines) + 1)
    for index in indices:
        lines[index] = source.lines[index]
    labels = _cells(title)
    layout = Layout(lambda _, width: labels if len(labels) == width else None)
    table = read_rows(replace(source, lines=lines), replace(options, table=None), layout)
    if len(table) != len(indices):
        raise source.error(None, "a row is incomplete, and so is its block. Remove that step.")
    return table


def _is_skipped(line: str) -> bool:
    return bool(BLANK.fullmatch(line) or COMMENT.match(line))


def _cells(line: str) -> list[str]:
    return line.replace(";", " ").split()
