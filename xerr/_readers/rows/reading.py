"""Read the lines of a file as a table, step by step."""

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows.blocks import Block, find_blocks, is_stray
from xerr._readers.rows.dialect import Dialect
from xerr._readers.rows.header import find_labels, labels_at
from xerr._readers.rows.interruptions import join_across_messages, join_across_tears
from xerr._readers.rows.last_line import drop_cut_line
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.quotes import join_quoted_lines
from xerr._readers.rows.refusals import Checks
from xerr._readers.rows.sniff import sniff
from xerr._readers.rows.values import read_columns
from xerr._readers.source import NeedsText, Source
from xerr._readers.table import Column, Table
from xerr._readers.table_choice import Part, ask_to_choose, choose, line_range

_UNKNOWN = Layout()


def read_rows(source: Source, options: Options, layout: Layout = _UNKNOWN) -> Table:
    start = 0 if options.header is None or options.header == "auto" else int(options.header)
    if start > min(source.folds, default=start):
        raise NeedsText
    if start >= len(source.lines):
        raise source.error(None, f"has no rows below header={start}.")
    join_quoted_lines(source)
    dialect = sniff(source, start, options)
    drop_cut_line(source, dialect)
    blocks, below = find_blocks(source, dialect, layout, start)
    checks = Checks(source, dialect, layout, options)
    if not blocks:
        raise checks.no_rows(below or [start])
    blocks, below = join_across_tears(source, dialect, layout, blocks, below)
    if options.table not in (None, "all"):
        return choose(source, _parts(checks, blocks, below, start), options)

    joined = join_across_messages(source, dialect, layout, blocks)
    parts = _parts(checks, joined, below, start)
    if options.table == "all" or len(joined) == 1:
        return choose(source, parts, options)
    checks.check_main_table(joined)
    # A number given as table= counts the blocks between messages too, so the advice must.
    numbered = _parts(checks, blocks, below, start)
    raise ask_to_choose(source, numbered, parts, checks.boundary(*joined[:2]))


def _parts(checks: Checks, blocks: list[Block], below: list[int], start: int) -> list[Part]:
    """Make a part of each block that is a table. Reading it checks the lines around it."""
    source, dialect = checks.source, checks.dialect
    damage: dict[int, str] = {}
    for group in checks.fragments(blocks):
        damage |= dict.fromkeys((block.indices[0] for block in group), str(checks.broken(group)))
    singles = {block.indices[0] for block in blocks if len(block.rows) == 1}

    def read(block: Block, footer: list[int]) -> Table:
        if cause := damage.get(block.indices[0]):
            source.warnings.append(UserWarning(f"{cause} Only a part of the table was read."))
        else:
            checks.check_above(block, start)
            if checks.options.table is not None or len(blocks) == 1:
                checks.check_below(block, footer)
            beside = [i for i in (block.indices[0] - 1, block.indices[-1] + 1) if i in singles]
            source.warn_of_all(beside, "left out {}, which has another number of cells.")
        source.warn_of_all(block.remarks, "ignored the words after the numbers in {}.")
        return _to_table(source, block, dialect, checks.layout, checks.options)

    pairs = list(zip(blocks, [*(block.above for block in blocks[1:]), below], strict=True))
    tables = [pair for pair in pairs if not is_stray(source, dialect, pair[0])] or pairs
    return [
        Part(
            line_range(source, block.indices[0], block.indices[-1]),
            partial(read, block, footer),
            block.width,
            is_whole=block.indices[0] not in damage,
        )
        for block, footer in tables
    ]


def _to_table(
    source: Source, block: Block, dialect: Dialect, layout: Layout, options: Options
) -> Table:
    def labels_for(width: int) -> Sequence[str] | None:
        if options.names is not None:
            if len(options.names) != width:
                message = f"the rows have {width} columns, but names= has {len(options.names)}."
                raise source.error(block.indices[0], message)
            return options.names
        if options.header == "auto":
            return find_labels(source, block.above, width, dialect, layout)
        if options.header:
            return labels_at(source, options.header - 1, width, dialect, layout)
        return None

    # Spreadsheets and trailing delimiters add empty columns, which a header need not name.
    values, first_row = read_columns(source, block, dialect), dialect.split(block.rows[0])
    filled = [i for i, column in enumerate(values) if first_row[i] or not _is_all_nan(column)]
    labels: dict[int, str] = {}
    if len(filled) < block.width:
        with contextlib.suppress(ValueError):
            labels = dict(enumerate(labels_for(block.width) or ()))
    labels = labels or dict(zip(filled, labels_for(len(filled)) or (), strict=False))
    kept = sorted({*filled, *(i for i, label in labels.items() if label)})
    columns = [Column(labels.get(i, "").replace("\n", " "), values[i]) for i in kept]
    return Table(columns, source.numbers(block.indices))


def _is_all_nan(column: np.ndarray) -> bool:
    return column.dtype.kind == "f" and bool(np.isnan(column).all())
