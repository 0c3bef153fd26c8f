"""The slope of each series along its time."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import Samples
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._engine.public import Data, analysis
from xerr._engine.result import assemble
from xerr._engine.run import fields_from, recorded
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._methods.choice import MethodOptions, chosen, with_method
from xerr._samples import decoding as stored
from xerr._samples.samples import Inputs, Sampled

_DAYS = {"360_day": 360, "noleap": 365, "all_leap": 366}  # in a year; otherwise 365.25
_LINE = ("slope", "mean", "middle", "gain")


@analysis
@with_method
def trend(obj: Data, dim: Hashable = "time", **options: Unpack[MethodOptions]) -> xr.Dataset:
    """The least-squares slope, with the error that the residuals' autocorrelation gives.

    It is per unit of the coordinate `dim`: per year for dates, per second for durations, and per
    sample where there is none. Chains share one line. Chunked data are read twice.

    Parameters
    ----------
    of_means : callable, optional
        A function of the slopes, such as their average over a region.

    Returns
    -------
    Dataset or DataTree
        What an estimator gives, with the slope as ``m``. ``m_tau`` is that of the residuals, and
        ``drift`` says that they follow no straight line.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> year = np.arange(1200)
    >>> x = 0.01 * year + np.random.default_rng(0).normal(size=year.size)
    >>> result = xerr.trend(xr.DataArray(x, {"time": year}, name="x"), rng=1)
    >>> print(f"{result.x:.3f} +- {result.x_error:.4f}")
    0.010 +- 0.0001
    """
    method, shared = chosen(options)
    inputs = Inputs(obj, dim, shared, "trend", method.keep_replicates)
    time, per = _time(inputs.source, dim)
    variables = {}
    for name, (dims, data, attrs) in inputs.variables.items():
        own = {"long_name": f"trend of {attrs.get('long_name', name)}"}
        if per is not None and "units" in attrs:
            own["units"] = f"{attrs['units']}/{per}" if per else attrs["units"]
        variables[name] = Sampled(dims, _linear_part(Samples.of(data), time).plain(), own)
    rest, outputs = fields_from(inputs.replaced(variables), "mean", method, shared)
    settings = {"method": method.name, **method.settings(), **recorded(dim, "trend", shared)}
    return assemble(rest, outputs, settings)


def _time(source: xr.Dataset, dim: Hashable) -> tuple[Floats | None, str | None]:
    """From the middle of the run, and its unit where that is known. None stands for positions."""
    index = stored.index_of(source, dim)
    per: str | None
    if isinstance(index, xr.CFTimeIndex):
        time, per = index.asi8 / (86400e6 * _DAYS.get(index.calendar, 365.25)), "year"
    elif isinstance(index, pd.DatetimeIndex):
        time, per = (index - index.min()) / pd.Timedelta(days=365.25), "year"
    elif isinstance(index, pd.TimedeltaIndex):
        time, per = index / pd.Timedelta(seconds=1), "s"
    elif dim in source.coords and index.dtype.kind in "iuf":
        numbers = stored.samples(dim, source[dim].variable.to_base_variable())
        time, per = numbers.values, numbers.attrs.get("units", "").split(" since ")[0] or None
    else:
        return None, ""
    time = np.asarray(time, float)
    return time - (np.fmin.reduce(time) + np.fmax.reduce(time)) / 2, per


def _linear_part(samples: Samples, time: Floats | None) -> Samples:
    """The slope plus the residuals, scaled so that their mean has the slope's error."""
    n = samples.shape[-1]

    def changed(own: Samples, function: Callable[..., Any], *known: Any) -> Samples:
        if time is None:
            return own.changed(partial(_centred, function, n), *known, timed=True)
        return own.changed(function, *known, time.reshape(*[1] * (own.ndim - 1), -1))

    series = [changed(samples, function) for function in (_x, _t, _tx, _tt)]
    reduction, forms = Reduction(Grid.dyadic(n, 1024)), dict.fromkeys(_LINE, ((), float))
    found = apply(_line, series, reduction, forms)
    samples, known = read_again(samples, *(found[key][..., None, None] for key in _LINE))
    return changed(samples, _residuals, *known)


def _centred(function: Callable[..., Any], n: int, *arrays: Any) -> Any:
    return function(*arrays[:-1], arrays[-1] - (n - 1) / 2)


def _x(x: Any, t: Floats) -> Floats:
    return x + 0 * t


def _t(x: Any, t: Floats) -> Floats:
    return np.where(np.isnan(x), np.nan, t)


def _tx(x: Any, t: Floats) -> Floats:
    return t * x


def _tt(x: Any, t: Floats) -> Floats:
    return _t(x, t) ** 2


def _line(summary: Summary) -> Fields:
    pooled = Pooled(summary, skipna=True)
    x, t, tx, tt = pooled.mean.reshape(-1, 4).T
    is_flat = pooled.moments[2, ::4] == 0
    spread = np.where(pooled.n[::4] > 2, tt - t**2, np.nan)
    slope = np.where(is_flat, 0 * spread, (tx - t * x) / spread)
    # Residuals count by their distance from the middle, which matters if their size changes.
    bins = (pooled.deviations() * (pooled.unit / pooled.scale)[:, None, None]).reshape(
        len(x), 4, -1
    )
    mass = np.broadcast_to(pooled.mass, (4 * len(x), *pooled.mass.shape[1:]))[::4].reshape(
        len(x), -1
    )
    residuals = bins[:, 0] - slope[:, None] * bins[:, 1]
    size = abs(residuals).max(-1, keepdims=True)
    squares, lever = (residuals / size) ** 2, np.where(mass > 0, bins[:, 1] / mass, 0)
    gain = np.sqrt((squares * lever**2).sum(-1) / squares.sum(-1)) / spread
    is_exact = size[:, 0] <= 1e-13 * (abs(x) + abs(slope) * spread**0.5) * mass.max(-1)
    return dict(zip(_LINE, (slope, x, t, np.where(is_exact, 0, gain)), strict=True))


def _residuals(x: Any, slope: Any, mean: Any, middle: Any, gain: Any, t: Floats) -> Floats:
    found = slope + gain * (x - mean - slope * (t - middle))
    return np.where(np.isnan(slope) & ~np.isnan(x + t), np.inf, found)
