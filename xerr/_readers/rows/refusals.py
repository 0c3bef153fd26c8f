"""Say why lines are not one table, and which option would settle it."""

import re

from xerr._readers.rows.blocks import Block, looks_like_row, text_in
from xerr._readers.rows.dialect import WHITESPACE, Dialect, is_missing, is_numeral
from xerr._readers.source import Source


def no_rows(source: Source, dialect: Dialect, indices: list[int]) -> ValueError:
    text = text_in(source, indices)
    suspects = [i for i in text if any(map(is_numeral, dialect.split(source.lines[i])))]
    index = (suspects or text or indices)[0]
    return source.error(
        index,
        f"{_fault(source, dialect, index)}, and no other line is a row of numbers. "
        "If the format was misjudged, pass delimiter= or decimal=.",
    )


def check_footer(source: Source, block: Block, dialect: Dialect, below: list[int]) -> None:
    if not (footer := text_in(source, below)):
        return
    index = footer[0]
    if looks_like_row(dialect.split(source.lines[index]), block.width, dialect):
        raise source.error(
            index,
            f"{_fault(source, dialect, index)}. Mend the line, or pass table=0 to stop "
            "reading above it.",
        )
    source.warn(
        index,
        f"ignored the text below the table, from {source.quote(index)} on. "
        "Pass table=0 to confirm.",
    )


def check_top(source: Source, block: Block, dialect: Dialect, start: int) -> None:
    """Refuse to take a damaged first row for a header, or a header of numbers for a row."""
    text = [index for index in text_in(source, block.above) if index >= start]
    if text and looks_like_row(dialect.split(source.lines[text[-1]]), block.width, dialect):
        raise source.error(
            text[-1],
            f"{_fault(source, dialect, text[-1])}, so this may be a header or a damaged row. "
            f"Pass header={source.number(text[-1])} if it names the columns, "
            "or header=None to skip it.",
        )
    if not block.above and len(block.rows) > 1 and _numbers_the_columns(source, block, dialect):
        index = block.indices[0]
        raise source.error(
            index,
            f"{source.quote(index)} may be a row, or number the columns as pandas does. "
            f"Pass header={index + 1} if it names the columns, or header=None if it is a row.",
        )


def _numbers_the_columns(source: Source, block: Block, dialect: Dialect) -> bool:
    first, second = map(dialect.split, block.rows[:2])
    numbers = [str(i) for i in range(block.width)]
    if first == ["", *numbers[:-1]]:
        return bool(second[0])
    is_csv = dialect.delimiter != WHITESPACE or ".csv" in source.path.suffixes
    return is_csv and first == numbers and all(dialect.decimal in cell for cell in second)


def explain_break(source: Source, dialect: Dialect, first: Block, second: Block) -> tuple[int, str]:
    """The line at which the first block ends, and why."""
    if text := text_in(source, second.above, with_rules=True):
        index = text[0]
        if looks_like_row(dialect.split(source.lines[index]), first.width, dialect):
            return index, f"{_fault(source, dialect, index)}; a missing value is written NaN"
        return index, f"the text {source.quote(index)} ends one table, and another follows"
    if first.width != second.width:
        cause = f"the number of cells changes from {first.width} to {second.width}"
        return second.indices[0], cause
    return second.indices[0], "the header above this row names other columns"


def _fault(source: Source, dialect: Dialect, index: int) -> str:
    """Say why a line is not a row."""
    for i, cell in enumerate(dialect.split(source.lines[index])):
        if i not in dialect.text_columns and not is_missing(cell) and not dialect.is_number(cell):
            other_mark = re.fullmatch(r"[-+\d]+[.,]\d+", cell)
            hint = f" with decimal={dialect.decimal!r}" if other_mark else ""
            return f"{cell[:40]!r} in column {i + 1} is not a number{hint}"
    return f"{source.quote(index)} is not a row of numbers"
