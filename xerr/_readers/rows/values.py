"""Convert the rows of a table to columns."""

import io
import re

import numpy as np
import pandas as pd

from xerr._readers.limits import MAX_CELL, long_cell
from xerr._readers.rows.blocks import Block
from xerr._readers.rows.dialect import FAILED_FORMULA, MISSING, STARS, WHITESPACE, Dialect
from xerr._readers.source import Fold, NeedsText, Source
from xerr._readers.table import text_array

# Before pandas 3.1 the default parser is often wrong in the last bit; from then on it is exact.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_FLOAT, _NAN = np.dtype(float), [*MISSING, "nan", "-nan", "NaN", "---"]
_MARKS = {
    FAILED_FORMULA: "the spreadsheet error in {} was read as a missing value.",
    STARS: (
        "the stars in {} were read as a missing value. If they replace a number that was too "
        "wide to print, the estimates are biased."
    ),
    re.compile(r".*\d\.?\*"): "a number in {} is marked with a star, and was read like any other.",
}


def read_columns(source: Source, block: Block, dialect: Dialect) -> list[np.ndarray]:
    """Return each column as float64, or as strings if it holds text."""
    data = "\n".join(block.rows).encode()
    if b"#" in data or b"*" in data:
        _warn_of_marks(source, block, dialect)
    columns = parse(data, block.width, dialect)
    for column in (column for column in columns if column.dtype == object):
        if max(lengths := list(map(len, column))) > MAX_CELL:
            raise long_cell(source, block.indices[np.argmax(lengths)])
    if not source.folds:
        return columns

    folds = {row: source.folds[i] for row, i in enumerate(block.indices) if i in source.folds}
    if not all(_suits(fold, block.width, dialect) for fold in folds.values()):
        raise NeedsText
    return [_unfolded(column, i, folds) for i, column in enumerate(columns)]


def parse(data: bytes, width: int, dialect: Dialect) -> list[np.ndarray]:
    """Convert lines that are known to be rows."""
    columns = range(width)
    numeric = [i for i in columns if i not in dialect.text_columns]
    text = {i: str.strip for i in columns if i in dialect.text_columns}
    layout = {
        "sep": r"\s+" if dialect.delimiter == WHITESPACE else dialect.delimiter,
        "header": None,
        "names": columns,
        "skipinitialspace": True,
        "skip_blank_lines": False,
        "keep_default_na": False,
    }
    frame = None
    if dialect.thousands is None and not dialect.missing:
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                dtype=dict.fromkeys(numeric, _FLOAT) if text else _FLOAT,
                converters=text,
                na_values=dict.fromkeys(numeric, _NAN) if text else _NAN,
                decimal=dialect.decimal,
                **_EXACT,
                **layout,
            )
        except ValueError:  # a spelling that pandas does not know, such as 1.0D+00
            frame = None
    if frame is None:
        converters = dict.fromkeys(numeric, dialect.to_float) | text
        frame = pd.read_csv(io.BytesIO(data), converters=converters, **layout)
    if not text:  # at once, as Stan may write many thousands of columns
        return list(np.array(frame.to_numpy(float).T, order="C"))
    return [text_array(frame[i]) if i in text else np.array(frame[i], float) for i in columns]


def _suits(fold: Fold, width: int, dialect: Dialect) -> bool:
    """Whether a fold was converted as the rows around it are."""
    is_split_alike = dialect.delimiter in (fold.delimiter, fold.delimiter.replace("\t", WHITESPACE))
    return is_split_alike and len(fold.values) == width and dialect == Dialect(dialect.delimiter)


def _unfolded(column: np.ndarray, i: int, folds: dict[int, Fold]) -> np.ndarray:
    parts, start = [], 0
    for row, fold in folds.items():
        parts += [column[start:row], fold.values[i]]
        start = row + 1
    return np.concatenate([*parts, column[start:]])


def _warn_of_marks(source: Source, block: Block, dialect: Dialect) -> None:
    cells = {
        index: [
            cell
            for i, cell in enumerate(dialect.split(row))
            if i not in dialect.text_columns and cell not in dialect.missing
        ]
        for index, row in zip(block.indices, block.rows, strict=True)
        if "#" in row or "*" in row
    }
    for mark, message in _MARKS.items():
        source.warn_of_all([i for i in cells if any(map(mark.fullmatch, cells[i]))], message)
