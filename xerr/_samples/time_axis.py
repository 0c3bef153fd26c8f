"""What the coordinate of the sampling dimension says about the times of the samples."""

import datetime
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xerr._kernels.arrays import Floats
from xerr._kernels.testing.flags import Flag
from xerr._samples import decoding

_DAYS = {"360_day": 360, "noleap": 365, "all_leap": 366}  # in a year; otherwise 365.25
_UNEVEN = 1.2  # times the usual step. Calendar months differ by less.
_HOLE = 1.8  # times the usual step, which a missing sample about doubles
_CALENDAR_SPAN = re.compile(r"(\d+) ?(Y|years?|months?)")


class Clock(NamedTuple):
    """The times of the samples as numbers."""

    times: Floats  # in seconds from the earliest for dates, and from zero for durations
    units: str | None  # "s" for those, else the coordinate's own
    year: float | None = None  # in seconds, if the times are dates
    is_timed: bool = False  # they are dates or durations


def index_of_times(obj: xr.Dataset, dim: Hashable) -> pd.Index:
    """Periods and Python's dates become ordinary dates."""
    index = decoding.index_of(obj, dim)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype == object and index.inferred_type in ("date", "datetime"):
        if getattr(index[0], "tzinfo", None):
            return pd.to_datetime(index, utc=True).tz_convert(index[0].tzinfo)
        return pd.DatetimeIndex(np.array(index, "datetime64[us]"))
    return index


def clock(obj: xr.Dataset, dim: Hashable) -> Clock | None:
    """None if the samples have no labels that are times."""
    index = index_of_times(obj, dim)
    if isinstance(index, xr.CFTimeIndex):
        year = 86400 * _DAYS.get(index.calendar, 365.25)
        return Clock((index.asi8 - index.asi8.min()) / 1e6, "s", year, True)
    if isinstance(index, pd.DatetimeIndex):
        # Unsigned, since nanoseconds over more than 292 years overflow a signed integer.
        ticks = (index.asi8 - index.dropna().asi8.min()).view(np.uint64)
        seconds = ticks * (pd.Timedelta(1, index.unit) / pd.Timedelta(1, "s"))
        return Clock(np.where(index.isna(), np.nan, seconds), "s", 86400 * 365.25, True)
    if isinstance(index, pd.TimedeltaIndex):
        return Clock(np.asarray(index / pd.Timedelta(1, "s")), "s", None, True)
    if dim not in obj.coords or index.dtype.kind not in "iuf":
        return None
    numbers = decoding.samples(dim, obj[dim].variable.to_base_variable())
    units = numbers.attrs.get("units", "").split(" since ")[0]
    return Clock(numbers.values.astype(float), units or None)


def durations(obj: xr.Dataset, dim: Hashable) -> xr.Variable:
    """The time that each sample stands for: its cell in the CF bounds, or else its last step."""
    if (found := clock(obj, dim)) is None:
        raise ValueError(f'weights="duration" needs a coordinate {dim!r} of numbers or of dates.')
    if (name := bounds_name(obj, dim)) is not None:
        ends = obj.variables[name].transpose(dim, ...).values
        lengths = abs(ends[:, -1] - ends[:, 0])
        if lengths.dtype.kind in "mO":
            lengths = np.asarray(pd.to_timedelta(lengths) / pd.Timedelta(1, "s"))
        return xr.Variable([dim], lengths.astype(float))
    steps = abs(np.diff(found.times))
    return xr.Variable(
        [dim], np.append(steps[:1], steps) if steps.size else np.ones(found.times.size)
    )


def bounds_name(obj: xr.Dataset, dim: Hashable) -> Hashable | None:
    own = obj.variables.get(dim)
    name = None if own is None else own.attrs.get("bounds", own.encoding.get("bounds"))
    return name if name in obj.variables and obj.variables[name].ndim == 2 else None


