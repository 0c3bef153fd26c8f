"""Run a method on labelled data: what every estimator's public function calls."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.reduction import Reduction
from xerr._core import quantiles
from xerr._engine import shared_resampling as sharing
from xerr._engine.evaluation import Named
from xerr._engine.of_means import OfMeans
from xerr._engine.public import Data
from xerr._engine.report import Report
from xerr._engine.result import assemble, check_free, describe
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.summary import Summary
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.signatures import Statistic
from xerr._samples import discarding
from xerr._samples.layout import Layout
from xerr._samples.samples import Inputs
from xerr._statistics.callable import WAY_OUT, Custom, OfSamples, unbinned
from xerr._statistics.moments import STATISTICS

# With so few bins there are many series, whose replicates would cost more than all the rest.
_FEW_BINS = 4096


def estimate(
    obj: Data, dim: Hashable, statistic: Statistic, method: Method, options: Mapping[str, Any]
) -> xr.Dataset:
    rest, outputs = fields_of(obj, dim, statistic, method, options)
    settings = {"method": method.name, **method.settings(), **recorded(dim, statistic, options)}
    return assemble(rest, outputs, settings)


def recorded(dim: Hashable, statistic: Statistic, options: Mapping[str, Any]) -> dict[str, Any]:
    """The shared arguments, for the result's attributes."""
    settings = {"dim": dim, "statistic": statistic if options["of_means"] is None else None}
    settings |= {k: v for k, v in options.items() if not (isinstance(v, tuple) and not v)}
    settings |= {k: "a DataArray" for k, v in options.items() if isinstance(v, Data)}
    return settings | {"max_bins": options["max_bins"] or "none"}


def fields_of(
    obj: Data, dim: Hashable, statistic: Statistic, method: Method, options: Mapping[str, Any]
) -> tuple[xr.Dataset, dict[Hashable, Any]]:
    """What passes through to the result, and each output's fields and attributes."""
    if statistic == "median" and options["of_means"] is None:
        rest, outputs = fields_of_quantiles(obj, dim, np.array(0.5), method, options, statistic)
        return rest.drop_vars(quantiles.DIM), outputs
    return fields_from(
        Inputs(obj, dim, options, statistic, method.keep_replicates), statistic, method, options
    )


def fields_of_quantiles(
    obj: Data,
    dim: Hashable,
    q: Floats,
    method: Method,
    options: Mapping[str, Any],
    what: str = "quantile",
) -> tuple[xr.Dataset, dict[Hashable, Any]]:
    """The same for the quantiles `q`, which has one axis or none."""
    own = tuple(d for d in options["pointwise"] if d != quantiles.DIM)
    inputs = Inputs(obj, dim, {**options, "pointwise": own}, what, method.keep_replicates)
    check_free(inputs.rest, [quantiles.DIM])
    prepare(inputs, "mean", method, options)
    found = quantiles.Quantiles(inputs, np.atleast_1d(q), options["pointwise"])
    if inputs.of_means is not None:
        linear = found.linear(partial(_plainly, options))
        if not q.ndim:
            linear.of_means = partial(_at_first, inputs.of_means)
        return fields_from(linear, "mean", method, options)
    (rest, outputs), first = fields_from(found.shares, "mean", method, options), {quantiles.DIM: 0}
    for name, (fields, _) in outputs.items():
        fields = {k: v if q.ndim else v.isel(first) for k, v in found.fields(name, fields).items()}
        outputs[name] = fields, describe(inputs.variables[name].attrs, name, what)
    return rest if q.ndim else rest.isel(first), outputs


def _plainly(options: Mapping[str, Any], inputs: Inputs) -> dict[Hashable, Any]:
    inputs = inputs.replaced(inputs.variables)
    inputs.of_means = None
    return fields_from(inputs, "mean", Method(), options)[1]


def _at_first(function: Callable[[Any], Any], means: Any) -> Any:
    return function(means.isel({quantiles.DIM: 0}))


