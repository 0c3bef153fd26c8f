"""The steps from lines to a table."""

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows import refusals
from xerr._readers.rows.blocks import Block, find_blocks, is_stray
from xerr._readers.rows.dialect import Dialect
from xerr._readers.rows.header import find_labels, labels_at
from xerr._readers.rows.interruptions import join_across_messages, join_across_tears
from xerr._readers.rows.last_line import drop_cut_line
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.quotes import join_quoted_lines
from xerr._readers.rows.sniff import sniff
from xerr._readers.rows.values import read_columns
from xerr._readers.source import NeedsText, Source
from xerr._readers.table import Column, Table
from xerr._readers.table_choice import Part, choose

_UNKNOWN = Layout()


def read_rows(source: Source, options: Options, layout: Layout = _UNKNOWN) -> Table:
    start = 0 if options.header is None or options.header == "auto" else int(options.header)
    if start > min(source.folds, default=start):
        raise NeedsText
    if start >= len(source.lines):
        raise source.error(None, f"has no rows below header={start}.")
    join_quoted_lines(source)
    dialect = sniff(source, start, options.delimiter, options.decimal)
    drop_cut_line(source, dialect)
    blocks, below = find_blocks(source, dialect, layout, start)
    if not blocks:
        raise refusals.no_rows(source, dialect, below or [start])
    blocks, below = join_across_tears(source, dialect, layout, blocks, below)
    if options.table in (None, "all"):
        blocks = join_across_messages(source, dialect, layout, blocks)

    def read(block: Block) -> Table:
        if options.header is not None:
            refusals.check_top(source, block, dialect, start)
        return _to_table(source, block, dialect, layout, options)

    tables = [block for block in blocks if not is_stray(source, dialect, block)] or blocks
    parts = [Part(b.indices[0], b.indices[-1], b.width, partial(read, b)) for b in tables]
    if len(blocks) > 1:
        return choose(source, parts, options, refusals.explain_break(source, dialect, *blocks[:2]))
    if options.table is None:
        refusals.check_footer(source, blocks[0], dialect, below)
    return choose(source, parts, options)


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
