"""Text for axes and legends, which no name or attribute can break."""

import textwrap
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xerr._samples.decoding import index_of


def literal(text: object) -> str:
    """Matplotlib would take what lies between two dollar signs for a formula."""
    return str(text).replace("$", r"\$")


def axis_label(array: xr.DataArray, prefix: str = "") -> str:
    """``long_name [units]``, as in xarray. Attributes may hold formulas; a name is literal."""
    described = array.attrs.get("long_name", array.attrs.get("standard_name", array.name))
    label = prefix + (literal(described) if described == array.name else _formula(described))
    units = str(array.attrs.get("units", ""))
    if units not in ("", "1"):
        label += f" [{_formula(units)}]"
    return label if "$" in label else textwrap.fill(label, 34)


def value_label(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.7g}"
    if isinstance(value, tuple):
        return ", ".join(map(value_label, value))
    text = str(pd.Timestamp(value) if isinstance(value, np.datetime64) else value)
    text = text.removesuffix(" 00:00:00")
    return literal(text if len(text) <= 24 else f"…{text[-23:]}")  # paths differ at their ends


def place_labels(array: xr.DataArray, place: Mapping[Hashable, int]) -> list[str]:
    """``L = 16`` and ``temperature = 2.27``, for positions along some dims."""
    return [f"{literal(d)} = {value_label(index_of(array, d)[i])}" for d, i in place.items()]


def wrapped(parts: Iterable[str], width: float) -> str:
    """A list in lines of at most `width` letters, broken between its parts where that will do."""
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1]) + len(part) + 2 <= width:
            lines[-1] += f", {part}"
        else:
            lines += textwrap.wrap(part, max(int(width), 12))
    return "\n".join(lines)


def _formula(text: object) -> str:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(str(text))
    except ValueError:
        return literal(text)
    return str(text)
