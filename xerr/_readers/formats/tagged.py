"""Any log whose samples are lines with a tag and a rising step, as in `ENER: 100 -3.2 0.5`."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise

from xerr._readers.names import is_counter, is_time
from xerr._readers.options import Options
from xerr._readers.rows.dialect import BLANK, COMMENT
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import NeedsText, Source
from xerr._readers.table import Table
from xerr._readers.table_choice import Part, choose

_TAGGED = re.compile(r"\s*([A-Za-z]\w*[:|>]) *(\d+)((?:[ \t]+[-+]?[\d.]\S*|[ \t]+-?nan)+)\s*")
_SAMPLE, _FEWEST = 2000, 5  # lines


def recognises(source: Source, options: Options) -> bool:
    if options.delimiter or options.header != "auto" or not source.says(r"^ *\w+[:|>] *\d"):
        return False
    lines = source.lines[:_SAMPLE]
    series = _series(lines)
    rows = max(series.values(), key=len, default=[])
    untagged = sum(bool(re.fullmatch(r"\s*[-+.\d][-+.,;\deE\s]*", line)) for line in lines)
    if len(rows) <= 2 * untagged:
        return False
    # Rows of one width with nothing between them are a table whose first column is text.
    between = [s for s in lines[rows[0] : rows[-1]] if not (COMMENT.match(s) or BLANK.fullmatch(s))]
    widths = {len(lines[own[0]].split()) for own in series.values()}
    return len(widths) > 1 or not all(map(_TAGGED.fullmatch, between))


def read(source: Source, options: Options) -> Table:
    if source.folds:
        raise NeedsText
    series = _series(source.lines)
    parts = [
        Part(f"the rows tagged {tag!r}", partial(_table, source, tag, rows[0], options))
        for tag, rows in series.items()
    ]
    if not parts:
        raise source.error(None, "the steps on its tagged lines do not rise.")
    return choose(source, parts, options)


def _series(lines: list[str]) -> dict[str, list[int]]:
    """Find the lines of each tag whose step rises. A solver's iterations start over instead."""
    steps: dict[str, dict[int, int]] = defaultdict(dict)
    for index, line in enumerate(lines):
        if match := _TAGGED.fullmatch(line):
            steps[match[1]][index] = int(match[2])
    return {
        tag: list(own)
        for tag, own in steps.items()
        if len(own) >= _FEWEST and sum(b <= a for a, b in pairwise(own.values())) <= len(own) / 50
    }


def _table(source: Source, tag: str, first: int, options: Options) -> Table:
    stripped = [line.lstrip() for line in source.lines]
    lines = [line.removeprefix(tag) if line.startswith(tag) else "" for line in stripped]
    lines = [line if line.lstrip()[:1].isdigit() else "" for line in lines]

    def declared(_: object, width: int) -> list[str]:
        """The nearest title above that fits, after any tag of its own."""
        for words in (line.lstrip("#").split() for line in reversed(stripped[:first])):
            if len(words) - width in (0, 1) and (
                is_time(words[-width]) or is_counter(words[-width])
            ):
                return words[-width:]
        return ["step", *[""] * (width - 1)]

    layout = Layout(declared, is_regular=True)
    return read_rows(replace(source, lines=lines), replace(options, table=None), layout)
