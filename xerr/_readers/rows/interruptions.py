"""Join runs of rows that are separated only by a torn (half-written) row or a message."""

import math
from dataclasses import replace
from itertools import pairwise

from xerr._readers.rows.blocks import Block, continues, looks_like_row, text_in
from xerr._readers.rows.dialect import Dialect, is_numeral
from xerr._readers.rows.header import split_header
from xerr._readers.rows.layout import Layout
from xerr._readers.source import Source

_ENOUGH_ROWS = 20  # to show what a whole row is


def join_across_tears(
    source: Source, dialect: Dialect, layout: Layout, blocks: list[Block], below: list[int]
) -> tuple[list[Block], list[int]]:
    """A job that is killed leaves half a row, and the next job may go on writing after it."""
    joined, torn, rest = [_copy(blocks[0])], [], blocks[:0:-1]

    def tear_in(gap: list[int]) -> int | None:
        found = [i for i in text_in(source, gap) if _is_torn(source.lines[i], joined[-1], dialect)]
        if len(found) != 1 or found[0] != text_in(source, gap)[0]:
            return None
        others = [i for i in gap if i != found[0]]
        return found[0] if continues(source, dialect, layout, joined[-1], others) else None

    while rest:
        block, width = rest.pop(), joined[-1].width
        gap = block.above
        if len(block.rows) == 1 and block.width != width:  # the torn line passes for a row
            after = rest[-1] if rest else Block(width, below)
            if after.width == width and (tear := tear_in(gap + block.indices + after.above)):
                torn.append(tear)
                _extend(joined[-1], rest.pop() if rest else after)
                continue
        elif block.width == width and (tear := tear_in(gap)):
            torn.append(tear)
            _extend(joined[-1], block)
            continue
        joined.append(_copy(block))

    # If there are many such lines, or they are evenly spaced, they belong to the format.
    is_periodic = len(torn) > 2 and len({b - a for a, b in pairwise(map(source.number, torn))}) == 1
    n_rows = sum(len(block.rows) for block in joined)
    n_rows += sum(fold.values.shape[1] for fold in source.folds.values())
    is_short = n_rows < _ENOUGH_ROWS and not layout.is_regular
    if len(torn) > max(3, n_rows / 200) or is_periodic or is_short:
        return blocks, below
    source.warn_of_all(torn, "dropped the incomplete row {}.")
    return joined, below


def join_across_messages(
    source: Source, dialect: Dialect, layout: Layout, blocks: list[Block]
) -> list[Block]:
    """Text is a message if the first column goes on after it at the same pace."""
    joined, messages = [_copy(blocks[0])], []
    for block in blocks[1:]:
        text = text_in(source, block.above)
        comments = [i for i in block.above if i not in text]
        if (
            text
            and block.width == joined[-1].width > 1
            and _keeps_pace(dialect, *joined[-1].rows[-3:], block.rows[0])
            and continues(source, dialect, layout, joined[-1], comments)
            and all(_is_message(source, dialect, layout, joined[-1], i) for i in text)
        ):
            messages += text
            _extend(joined[-1], block)
        else:
            joined.append(_copy(block))
    source.warn_of_all(messages, "skipped the text {} between two rows.")
    return joined


def _copy(block: Block) -> Block:
    return replace(
        block, indices=list(block.indices), rows=list(block.rows), remarks=list(block.remarks)
    )


def _extend(block: Block, other: Block) -> None:
    block.indices += other.indices
    block.rows += other.rows
    block.remarks += other.remarks


def _is_torn(line: str, block: Block, dialect: Dialect) -> bool:
    cells = dialect.split(line)
    numeric = [cell for i, cell in enumerate(cells) if i not in dialect.text_columns]
    is_numbers = all(is_numeral(c) or not dialect.is_text(c.lstrip("+-")) for c in numeric)
    return len(block.rows) > 1 and is_numbers and block.width != len(cells) < 2 * block.width


def _keeps_pace(dialect: Dialect, *rows: str) -> bool:
    if len(rows) < 4 or 0 in dialect.text_columns:
        return False
    a, b, c, d = (dialect.to_float(dialect.split(row)[0]) for row in rows)
    return b > a and all(math.isclose(step, b - a, rel_tol=1e-3) for step in (c - b, d - c))


def _is_message(source: Source, dialect: Dialect, layout: Layout, block: Block, index: int) -> bool:
    """Whether a line is neither a damaged row, nor the end of a run, nor another header."""
    line = source.lines[index]
    cells = dialect.split(line)
    if looks_like_row(line, block.width, dialect) or (layout.end and layout.end.match(line)):
        return False
    heading = [source.lines[i] for i in block.above[-3:]]
    headers = filter(None, (split_header(h, dialect.delimiter, block.width) for h in heading))
    return not any(labels[0] == cells[0] for labels in headers)
