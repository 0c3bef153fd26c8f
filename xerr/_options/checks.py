"""Checks of plain arguments, so that a wrong call fails before any compute."""

import datetime
from collections.abc import Collection, Hashable
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

Rng = int | np.integer | np.random.Generator | np.random.SeedSequence | None


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return value


def integer(name: str, value: Any, least: int, alternative: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        alternative = alternative and f" or {alternative}"
        raise ValueError(
            f"{name} must be an integer of at least {least}{alternative}; got {value!r}."
        )
    return int(value)


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def dims(value: Any) -> tuple[Hashable, ...]:
    return tuple(dict.fromkeys(value)) if isinstance(value, list | tuple | set) else (value,)


def of_means(value: Any) -> Any:
    if not (value is None or callable(value)):
        raise TypeError(f"of_means must be a function of the means; got {value!r}.")
    return value


def weights(value: Any) -> Any:
    if not isinstance(value, xr.DataArray | Hashable) or isinstance(value, Real):
        raise TypeError(
            f"Weights must be a variable's name or a DataArray, not {type(value).__name__}. "
            "Wrap plain weights as xr.DataArray(weights, dims='time')."
        )
    return value


def discard(value: Any) -> Any:
    if isinstance(value, xr.DataArray) and not value.ndim and value.dtype.kind in "mMO":
        value = value.values[()]  # a date or a duration, as in ds.time[100]
    if value is None or isinstance(value, xr.DataArray | xr.Dataset) or is_time(value):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        if 0 <= float(value) < 1 and not isinstance(value, Integral):
            return float(value)
        if float(value) >= 0 and (
            isinstance(value, Integral) or (float(value) % 1 == 0 and float(value) != 1)
        ):
            return int(float(value))
    if is_auto(value):
        return value
    raise ValueError(
        "discard must be a count of samples, a fraction below 1, a DataArray of counts, a date, "
        f"a duration or 'auto'; got {value!r}."
    )


def is_time(value: Any) -> bool:
    """Whether it is a date or a duration, or text that may be one."""
    if isinstance(value, str):
        return any(map(str.isdigit, value))
    kinds = datetime.date, datetime.timedelta, np.datetime64, np.timedelta64, pd.Period
    return isinstance(value, kinds) or hasattr(value, "calendar")  # cftime is optional


def tau_exp(value: Any) -> Any:
    is_wrong_number = isinstance(value, Real) and not 0 <= float(value) < np.inf
    if is_wrong_number or isinstance(value, bool) or not isinstance(value, xr.DataArray | Hashable):
        raise ValueError(
            f"tau_exp must be a time in samples, a DataArray of them, or the name of a variable; "
            f"got {value!r}."
        )
    return value


def max_bins(value: Any) -> Any:
    if value is None or is_auto(value):
        return value
    return integer("max_bins", value, 16, "'auto' or None")


def confidence_level(value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"confidence_level must lie between 0 and 1, like 0.95; got {value!r}.")
    return float(value)


def at_most_n(name: str, value: float, n: int) -> None:
    if value > n:
        raise ValueError(
            f"{name}={value:g} is more than the {n} samples of a series. "
            f"Lower it, or leave {name} out to have it chosen."
        )


def window(name: str, value: Any, rules: Collection[str], n: int) -> str | int:
    if isinstance(value, str):
        return choice(name, value, rules)
    at_most_n(name, integer(name, value, 0, "the name of a rule"), n)
    return int(value)


def seed(rng: Rng) -> int:
    """A seed that repeats the result as `rng`. One that is drawn fits even NetCDF 3's integers."""
    if isinstance(rng, Integral) and 0 <= int(rng) < 2**63:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**31))
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a numpy.random.Generator or None; got {rng!r}."
        ) from None


def count(name: str, value: Any, least: int) -> int | None:
    """None where it is to be chosen automatically."""
    return None if value is None or is_auto(value) else integer(name, value, least, "'auto'")
