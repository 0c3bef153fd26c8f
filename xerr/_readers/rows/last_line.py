"""Recognise the last line of a job that is still writing.

A missing newline alone proves nothing, because many editors leave it out too. So the line is
compared with the rows above it.
"""

import re
from statistics import median_low

from xerr._readers.rows.dialect import BLANK, COMMENT, Dialect, is_numeral, without_comment
from xerr._readers.source import Source

_ENOUGH_ROWS = 20  # to trust that the numbers always have this format


def drop_cut_line(source: Source, dialect: Dialect) -> None:
    """Blank the last line, with a warning, if it is an unfinished row."""
    index, line = len(source.lines) - 1, source.lines[-1]
    if BLANK.fullmatch(line) or COMMENT.match(line) or line != without_comment(line):
        return
    above = _rows_above(source, dialect)
    cells = dialect.split(line)
    if not above or len(cells) > len(above[0]):
        return
    if len(cells) > 1 and any(_is_stray_text(dialect, *cell) for cell in enumerate(cells[:-1])):
        return  # a footer, or a damaged row

    last, column = cells[-1], [row[-1] for row in above]
    if source.is_truncated or len(cells) < len(above[0]):
        cut = True
    elif len(cells) - 1 in dialect.text_columns:
        # Where labels recur, the beginning of one is not a new one.
        is_stump = last not in column and any(label.startswith(last) for label in column)
        cut = line.count('"') % 2 == 1 or (is_stump and 2 * len(set(column)) <= len(column))
    elif dialect.is_missing(last):
        cut = not last and all(column)
    elif not dialect.is_number(last):
        cut = is_numeral(last.lstrip('"')) or bool(re.fullmatch(r'(?i)"?[-+]?(\.|na?|in?)?', last))
    elif line[-1] in ' \t"' or last[-1].isalpha():
        cut = False  # something follows the last digit
    else:
        cut = _has_lost_digits(source, last, [c for c in column if c[-1:].isdigit()], dialect)
    if cut:
        source.warn(index, f"dropped the last line, which is cut off: {source.quote(index)}.")
        source.lines[index] = ""


def _is_stray_text(dialect: Dialect, column: int, cell: str) -> bool:
    return column not in dialect.text_columns and dialect.is_text(cell)


def _rows_above(source: Source, dialect: Dialect) -> list[list[str]]:
    """The cells of the rows that lead up to the last line, nearest first."""
    rows: list[list[str]] = []
    for line in reversed(source.lines[-200:-1]):
        if BLANK.fullmatch(line) or COMMENT.match(line):
            continue
        cells = dialect.split(line)
        if any(_is_stray_text(dialect, *cell) for cell in enumerate(cells)):
            break
        if rows and len(cells) != len(rows[0]):
            break
        rows.append(cells)
    return rows


def _has_lost_digits(source: Source, cell: str, column: list[str], dialect: Dialect) -> bool:
    if not column:
        return False
    length = _length(cell, dialect.decimal)
    lengths = [_length(other, dialect.decimal) for other in column]
    fixed_format = len(column) > 1 and len(set(lengths)) == 1 and lengths[0][-1] > 2
    if length < min(lengths) and (fixed_format or len(column) >= _ENOUGH_ROWS):
        return True
    if length < median_low(lengths) and len(column) >= _ENOUGH_ROWS:
        source.warn(
            len(source.lines) - 1,
            f"kept the last line, but it has no newline and {cell!r} is short for its column. "
            "If the file is still being written, leave out the last sample.",
        )
    return False


def _length(cell: str, decimal: str) -> tuple[bool, bool, int]:
    """A measure of a number's spelling that shrinks with every character cut from its end."""
    has_exponent = bool(re.search("[eEdD]", cell))
    return has_exponent, decimal in cell, len(cell.lstrip("+-").rpartition(decimal)[2])
