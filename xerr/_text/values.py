"""Convert the rows of a table to columns."""

import io

import numpy as np
import pandas as pd

from xerr._text.blocks import Block
from xerr._text.dialect import MISSING, WHITESPACE, Dialect

# Before pandas 3.1 the default parser is often wrong in the last bit; from then on it is exact.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_columns(block: Block, dialect: Dialect) -> list[np.ndarray]:
    """Return each column as float64, or as strings if it holds text."""
    data = "\n".join(block.rows).encode()
    columns = range(block.width)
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
    if dialect.thousands is None:
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                dtype=dict.fromkeys(numeric, "float64"),
                converters=text,
                na_values={i: [*MISSING, "nan", "-nan", "NaN"] for i in numeric},
                decimal=dialect.decimal,
                **_EXACT,
                **layout,
            )
        except ValueError:  # a spelling that pandas does not know, such as 1.0D+00
            frame = None
    if frame is None:
        converters = dict.fromkeys(numeric, dialect.to_float) | text
        frame = pd.read_csv(io.BytesIO(data), converters=converters, **layout)
    return [np.array(frame[i].to_numpy(), dtype=str if i in text else float) for i in columns]