def n_before(when: Any, obj: xr.Dataset, dim: Hashable) -> int:
    """The number of samples before a date, or within a duration of the first."""
    index, found = index_of_times(obj, dim), clock(obj, dim)
    if found is None or not found.is_timed:
        raise ValueError(
            f"discard={when!r} is a date or a duration, but the coordinate {dim!r} holds neither. "
            "Give a count of samples."
        )
    try:
        if found.year and (n_months := _months(when)) is not None:
            seconds = 3600 * index.hour + 60 * index.minute + index.second
            stamps = np.asarray(12 * index.year + index.month + (index.day + seconds / 86400) / 32)
            is_kept = abs(stamps - stamps[0]) >= n_months - 1e-9
        elif _is_duration(when, found):
            if (seconds := pd.Timedelta(when) / pd.Timedelta(1, "s")) < 0:
                raise ValueError("it is negative")
            is_kept = abs(found.times - found.times[0]) >= seconds * (1 - 1e-12)
        elif index.is_monotonic_increasing:
            return int(index.slice_indexer(_date_for(index, when), None).start)
        else:
            raise ValueError(f"the dates along {dim!r} do not increase")
    except (ValueError, TypeError, KeyError) as error:
        raise ValueError(
            f"discard={when!r} cannot be used as a date or a duration: {error}"
        ) from None
    return int(is_kept.argmax()) if is_kept.any() else len(index)


def _months(when: Any) -> int | None:
    """Of a duration in calendar years or months, which pandas refuses as they vary in length."""
    if not (match := _CALENDAR_SPAN.fullmatch(str(when).strip())):
        return None
    return int(match[1]) * (1 if match[2].startswith("m") else 12)


def _is_duration(when: Any, clock: Clock) -> bool:
    if isinstance(when, str):  # "36h", but not "2000-01-01T00:00Z"
        return clock.year is None or bool(re.fullmatch(r"[^:]*[A-Za-z]\s*", when))
    return isinstance(when, datetime.timedelta | np.timedelta64)


def _date_for(index: pd.Index, when: Any) -> Any:
    """A date of any kind in a form that the index can look up: both kinds of index read text."""
    when = when.start_time if isinstance(when, pd.Period) else when
    if isinstance(index, pd.DatetimeIndex) and not hasattr(when, "calendar"):
        return when if isinstance(when, str) else pd.Timestamp(when)
    return when.isoformat() if hasattr(when, "isoformat") else str(when)


def flags(obj: xr.Dataset, dim: Hashable) -> int:
    """Whether the steps skip somewhere, or vary. Times that repeat or turn back are refused."""
    index = index_of_times(obj, dim)
    if dim in obj.coords and index.dtype.kind in "iufmM":  # the last records may be unwritten
        is_written = ~index.isna()
        if index.dtype.kind in "iuf" and (fill := decoding.unwritten(obj[dim].variable)):
            is_written &= abs(index - fill[0]) > fill[1]
        index = index[: len(index) - is_written[::-1].argmax()] if len(index) else index
    if isinstance(index, pd.RangeIndex) or len(index) < 2:
        return 0
    if isinstance(index, xr.CFTimeIndex | pd.DatetimeIndex | pd.TimedeltaIndex):
        times = index.asi8
    elif index.dtype.kind in "iuf":
        times = index.to_numpy()
    else:
        return 0  # labels have no order
    if (times[1:] < times[:-1]).all():
        times = times[::-1]
    if not (rising := times[1:] > times[:-1]).all():
        i = int(rising.argmin()) + 1
        raise ValueError(
            f"The coordinate {dim!r} must increase, but {index[i]} at position {i} follows "
            f"{index[i - 1]}. After a restart, or files joined in the wrong order, say what "
            'happened: open_table takes restart="overwrite" if later rows replace earlier ones, '
            'and restart="continue" if the clock was reset. For other data, use '
            f".sortby({dim!r}) if only the order is wrong. If only the labels are, use "
            f".drop_vars({dim!r}), or in pandas .reset_index(drop=True)."
        )
    steps = np.diff(times)
    if (longest := steps.max()) <= _UNEVEN * steps.min():
        return 0
    usual = np.quantile(steps, 0.5, method="lower")
    rounding = 2 * np.spacing(abs(times).max()) if times.dtype.kind == "f" else 0
    # A long step on its own is a hole. Any other that differs is the work of an adaptive step.
    differs = (steps > _UNEVEN * usual + rounding) | (steps < usual / _UNEVEN - rounding)
    is_hole = (steps > _HOLE * usual) & ~np.append(False, differs[:-1])
    is_uneven = (differs & ~is_hole).sum() > max(0.01 * steps.size, 1)
    return int(Flag.gaps * bool(longest > 1.5 * usual) | Flag.uneven_steps * bool(is_uneven))
