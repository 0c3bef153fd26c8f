"""Quoted cells that hold line breaks, as spreadsheets write them."""

import re

from xerr._readers.rows.dialect import COMMENT
from xerr._readers.source import Source

_OPENS = re.compile(r'(?:^|[,;\t]) *"(?:[^"]|"")*+$')
_CLOSES = re.compile(r'(?:[^"]|"")*+" *(?:[,;\t]|$)')
_MOST_LINES = 100  # a quote that stays open for longer is taken to be a stray one


def join_quoted_lines(source: Source) -> None:
    """Move the rest of such a row up to its first line. Blank lines keep the numbering."""
    lines = source.lines
    for index in [i for i, line in enumerate(lines) if '"' in line]:
        row = lines[index]
        if not _is_open(row) or COMMENT.match(row):
            continue
        for last in range(index + 1, min(index + _MOST_LINES, len(lines))):
            line = lines[last]
            if last in source.folds or ('"' in line.replace('""', "") and not _CLOSES.match(line)):
                break
            row += "\n" + line
            if not _is_open(row):
                lines[index : last + 1] = [row] + [""] * (last - index)
                break


def _is_open(row: str) -> bool:
    return row.count('"') % 2 == 1 and bool(_OPENS.search(row))
