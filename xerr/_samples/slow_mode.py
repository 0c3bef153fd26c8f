"""`tau_exp`: the slowest decay time of a run, given or read off the variable that shows it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import Samples
from xerr._chunked.reduction import Reduction
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, for_all
from xerr._kernels.testing.flags import Flag
from xerr._samples.labels import companion, listed


def slowest(
    obj: xr.Dataset, dim: Hashable, value: Any, sampled: Mapping[Hashable, Any]
) -> xr.Variable:
    """In samples. `sampled` holds the variables along `dim`."""
    if isinstance(value, Real):
        return xr.Variable((), float(value))
    if not isinstance(value, xr.DataArray) and value in sampled:
        samples = replace(Samples.of(sampled[value].data), weights=None)  # it is the run's own
        grid = samples.record.grid if samples.record else Grid.dyadic(samples.shape[-1], 16384)
        found = apply(_decay_time, [samples], Reduction(grid), {"": ((), float)})[""]
        return xr.Variable(sampled[value].dims, found)
    _, variable = companion(obj, "tau_exp", value)
    if dim in variable.dims:
        raise ValueError(
            f"tau_exp must be a time in samples, so it cannot lie along {dim!r}. To read it off "
            f"a series, give the name of one of the data's variables: {listed(sampled)}."
        )
    if variable.chunks is None and (variable.values < 0).any():
        raise ValueError("tau_exp must be a time in samples, and cannot be negative.")
    return variable.astype(float)


def _decay_time(summary: Summary) -> Fields:
    pooled = Pooled(summary, skipna=True)
    # A variable that never moves says that the run is shorter than its slowest time.
    frozen = np.where(pooled.flags & Flag.constant, pooled.n, np.nan)
    return {"": for_all(_of_series, pooled.series(), frozen)}


def _of_series(series: Series) -> Any:
    """The mean lag is a single decay's own time, and follows the slowest of several."""
    return np.fmax(series.fit.lag * series.width, series.tau(series.error))
