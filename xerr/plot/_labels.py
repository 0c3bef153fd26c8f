"""Text for axes and legends, which no name or attribute can break."""

import textwrap
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._samples.decoding import index_of


def literal(text: object) -> str:
    """Matplotlib would take what lies between two dollar signs for a formula."""
    return str(text).replace("$", r"\$")


def axis_label(array: xr.DataArray, prefix: str = "") -> str:
    """``long_name [units]``, as in xarray. Attributes may hold formulas; a name is literal."""
    described = array.attrs.get("long_name", array.attrs.get("standard_name", array.name))
    label = prefix + (literal(described) if described == array.name else _formula(described))
    if (units := str(array.attrs.get("units", ""))) not in ("", "1"):
        label += f" [{_formula(units)}]"
    return label if "$" in label else textwrap.fill(label, 34)


def value_label(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.7g}"
    if isinstance(value, tuple):
        return ", ".join(map(value_label, value))
    text = str(value)
    return literal(text if len(text) <= 24 else f"…{text[-23:]}")  # paths differ at their ends


def place_label(array: xr.DataArray, place: Mapping[Hashable, int]) -> str:
    """``L = 16, temperature = 2.27`` for positions along some dims."""
    labels = (f"{literal(d)} = {value_label(index_of(array, d)[i])}" for d, i in place.items())
    return ", ".join(labels)


def _formula(text: object) -> str:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(str(text))
    except ValueError:
        return literal(text)
    return str(text)
