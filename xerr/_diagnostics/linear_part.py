"""The series that a diagnostic describes: the samples, or the linear part of a statistic."""

from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.arrays import SampleArrays
from xerr._diagnostics.derived_part import of_outputs
from xerr._engine.linear_part import linear_part
from xerr._engine.of_means import OfMeans
from xerr._engine.of_means.sources import Sources
from xerr._engine.run import report_for
from xerr._engine.statistic import Statistic
from xerr._kernels.reducing.grid import MOST_BINS
from xerr._methods.method import Method
from xerr._samples.samples import Samples
from xerr._statistics.callable import OfSamples
from xerr._statistics.quantile import Quantile


def linear_parts(samples: Samples, statistic: Statistic, along: Any = None) -> xr.Dataset:
    """A Dataset like the result of an estimator, but `along` time. For the mean, the samples."""
    statistic = statistic.bound_to(samples)
    series, options = statistic.series(samples), samples.options
    report, dim = report_for(series, statistic, Method()), samples.dim if along is None else along
    if samples.is_summary:
        raise ValueError("This needs single samples, and a summary holds sums of many.")
    chain = object() if options.chain_dim is None else options.chain_dim
    if options.of_means is not None:
        if statistic.name != "mean":
            raise ValueError("A diagnostic takes either statistic or of_means.")
        derived = OfMeans(Sources.of_one(series), statistic, report)
        rest, parts = derived.passing(), derived.layout.split(of_outputs(derived), chain, dim)
        for name, part in parts.items():
            part.attrs = derived.template[name].attrs
    else:
        rest, parts = series.rest, {}
        for name, (dims, arrays, attrs, *_) in series.variables.items():
            values = _linear_part(statistic, arrays)
            if not report.skipna:
                is_spoilt = np.isnan(arrays.values).any((-2, -1), keepdims=True)
                values = np.where(is_spoilt, np.nan, values)
            attrs = {k: v for k, v in attrs.items() if k != "periodic_range"}
            parts[name] = xr.Variable((*dims, chain, dim), values, attrs)
    lacking = [name for name, own in series.variables.items() if not own.has_chains]
    parts = {
        k: v.isel({chain: 0}) if k in lacking or chain is not options.chain_dim else v
        for k, v in parts.items()
    }
    return rest.assign(parts).assign_coords({} if samples.time is None else {dim: samples.time})


def _linear_part(statistic: Statistic, arrays: SampleArrays) -> Any:
    if isinstance(statistic, OfSamples):
        return statistic.linear_part(arrays)
    if statistic.name == "mean" and arrays.weights is None:
        return arrays.values
    # A quantile's slope is taken over one error, so that must be known.
    return linear_part(statistic, arrays, MOST_BINS if isinstance(statistic, Quantile) else 16)
