"""Convert the numbers of a large file as it streams by, so that its text is never held in memory.

The middle of each long stretch of plain rows becomes a `Fold`. What is left is a short file with
all the headers, messages and odd rows, and it is read like any other.
"""

import re
from collections.abc import Iterator

import numpy as np

from xerr._readers.rows.dialect import WHITESPACE, Dialect, split
from xerr._readers.rows.scanner import scan
from xerr._readers.rows.values import parse
from xerr._readers.source import Fold, Source

_MARGIN = 50  # rows that stay text at each end of a stretch, as context for the lines near it
_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?")


def folded(source: Source, pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the text that is left, and note the folds in `source`."""
    n_lines, rest = 0, []
    for piece in pieces:
        start, stop = piece.find(b"\n") + 1, piece.rfind(b"\n") + 1
        if not stop:
            rest.append(piece)
            continue
        for text, fold in [(b"".join([*rest, piece[:start]]), None), *_fold(piece, start, stop)]:
            text = re.sub(rb"\r(?:\r?\n)?", b"\n", text)
            n_lines += text.count(b"\n")
            if fold is not None:
                source.folds[n_lines - 1] = fold
            yield text
        rest = [piece[stop:]]
    yield b"".join(rest)


def _fold(piece: bytes, start: int, stop: int) -> Iterator[tuple[bytes, Fold | None]]:
    """Yield stretches of text. Each but the last ends with the first line of its fold."""
    at = start
    if shape := _shape(piece, start, stop):
        delimiter, width = shape
        data, most = np.frombuffer(piece, np.uint8, stop), stop // (2 * width) + 1
        values, ends = np.empty((width, most)), np.empty(most, np.int64)
        while at < stop:
            n, is_exact = scan(data, at, ord(delimiter), values, ends)
            if n > 3 * _MARGIN:
                first, last = ends[_MARGIN - 1], ends[n - _MARGIN - 1]
                if is_exact:
                    inside = values[:, _MARGIN : n - _MARGIN].copy()
                else:
                    inside = np.array(parse(piece[first:last], width, Dialect(delimiter)))
                yield piece[start : ends[_MARGIN]], Fold(delimiter, inside)
                start = last
            at = int(ends[n - 1]) if n else piece.index(b"\n", at) + 1
    yield piece[start:stop], None


def _shape(piece: bytes, start: int, stop: int) -> tuple[str, int] | None:
    """The delimiter and width of the first plain row among a few lines from all over the piece."""
    for share in 0.5, 0.3, 0.7, 0.1, 0.9:
        at = piece.rfind(b"\n", 0, start + int(share * (stop - start))) + 1
        line = piece[at : at + 100_000].partition(b"\n")[0].decode("latin-1").rstrip("\r")
        for delimiter in [*(d for d in ",;\t" if d in line), WHITESPACE]:
            if (cells := split(line, delimiter)) and all(map(_NUMBER.fullmatch, cells)):
                return delimiter, len(cells)
    return None
