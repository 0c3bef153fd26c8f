"""Join samples, a statistic and a method: the way that every estimate takes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._engine import attributes, shared_resampling
from xerr._engine.of_means import OfMeans
from xerr._engine.of_means.sources import Sources
from xerr._engine.report import Report
from xerr._engine.result import Found, Output, result_of
from xerr._engine.statistic import Statistic
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr._methods.method import Method
from xerr._options.options import Options
from xerr._samples.layout import Layout
from xerr._samples.prepare import Source, prepare
from xerr._samples.samples import Samples

# With so few bins there are many series, whose replicates would cost more than all the rest.
_FEW_BINS = 4096


def run(
    source: Source, statistic: Statistic, method: Method, options: Options, **settings: Any
) -> xr.Dataset:
    """The result, whose attributes record any further `settings`."""
    samples = prepare(source, options, statistic.settling, share=method.keep_replicates)
    found = estimate(samples, statistic, method)
    return result_of(found, samples, method, statistic=statistic.recorded, **settings)


def estimate(samples: Samples, statistic: Statistic, method: Method) -> Found:
    """The fields of each variable's statistic, or of what `of_means` makes of those."""
    statistic = statistic.bound_to(samples)
    series = statistic.series(samples)
    report, options = report_for(series, statistic, method), series.options
    if options.of_means is not None:
        return OfMeans(Sources.of_one(series), statistic, report).found()
    fields = _of_each_series(series, statistic, report)
    outputs = {k: Output(fields[k], own.attrs) for k, own in series.variables.items()}
    return Found(outputs, series.rest, series.discarded, options.independent)


def report_for(series: Samples, statistic: Statistic, method: Method) -> Report:
    """The settings of the tasks. What does not go together is refused here."""
    options, sizes = series.options, series.sizes
    if foreign := [dim for dim in options.pointwise if dim not in sizes]:
        raise ValueError(
            f"pointwise names {listed(foreign)}, but the dimensions that tell the series apart "
            f"are {listed(sizes)}."
        )
    n_replicates = method.n_replicates(series.n_chains)
    if shares := method.keep_replicates or options.of_means is not None:
        attributes.check_free(series.rest, ["replicate"])
    if shares or options.independent:
        series.check_shareable()
    flags = series.flags if statistic.is_time_average else series.flags & ~Flag.uneven_steps.value
    level, tests = options.confidence_level, statistic.watches_linear_part
    return Report(method, n_replicates, level, series.skipna, int(flags), tests)


def _of_each_series(
    series: Samples, statistic: Statistic, report: Report
) -> Mapping[Hashable, dict[str, xr.Variable]]:
    options, method = series.options, report.method
    apart = dict.fromkeys([*options.independent, *options.pointwise])
    points = [dim for dim in apart if all(dim in own for own in series.dims.values())]
    layout, max_bins = Layout(series.dims, series.sizes, points), options.max_bins
    if is_matrix := report.keeps_matrix(layout.size):
        max_bins = shared_resampling.max_bins(series, layout.size)
    is_plain = not (statistic.needs_replicates or series.is_weighted or method.needs_replicates)
    if is_plain and max_bins is not None and max_bins <= _FEW_BINS:
        report = replace(report, n_replicates=0)
    reduction = statistic.reduction(method.grid(series.n, series.n_chains, max_bins))
    n_terms = max(reduction.order, *(own.arrays.n_features for own in series.variables.values()))
    count, evaluate = report.n_replicates * n_terms, partial(statistic.evaluate, report)
    analyse = partial(apply, reduction=reduction, n_replicates=count, way_out=statistic.way_out)

    bins = series.n_chains, reduction.grid.size
    if is_matrix and layout.size * prod(bins) <= shared_resampling.MAX_TOGETHER:
        analyse = partial(analyse, n_axes=len(points), n_replicates=count * layout.size)
        task, forms = partial(shared_resampling.together, evaluate), report.forms((layout.size,))
        return layout.fields(analyse(task, series.by_points(layout.points), forms=forms))

    plans, outputs = {}, {}
    if method.keep_replicates:
        plans = shared_resampling.across_tasks(series, points, evaluate, analyse, bins)
    for name, own in series.variables.items():
        task, dims = partial(_separately, evaluate), (*own.dims, "replicate")
        found = analyse(task, [own.arrays], forms=report.forms(), extra=plans.get(name, ()))
        outputs[name] = {key: xr.Variable(dims[: v.ndim], v) for key, v in found.items()}
    return outputs


def _separately(evaluate: Any, summary: Summary, *plan: Any) -> Fields:
    """One task's work. A `plan` holds the block lengths and the bins of a shared resampling."""
    evaluation = evaluate(summary)
    if not plan:
        return evaluation.fields(evaluation.estimates(evaluation.block_length()))
    block_length, kept = plan
    return evaluation.fields(
        evaluation.estimates(block_length.ravel(), kept.reshape(-1, *kept.shape[-2:]))
    )
