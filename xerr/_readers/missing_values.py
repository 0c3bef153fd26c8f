"""Numbers that stand for a missing sample, such as -9999."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from xerr._readers.options import Missing
from xerr._readers.source import Source
from xerr._readers.table import Table

_USUAL_DIGITS = re.compile(r"9{1,12}|7{4,12}|8{4,12}|3276[78]")
# Powers of ten, NetCDF's own fill value, and the largest numbers of single and double precision.
_HUGE, _HUGE_DIGITS = 1e20, re.compile(r"10*|9969\d*|340282\d*|179769\d*")


def mask(source: Source, table: Table, clocks: Collection[int], missing: Missing) -> Table:
    """Replace the given numbers by NaN, and warn of others that look like them."""
    with np.errstate(over="ignore"):  # a file may hold them in single precision
        rounded = [x for x in np.array(missing.numbers, np.float32).tolist() if 0 < abs(x) < np.inf]
    columns = list(table.columns)
    suspects: dict[float, str] = {}
    for i, column in enumerate(columns):
        if column.is_text or i in clocks:
            continue
        name, values = column.label or f"col{i}", column.values
        if missing.numbers and (is_missing := np.isin(values, [*missing.numbers, *rounded])).any():
            _warn_if_among(source, name, values[is_missing], values[~is_missing])
            columns[i] = replace(column, values=np.where(is_missing, np.nan, values))
        suspects |= dict.fromkeys(_suspects(columns[i].values), name)
    if suspects:
        value, name = next(iter(suspects.items()))
        source.warn(
            None,
            f"{name!r} holds the value {value:.15g}, which lies far from the rest and was read as "
            f"data. If it stands for a missing sample, pass {missing.advice(suspects)}.",
        )
    return table.with_columns(columns)


def _warn_if_among(source: Source, name: str, masked: np.ndarray, rest: np.ndarray) -> None:
    """A number that marks a gap in one column may be a true sample in another."""
    low, high = _extremes(rest)
    if count := np.sum((low < masked) & (masked < high)):
        source.warn(
            None,
            f"{count} of the values of {name!r} were read as missing, although they lie among "
            "its other values and may be true samples.",
        )


def _suspects(values: np.ndarray) -> list[float]:
    """Find the extreme values that are spelt like a placeholder and lie far from the rest."""
    found: list[float] = []
    for _ in range(3):  # a file may use several, as -9999 and -999
        if not (ends := {end for end in _extremes(values) if _is_placeholder(end, values)}):
            break
        found += sorted(ends)
        values = values[~np.isin(values, found)]
    if not found or not (rest := values[np.isfinite(values)]).size:
        return []
    with np.errstate(over="ignore", invalid="ignore"):
        low, high, margin = rest.min(), rest.max(), 3 * rest.std()
    return [_shortest(x) for x in found if x < 0 <= low or x < low - margin or x > high + margin]


def _extremes(values: np.ndarray) -> list[float]:
    return [float(pick.reduce(values, None, initial=np.nan)) for pick in (np.fmin, np.fmax)]


def _is_placeholder(value: float, values: np.ndarray) -> bool:
    if not 9 <= abs(value) < np.inf or value == 9:
        return False
    digits = re.sub(r"e.*|\.0$|[-.]", "", repr(_shortest(value)))
    is_usual = bool(_USUAL_DIGITS.fullmatch(digits))
    if not (is_usual or (abs(value) >= _HUGE and _HUGE_DIGITS.fullmatch(digits))):
        return False
    return (is_usual and len(digits) > 3) or int(np.sum(values == value)) > 1


def _shortest(value: float) -> float:
    """Undo single precision, in which -99.99 is -99.98999786376953."""
    with np.errstate(over="ignore"):
        single = np.float32(value)
    return float(str(single)) if float(single) == value else value