def fields_from(
    inputs: Inputs, statistic: Statistic, method: Method, options: Mapping[str, Any]
) -> tuple[xr.Dataset, dict[Hashable, Any]]:
    """The same, for inputs that are laid out."""
    report = prepare(inputs, statistic, method, options)
    if inputs.of_means is None:
        found, rest, runs = (
            _of_each_series(inputs, statistic, report),
            inputs.rest,
            inputs.independent,
        )
        outputs = {
            k: (v, describe(inputs.variables[k].attrs, k, statistic)) for k, v in found.items()
        }
    else:  # along the other dimensions, its tasks keep the runs apart
        derived, runs = (
            OfMeans(inputs, report),
            [d for d in inputs.independent if d in inputs.pointwise],
        )
        rest, outputs = derived.passing(), derived.outputs()
    for fields, _ in outputs.values() if method.keeps_covariance and runs else ():
        fields["replicates"] = sharing.kept_apart(fields["replicates"], runs)
    discarding.with_counts(outputs, inputs.discarded)
    return rest, outputs


def prepare(inputs: Inputs, statistic: Statistic, method: Method, options: Mapping) -> Report:
    """Refuse what does not go together."""
    n_replicates = method.n_replicates(inputs.n_chains)
    if inputs.of_means is not None and statistic != "mean":
        raise ValueError(
            "Give either statistic or of_means. For a function of higher moments, "
            "make them variables: xr.Dataset({'x': x, 'x2': x**2})."
        )
    if not callable(statistic):
        checks.choice("statistic", statistic, [*STATISTICS, "median"])
    if shares := method.keep_replicates or inputs.of_means is not None:
        check_free(inputs.rest, ["replicate"])
    if shares or inputs.independent:
        inputs.check_shareable()
    level = options.get("confidence_level", 0.5)
    return Report(method, n_replicates, level, inputs.skipna, inputs.hole)


def _of_each_series(inputs: Inputs, statistic: Statistic, report: Report) -> dict[Hashable, Any]:
    apart = [*inputs.independent, *inputs.pointwise]
    apart = [dim for dim in dict.fromkeys(apart) if all(dim in own for own in inputs.dims.values())]
    layout, max_bins = Layout(inputs.dims, inputs.sizes, apart), inputs.max_bins
    if is_matrix := report.keeps_matrix(layout.size):
        max_bins = sharing.max_bins(inputs, layout.size)
    grid = report.method.grid(inputs.n, inputs.n_chains, max_bins)
    is_linear = statistic == "mean" and not inputs.is_weighted
    if is_linear and not report.method.needs_replicates and (max_bins or np.inf) <= _FEW_BINS:
        report = replace(report, n_replicates=0)
    make: Callable[[Summary], Named]
    if callable(statistic):
        make = partial(
            Custom, OfSamples.checked(statistic, inputs.max_bins, inputs.chunked), report
        )
        reduction, way_out = unbinned(inputs.n), WAY_OUT
    else:
        make = partial(Named, statistic, report)
        reduction = Reduction(grid, STATISTICS[statistic].order)
        way_out = "Give max_bins a moderate value, and let blocks be long or automatic"
    count = report.n_replicates * reduction.order
    run = partial(apply, reduction=reduction, n_replicates=count, way_out=way_out)

    bins = inputs.n_chains, reduction.grid.size
    if is_matrix and layout.size * prod(bins) <= sharing.MAX_TOGETHER:
        run = partial(run, n_axes=len(apart), n_replicates=count * layout.size)
        arrays, forms = inputs.by_points(layout.points), report.forms((layout.size,))
        return layout.fields(run(partial(_together, make, report), arrays, forms=forms))

    is_shared, outputs = report.method.keep_replicates, {}
    plans = sharing.across_tasks(inputs, apart, make, run, bins) if is_shared else {}
    for name, (dims, data, _) in inputs.variables.items():
        task, dims = partial(_separately, make, report), (*dims, "replicate")
        found = run(task, [data], forms=report.forms(), extra=plans.get(name, ()))
        outputs[name] = {key: xr.Variable(dims[: v.ndim], v) for key, v in found.items()}
    return outputs


def _separately(
    make: Callable[[Summary], Named], report: Report, summary: Summary, *plan: Any
) -> Fields:
    statistic = make(summary)
    if not plan:
        return report(statistic.estimates(statistic.block_length()))
    block_length, kept = plan
    return report(statistic.estimates(block_length.ravel(), kept.reshape(-1, *kept.shape[-2:])))


def _together(make: Callable[[Summary], Named], report: Report, summary: Summary) -> Fields:
    """The series at each point are of one run, and get its covariance."""
    (n_points, size, _), statistic = summary.shift.shape, make(summary)
    found = statistic.estimates(*sharing.within_task(statistic, np.arange(n_points).repeat(size)))
    linear = statistic.linear(np.arange(found.n.size).reshape(-1, size), np.zeros(size, int))
    found.linear = linear, linear.steps
    return report(found)
