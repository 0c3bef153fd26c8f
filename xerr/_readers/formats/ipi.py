"""i-PI: a comment for each column or range of them, as in `# column 2 --> time{picosecond}`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from xerr._readers.options import Options
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Column, Table

_COLUMN = re.compile(
    r'^[ "]*# *(?:column|cols\.) +(\d+)(?: *- *(\d{1,6}))? *--> *(\S.*?)(?: +:.*| *)$'
)


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_COLUMN.pattern))


def read(source: Source, options: Options) -> Table:
    vectors = set()

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        labels: dict[int, str] = {}
        for match in filter(None, (_COLUMN.match(source.lines[i]) for i in indices)):
            labels |= dict.fromkeys(range(int(match[1]), int(match[2] or match[1]) + 1), match[3])
            vectors.update([match[3]] if match[2] else [])
        return [labels[i] for i in sorted(labels)] or None

    table = read_rows(source, options, Layout(declared, is_regular=True))
    table = table.with_vectors(list(vectors))
    return table.with_columns([_with_units(column) for column in table.columns])


def _with_units(column: Column) -> Column:
    if match := re.fullmatch(r"(.*?)\{(.*)\}(.*)", column.label):
        return replace(column, label=match[1] + match[3], attrs={"units": match[2]})
    return column
