"""`tau_exp`: the slowest decay time of a run, given or read off the variable that shows it."""

from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays
from xerr._chunked.reduction import Reduction
from xerr._kernels.reducing.grid import MOST_BINS, Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, for_all
from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr._samples.angles import straightened
from xerr._samples.axes import along
from xerr._samples.discarding import step_means
from xerr._samples.labels import companion
from xerr._samples.samples import Sampled, Samples


def with_slow_mode(samples: Samples, obj: xr.Dataset) -> Samples:
    """Each series takes the longest of the times that share its labels."""
    if samples.options.tau_exp is None:
        return samples
    time = _slowest(samples, obj, samples.options.tau_exp)

    def noted(_: Hashable, own: Sampled) -> SampleArrays:
        longest = time.max([d for d in time.dims if d not in own.dims])
        order = *own.dims, *(object() for _ in range(len(own.averaged) + 2))
        return replace(own.arrays, slowest=along(longest, order))

    return samples.with_arrays(noted)


def _slowest(samples: Samples, obj: xr.Dataset, value: Any) -> xr.Variable:
    """In samples."""
    if isinstance(value, Real):
        return xr.Variable((), float(value))
    if not isinstance(value, xr.DataArray) and value in samples.variables:
        own = samples.variables[value]
        record = own.arrays.record  # it is the run's own, whatever the weights
        arrays = SampleArrays(step_means(straightened(value, own))[0], record=record)
        reduction = Reduction(record.grid if record else Grid.dyadic(samples.n, MOST_BINS))
        return xr.Variable(own.dims, apply(_decay_time, [arrays], reduction, {"": ((), float)})[""])
    _, variable = companion(obj, "tau_exp", value)
    if samples.dim in variable.dims:
        raise ValueError(
            f"tau_exp must be a time in samples, so it cannot lie along {samples.dim!r}. "
            "To read it off a series, give the name of one of the data's variables: "
            f"{listed(samples.variables)}."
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
