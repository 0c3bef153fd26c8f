"""Find the runs of rows in a file, and choose the one that is the table."""

import re
from dataclasses import dataclass, field
from functools import cache

from xerr._text.dialect import (
    BLANK,
    COMMENT,
    MISSING,
    RULE,
    WHITESPACE,
    Dialect,
    is_numeral,
    without_comment,
)
from xerr._text.header import announces_other_columns, split_header
from xerr._text.source import Source


@dataclass
class Block:
    """Rows of equal width, with at most comments, blank rows and repeated headers between."""

    width: int
    above: list[int]  # the comments and text since the previous block
    indices: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)


def find_table(source: Source, dialect: Dialect, start: int, table: int | None) -> Block:
    blocks, below = _scan(source, dialect, start)
    if not blocks:
        text = _text(source, below)
        suspects = [i for i in text if any(map(is_numeral, dialect.split(source.lines[i])))]
        index = (suspects or text or [start])[0]
        raise source.error(
            index,
            f"{_fault(source, dialect, index)}, and no other line is a row of numbers. "
            "If the format was misjudged, pass delimiter= or decimal=.",
        )
    tables = [block for block in blocks if not _is_stray(source, dialect, block)] or blocks
    if table is not None:
        if not -len(tables) <= table < len(tables):
            raise source.error(None, f"there is no table={table}. {_choices(tables)}")
        return tables[table]
    if len(blocks) > 1:
        index, cause = _explain_break(source, dialect, *blocks[:2])
        raise source.error(index, f"{cause}. {_choices(tables)}")

    if footer := _text(source, below):
        index = footer[0]
        if _looks_like_row(dialect.split(source.lines[index]), blocks[0].width, dialect):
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
    return blocks[0]


def check_top(source: Source, block: Block, dialect: Dialect, start: int) -> None:
    """Refuse to take a damaged first row for a header, or a header of numbers for a row."""
    text = [index for index in _text(source, block.above) if index >= start]
    if text and _looks_like_row(dialect.split(source.lines[text[-1]]), block.width, dialect):
        raise source.error(
            text[-1],
            f"{_fault(source, dialect, text[-1])}, so this may be a header or a damaged row. "
            f"Pass header={text[-1] + 1} if it names the columns, or header=None to skip it.",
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


def _looks_like_row(cells: list[str], width: int, dialect: Dialect) -> bool:
    numeric = [is_numeral(cell) or dialect.is_number(cell) for cell in cells if cell]
    if not any(numeric):
        return False
    mostly = sum(numeric) >= len(numeric) / 2
    if len(cells) == width:
        return numeric[0] or mostly
    return mostly and (numeric[0] or (width == 1 and dialect.decimal in cells[-1]))


def _scan(source: Source, dialect: Dialect, start: int) -> tuple[list[Block], list[int]]:
    """Return the blocks, and the lines below the last of them."""
    row_pattern = cache(dialect.row_pattern)
    blocks: list[Block] = []
    gap = list(range(max(start - 1, 0), start))  # a header that the user has pointed out
    width = 1
    is_row = row_pattern(width).fullmatch
    for index, line in enumerate(source.lines[start:], start):
        if not is_row(line):
            if BLANK.fullmatch(line):
                continue
            cells = [] if COMMENT.match(line) else dialect.split(line)
            line = without_comment(line)
            if not (_may_be_row(cells, dialect) and row_pattern(len(cells)).fullmatch(line)):
                gap.append(index)
                continue
            width = len(cells)
            is_row = row_pattern(width).fullmatch
        if gap or not blocks or blocks[-1].width != width:
            if not blocks or not _continues(source, dialect, blocks[-1], gap, width):
                blocks.append(Block(width, gap))
            gap = []
        blocks[-1].indices.append(index)
        blocks[-1].rows.append(line)
    # Alone, the "" of a missing value is a blank row.
    return [block for block in blocks if not all(map(BLANK.fullmatch, block.rows))], gap


def _may_be_row(cells: list[str], dialect: Dialect) -> bool:
    """A quick test that saves compiling a pattern for every line of prose."""
    numeric = [cell for i, cell in enumerate(cells) if i not in dialect.text_columns]
    return bool(numeric) and not any(map(dialect.is_text, numeric))


def _continues(source: Source, dialect: Dialect, block: Block, gap: list[int], width: int) -> bool:
    """Whether a block goes on after a gap, as it does where a job was restarted."""
    if width != block.width:
        return False
    heading = [source.lines[i] for i in block.above]
    known = {tuple(dialect.split(line)) for line in heading}
    if any(tuple(dialect.split(source.lines[i])) not in known for i in _text(source, gap, True)):
        return False
    comments = [source.lines[i] for i in gap]
    return not announces_other_columns(heading, comments, dialect.delimiter, width)


def _text(source: Source, indices: list[int], with_rules: bool = False) -> list[int]:
    text = [i for i in indices if not COMMENT.match(source.lines[i])]
    return text if with_rules else [i for i in text if not RULE.fullmatch(source.lines[i])]


def _is_stray(source: Source, dialect: Dialect, block: Block) -> bool:
    """Whether a block is one line of numbers without a header, as logs have between tables."""
    heading = source.lines[block.above[-1]] if block.above else ""
    return len(block.rows) == 1 and not split_header(heading, dialect.delimiter, block.width)


def _explain_break(
    source: Source, dialect: Dialect, first: Block, second: Block
) -> tuple[int, str]:
    """The line at which the first block ends, and why."""
    if text := _text(source, second.above, with_rules=True):
        index = text[0]
        if _looks_like_row(dialect.split(source.lines[index]), first.width, dialect):
            return index, f"{_fault(source, dialect, index)}; a missing value is written NaN"
        return index, f"the text {source.quote(index)} ends one table, and another follows"
    if first.width != second.width:
        return second.indices[
            0
        ], f"the number of cells changes from {first.width} to {second.width}"
    return second.indices[0], "the header above this row names other columns"


def _choices(blocks: list[Block]) -> str:
    spans = [
        f"table={i} (lines {block.indices[0] + 1}-{block.indices[-1] + 1})"
        for i, block in enumerate(blocks[:5])
    ]
    more = f", and so on to table={len(blocks) - 1}" if len(blocks) > 5 else ""
    return f"To read one run of rows, pass {' or '.join(spans)}{more}."


def _fault(source: Source, dialect: Dialect, index: int) -> str:
    """Say why a line is not a row."""
    for i, cell in enumerate(dialect.split(source.lines[index])):
        if i not in dialect.text_columns and cell not in MISSING and not dialect.is_number(cell):
            other_mark = re.fullmatch(r"[-+\d]+[.,]\d+", cell)
            hint = f" with decimal={dialect.decimal!r}" if other_mark else ""
            return f"{cell[:40]!r} in column {i + 1} is not a number{hint}"
    return f"{source.quote(index)} is not a row of numbers"
