"""Run a method on labelled data: what every estimator's public function calls."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._core import checks, sharing
from xerr._core.arguments import Statistic
from xerr._core.containers import Data
from xerr._core.custom import Custom, OfSamples
from xerr._core.inputs import Inputs
from xerr._core.layout import Layout
from xerr._core.method import Method
from xerr._core.named import Named
from xerr._core.of_means import OfMeans
from xerr._core.report import Report
from xerr._core.results import assemble, check_free, describe
from xerr._kernels.linear.statistics import STATISTICS
from xerr._kernels.reducing.summary import Summary

_MAX_TOGETHER = 1 << 25  # bins of series whose covariance is found in one task


def estimate(
    obj: Data, dim: Hashable, statistic: Statistic, method: Method, options: Mapping[str, Any]
) -> xr.Dataset:
    rest, outputs = fields_of(obj, dim, statistic, method, options)
    settings = {"method": method.name, **method.settings(), "dim": dim}
    settings["statistic"] = statistic if options["of_means"] is None else None
    settings |= {name: value for name, value in options.items() if value != ()}
    return assemble(rest, outputs, settings | {"max_bins": options["max_bins"] or "none"})


def fields_of(
    obj: Data, dim: Hashable, statistic: Statistic, method: Method, options: Mapping[str, Any]
) -> tuple[xr.Dataset, dict[Hashable, Any]]:
    """What passes through to the result, and each output's fields and attributes."""
    inputs = Inputs(obj, dim, options)
    report = prepare(inputs, statistic, method)
    if options["of_means"] is not None:
        derived = OfMeans(inputs, report)
        return derived.passing(), derived.outputs()
    outputs = {}
    for name, fields in _of_each_series(inputs, statistic, report).items():
        if method.keeps_covariance and inputs.independent:
            fields["replicates"] = sharing.kept_apart(fields["replicates"], inputs.independent)
        outputs[name] = fields, describe(inputs.variables[name].attrs, name, statistic)
    return inputs.rest, outputs


def prepare(inputs: Inputs, statistic: Statistic, method: Method) -> Report:
    """Refuse what does not go together."""
    options, n_replicates = inputs.options, method.n_replicates(inputs.n_chains)
    if options["of_means"] is not None and statistic != "mean":
        raise ValueError(
            "Give either statistic or of_means. For a function of higher moments, "
            "make them variables: xr.Dataset({'x': x, 'x2': x**2})."
        )
    if not callable(statistic):
        checks.choice("statistic", statistic, STATISTICS)
    if shares := method.keep_replicates or options["of_means"] is not None:
        check_free(inputs.rest, ["replicate"])
    if shares or inputs.independent:
        inputs.check_shareable()
    level = options.get("confidence_level", 0.5)
    return Report(method, n_replicates, level, options["skipna"], inputs.hole)


def _of_each_series(
    inputs: Inputs, statistic: Statistic, report: Report
) -> dict[Hashable, dict[str, xr.Variable]]:
    method, max_bins = report.method, inputs.options.get("max_bins", 16384)
    kind: Any = Named
    way_out = "Give max_bins a moderate value, and let blocks be long or automatic"
    if callable(statistic):
        kind, statistic = Custom, OfSamples.checked(statistic, max_bins)  # type: ignore[assignment]
        way_out = (
            "A callable needs the whole series: use a named statistic or of_means, or thin the data"
        )
    reduction = kind.reduction(statistic, method.grid(inputs.n, inputs.n_chains, max_bins))
    make, count = partial(kind, statistic, report), report.n_replicates
    options: dict[str, Any] = {"way_out": way_out, "n_numbers": count * reduction.order}

    dims = {name: variable.dims for name, variable in inputs.variables.items()}
    apart = tuple(dict.fromkeys([*inputs.independent, *inputs.pointwise]))
    layout = Layout(dims, inputs.sizes, apart)
    n_bins = layout.size * inputs.n_chains * reduction.grid.size * reduction.order
    is_aligned = all(dim in own for own in dims.values() for dim in apart)
    if report.keeps_matrix(layout.size) and n_bins <= _MAX_TOGETHER and is_aligned:
        options |= {"n_numbers": layout.size * options["n_numbers"], "n_axes": len(apart)}
        forms = report.forms((layout.size,))
        found = apply(
            partial(_together, make, report), inputs.by_points(apart), reduction, forms, **options
        )
        return layout.fields(found)

    plans: list[list[Any]] = [[] for _ in dims]
    if method.keep_replicates:
        plans = sharing.across_tasks(inputs, make, reduction, **options)
    outputs = {}
    for (name, variable), plan in zip(inputs.variables.items(), plans, strict=True):
        task = partial(_separately, make, report)
        found = apply(task, [variable.data], reduction, report.forms(), extra=plan, **options)
        outputs[name] = {
            suffix: xr.Variable((*variable.dims, "replicate")[: field.ndim], field)
            for suffix, field in found.items()
        }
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
