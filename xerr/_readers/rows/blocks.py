"""Find the runs of rows in a file."""

import re
from dataclasses import dataclass, field
from functools import cache

from xerr._readers.rows.dialect import BLANK, COMMENT, RULE, Dialect, is_numeral, without_comment
from xerr._readers.rows.header import announces_other_columns, split_header
from xerr._readers.rows.layout import Layout
from xerr._readers.source import Source


@dataclass
class Block:
    """Rows of equal width. Only comments, blank rows and repeated headers lie between them."""

    width: int
    above: list[int]  # the comments and text since the previous block
    indices: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    remarks: list[int] = field(default_factory=list)  # the rows that had words after them


def find_blocks(
    source: Source, dialect: Dialect, layout: Layout, start: int
) -> tuple[list[Block], list[int]]:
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
            if _may_be_row(cells, dialect) and row_pattern(len(cells)).fullmatch(line):
                width = len(cells)
                is_row = row_pattern(width).fullmatch
            elif blocks and not gap and is_row(row := _without_remark(line, blocks[-1], dialect)):
                blocks[-1].remarks.append(index)
                line = row
            else:
                gap.append(index)
                continue
        if gap or not blocks or blocks[-1].width != width:
            is_as_wide = bool(blocks) and blocks[-1].width == width
            if not (is_as_wide and continues(source, dialect, layout, blocks[-1], gap)):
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


def _without_remark(line: str, block: Block, dialect: Dialect) -> str:
    """Remove words such as "Provisional" from the end of a line that is otherwise a row.

    Its numbers must be written like those above it, or a message like "4 2 atoms" would pass.
    """
    cells = dialect.split(line)
    remark = " ".join(cells[block.width :])
    if block.width == 1 or not re.fullmatch(r"[(\[]?[^\W\d]\D*", remark):
        return line
    for cell, above in zip(cells, dialect.split(block.rows[-1]), strict=False):
        is_alike = (dialect.decimal in cell) == (dialect.decimal in above)
        if not (is_alike or dialect.is_missing(cell) or dialect.is_missing(above)):
            return line
    return dialect.delimiter.join('"{}"'.format(c.replace('"', '""')) for c in cells[: block.width])


def continues(
    source: Source, dialect: Dialect, layout: Layout, block: Block, gap: list[int]
) -> bool:
    """Whether a block goes on after a gap, as it does where a job was restarted."""
    if layout.end and any(layout.end.match(source.lines[i]) for i in gap):
        return False
    if text := text_in(source, gap, with_rules=True):
        known = {tuple(dialect.split(source.lines[i])) for i in block.above}
        if any(tuple(dialect.split(source.lines[i])) not in known for i in text):
            return False
    if (declared := layout.declared(gap, block.width)) is not None:
        return declared == layout.declared(block.above, block.width)
    heading, comments = ([source.lines[i] for i in part] for part in (block.above, gap))
    return not announces_other_columns(heading, comments, dialect.delimiter, block.width)


def text_in(source: Source, indices: list[int], with_rules: bool = False) -> list[int]:
    text = [i for i in indices if not COMMENT.match(source.lines[i])]
    return text if with_rules else [i for i in text if not RULE.fullmatch(source.lines[i])]


def is_stray(source: Source, dialect: Dialect, block: Block) -> bool:
    """Whether a block is one line of numbers without a header, as logs have between tables."""
    heading = source.lines[block.above[-1]] if block.above else ""
    return len(block.rows) == 1 and not split_header(heading, dialect.delimiter, block.width)


def looks_like_row(line: str, width: int, dialect: Dialect) -> bool:
    """Whether a line that cannot be read as a row was probably meant as one."""
    cells = dialect.split(line)
    numeric = [is_numeral(cell) or dialect.is_number(cell) for cell in cells if cell]
    if len(cells) == width and 0 in dialect.text_columns and cells[0][:1].isdigit():
        return True  # it begins with a date
    if not any(numeric) or not re.search(r"\d", line):
        return False
    mostly = sum(numeric) >= len(numeric) / 2
    if len(cells) == width:
        return numeric[0] or mostly
    return mostly and (numeric[0] or (width == 1 and dialect.decimal in cells[-1]))
