"""A statistic's linear part, sample by sample: a series whose mean has the same value and error.

The diagnostics of a statistic are those of this series. It needs the means first, so chunked
data are read twice.
"""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import Samples, elementwise
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._diagnostics.derived_part import of_outputs, weighed
from xerr._engine.of_means import OfMeans
from xerr._engine.public import Data
from xerr._engine.result import describe
from xerr._engine.run import prepare
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._methods.method import Method
from xerr._options.signatures import Statistic
from xerr._samples.samples import Inputs
from xerr._statistics.callable import WAY_OUT, OfSamples, samples_of, unbinned
from xerr._statistics.moments import STATISTICS, gradient

_N_NODES = 64  # twice as many values show how a callable depends on a sample


def by_samples(statistic: Statistic) -> Statistic:
    """The median's linear part is found as that of any function of the samples is."""
    return np.median if statistic == "median" else statistic


def linear_part(obj: Data, dim: Hashable, statistic: Statistic, options: Mapping[str, Any]) -> Data:
    """A Dataset like the result of an estimator, but along `dim`. For the mean, the samples."""
    statistic = by_samples(statistic)
    return linear_parts(Inputs(obj, dim, options, statistic), statistic, options)


def linear_parts(inputs: Inputs, statistic: Statistic, options: Mapping[str, Any]) -> xr.Dataset:
    report, dim = prepare(inputs, statistic, Method(), options), inputs.dim
    if inputs.is_summary:
        raise ValueError("This needs single samples, and a summary holds sums of many.")
    chain = object() if inputs.chain_dim is None else inputs.chain_dim
    if options["of_means"] is not None:
        derived = OfMeans(inputs, report)
        rest, parts = derived.passing(), derived.layout.split(of_outputs(derived), chain, dim)
        for name, part in parts.items():
            part.attrs = derived.template[name].attrs
    else:
        rest, parts = inputs.rest, {}
        for name, (dims, data, attrs) in inputs.variables.items():
            series = (
                _of_samples(data, statistic) if callable(statistic) else _named(data, statistic)
            )
            if not report.skipna:
                series = np.where(
                    np.isnan(Samples.of(data).values).any((-2, -1), keepdims=True), np.nan, series
                )
            parts[name] = xr.Variable((*dims, chain, dim), series, describe(attrs, name, statistic))
    parts = {
        k: v.isel({chain: 0}) if k in inputs.unchained or chain is not inputs.chain_dim else v
        for k, v in parts.items()
    }
    along = {
        k: v for k, v in inputs.source.coords.variables.items() if k in (dim, inputs.chain_dim)
    }
    return rest.assign(parts).assign_coords(along)


def _named(data: Any, name: str) -> Any:
    if name == "mean" and Samples.of(data).weights is None:
        return Samples.of(data).values
    order = STATISTICS[name].order
    forms = dict.fromkeys(["value", "level", "unit", "shift", *range(order + 1)], ((), float))
    found = apply(
        partial(_polynomial, name), [data], Reduction(Grid.dyadic(data.shape[-1], 16), order), forms
    )
    samples, known = read_again(Samples.of(data), *(v[..., None, None] for v in found.values()))
    return elementwise(np.add, weighed(samples, _of_powers, *known[1:]), known[0])


def _of_powers(x: Any, unit: Any, shift: Any, *terms: Any) -> Any:
    deviation, total = x / unit - shift, terms[-1]
    for term in reversed(terms[:-1]):
        total = total * deviation + term
    return total


def _polynomial(name: str, summary: Summary) -> Fields:
    """The linear part's coefficient for each power of the deviation."""
    pooled, statistic = Pooled(summary, skipna=True), STATISTICS[name]
    means = pooled.moments[1 : statistic.order + 1]
    slopes = np.where(pooled.fluctuates, gradient(statistic, pooled.moments, pooled.shift), 0)
    terms = [statistic.function(means, pooled.shift), -(slopes * means).sum(0), *slopes]
    value, *terms = np.where(pooled.is_finite, terms, np.nan) * pooled.unit**statistic.degree
    found = {"unit": pooled.unit, "shift": pooled.shift, "value": value, "level": pooled.level}
    return found | dict(enumerate(terms))


def _of_samples(data: Any, function: Any) -> Any:
    task, forms = (
        partial(_influence, OfSamples.checked(function, None, isinstance(data, da.Array))),
        {"": (data.shape[-2:], float)},
    )
    return apply(task, [data], unbinned(data.shape[-1]), forms, way_out=WAY_OUT)[""]


def _influence(function: OfSamples, summary: Summary) -> Fields:
    """How much the statistic moves when a few more samples take each value."""
    found = samples_of(summary)
    for series in found.reshape(len(found), -1):
        samples = series[~np.isnan(series)]
        if not (samples.size and np.isfinite(samples).all()):
            series[:] = np.nan
            continue
        every, n_more = np.arange(samples.size), max(int(samples.size**0.5 / 4), 1)
        value, mixed = function.on(samples, 0, [every, np.random.default_rng(0).permutation(every)])
        order = np.argsort(samples)
        ranks = np.searchsorted(samples[order], np.linspace(samples.min(), samples.max(), _N_NODES))
        ranks = np.union1d(ranks, np.linspace(0, samples.size - 1, _N_NODES).astype(int))
        nodes = order[ranks]
        moved = function.on(samples, value, (np.append(every, [node] * n_more) for node in nodes))
        if abs(mixed - value) > 1e-6 * abs(moved).max() + 1e-12 * abs(value):
            raise ValueError(
                "This statistic depends on the order of the samples, so they have no influence "
                "one by one. Make its products a variable, and use of_means."
            )
        influence = np.interp(series, samples[nodes], moved * (samples.size / n_more + 1))
        series[:] = value + influence - np.nanmean(influence) + 0 * series
    return {"": found}
