"""`cycle`: a periodic term of any smooth shape, as the first harmonics of its period."""

import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xerr._kernels.arrays import Floats
from xerr._samples import decoding, time_axis
from xerr._samples.prepare import Data, sampling_dim

Cycle = str | float | datetime.timedelta | np.timedelta64 | None

_MOST = 16  # sines and cosines: eight harmonics


def phase_of(obj: Data, dim: Any, cycle: Cycle) -> tuple[dict[str, xr.DataArray], int]:
    """The phase of each sample in turns, as a partner, and how many harmonics it can show."""
    if cycle is None:
        return {}, 0
    obj, dim = decoding.as_dataset(obj), sampling_dim(obj, dim)
    clock = time_axis.clock(obj, dim) or time_axis.Clock(np.arange(float(obj.sizes[dim])), None)
    turns = (clock.times - np.nanmin(clock.times)) / _period(cycle, clock)
    step = np.nanmedian(abs(np.diff(turns))) if turns.size > 1 else 0
    if np.nanmax(turns) + step < 0.99:
        raise ValueError(
            f"cycle={cycle!r} is longer than the series, so it cannot be told from a trend."
        )
    # Evenly spaced samples take only so many phases, and the constant accounts for one of them.
    n_phases = round(1 / step) or _MOST + 1
    count = min(n_phases - 1, _MOST, turns.size // 3)
    phase = xr.DataArray(turns % 1, {dim: obj[dim]} if dim in obj.coords else None, [dim])
    return {"the cycle's phase": phase} if count else {}, count


def _period(cycle: Any, clock: time_axis.Clock) -> float:
    """In the units of the clock."""
    if not clock.is_timed:
        if (
            isinstance(cycle, Real)
            and not isinstance(cycle, bool | np.timedelta64)
            and 0 < float(cycle) < np.inf
        ):
            return float(cycle)
        raise ValueError(
            f"The times are plain numbers, so cycle must be a period in their units; got {cycle!r}."
        )
    if isinstance(cycle, str) and cycle in ("year", "day"):
        year = clock.year or 86400 * 365.25
        # The mean calendar year, so that the phase does not slip over centuries.
        return 86400 if cycle == "day" else 86400 * 365.2425 if year == 86400 * 365.25 else year
    if isinstance(cycle, datetime.timedelta | np.timedelta64) and pd.Timedelta(
        cycle
    ) > pd.Timedelta(0):
        return pd.Timedelta(cycle) / pd.Timedelta(1, "s")
    raise ValueError(
        'The times are dates or durations, so cycle must be "year", "day" or a timedelta; '
        f"got {cycle!r}."
    )


def harmonics(phase: Floats, count: int) -> list[Floats]:
    """cos 2πφ, sin 2πφ, cos 4πφ, and so on."""
    return [(np.sin if k % 2 else np.cos)(2 * np.pi * (k // 2 + 1) * phase) for k in range(count)]
