"""Rows with vectors in brackets, as Colvars writes them: `10 ( 1.0 , 2.0 , 3.0 ) 0.5`."""

import re
from collections.abc import Sequence

from xerr._readers.options import Options
from xerr._readers.rows.dialect import COMMENT
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table

_NUMBER = r"(?:[-+]?[\d.]++(?:[eE][-+]?\d+)?|-?nan|-?inf)"
# Without a space in it, (1.5) may be an accountant's −1.5, and (1,5) the same.
_VECTOR = rf"[(\[](?=[^)\]]*\s)\s*{_NUMBER}(?:[\s,]+{_NUMBER})*\s*[)\]]"
_ROW = re.compile(rf"\s*(?:{_NUMBER}\s+)*{_VECTOR}(?:\s*{_VECTOR}|\s+{_NUMBER})*\s*")
_CELL = re.compile(r"[(\[][^)\]]*[)\]]|[^\s(\[]+")
_FLAT = str.maketrans("()[],", "     ")


def recognises(source: Source, options: Options) -> bool:
    rows = [line for line in source.lines[:2000] if line.strip() and not COMMENT.match(line)]
    with_vectors = [row for row in rows if ("(" in row or "[" in row) and _ROW.fullmatch(row)]
    return len(with_vectors) >= max(len(rows) / 2, 1) and options.delimiter is None


def read(source: Source, options: Options) -> Table:
    lines, headers, vectors = source.lines, {}, set()
    header = None
    for index, line in enumerate(lines):
        if COMMENT.match(line) or re.match(r"\s*[A-Za-z]{2,}(?<!nan)(?<!inf)", line):
            header = index
        elif line.strip():
            if header is not None:  # the first row below it shows which names are of vectors
                names, cells = lines[header].lstrip("# \t").split(), _CELL.findall(line)
                if len(names) == len(cells) and _ROW.fullmatch(line):
                    sizes = [len(cell.translate(_FLAT).split()) for cell in cells]
                    named = list(zip(names, sizes, strict=True))
                    headers[header] = [name for name, size in named for _ in range(size)]
                    vectors |= {name for name, size in named if size > 1}
            lines[index], header = line.translate(_FLAT), None

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        return next((headers[i] for i in reversed(indices) if i in headers), None)

    return read_rows(source, options, Layout(declared, is_regular=True)).with_vectors(list(vectors))
