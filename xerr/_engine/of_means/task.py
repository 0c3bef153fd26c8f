"""What one task does with all the series at some of the pointwise labels."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields
from xerr._engine.of_means.function import Function
from xerr._engine.of_means.means import Means
from xerr._engine.of_means.propagation import Propagation
from xerr._engine.of_means.rehearsal import check_labels, check_pointwise
from xerr._engine.of_means.slopes import Around
from xerr._engine.report import Report
from xerr._engine.statistic import Statistic
from xerr._kernels.linear.covariance import shuffled
from xerr._kernels.reducing.summary import Summary
from xerr._samples.layout import Layout


@dataclass(frozen=True)
class Task:
    function: Function
    template: xr.Dataset
    late: dict[Hashable, Any]  # each one's dims, and its attributes if it is a coordinate
    statistic: Statistic
    report: Report
    independent: tuple[Hashable, ...]
    together: tuple[Hashable, ...]
    finish: Callable[..., Fields]

    def __call__(self, summaries: list[Summary], *extra: Any) -> Fields:
        """`extra`: positions along each pointwise dimension, `late`, and what `finish` takes."""
        points = self.function.inputs.points
        n_own = len(points) + len(self.late)
        places = (slice(positions.min(), positions.max() + 1) for positions in extra[: len(points)])
        function = self.function.part(dict(zip(points, places, strict=True)))
        rest = function.rest.copy()
        for (name, (dims, attrs)), values in zip(
            self.late.items(), extra[len(points) : n_own], strict=True
        ):
            variable = xr.Variable(dict.fromkeys([*points, *dims]), values, attrs)
            variable = variable.isel({dim: 0 for dim in points if dim not in dims}).transpose(*dims)
            (rest if attrs is None else rest.coords)[name] = variable.copy()
        function = replace(function, rest=rest)

        found = Means(self.statistic, self.report, summaries)
        means = found.value.reshape(found.n_points, -1, 1)
        outputs = function(means.copy())
        check_labels(function, outputs, self.template, self.late)
        if len(means) > 1:
            half = {dim: slice(outputs.sizes[dim] // 2, None) for dim in points}
            check_pointwise(function, means, outputs, half)
        layout = Layout.of(outputs, points)
        value = layout.join(outputs.variables, replicate=1).astype(float)
        around = Around(function, layout, means, value)
        propagation = Propagation(around, found, self.independent, self.together)
        return self.finish(propagation, *extra[n_own:])


def result_fields(propagation: Propagation) -> Fields:
    found, outputs, report = propagation.estimates(), propagation.around.outputs, propagation.report
    if report.keeps_matrix(outputs.size):
        found.linear = propagation.linear, propagation.slopes
    fields, runs = report(found), {*propagation.apart} & {*propagation.independent}
    fields["n_eff"] *= propagation.efficiency
    if report.method.keeps_covariance and runs:
        fields["replicates"] = shuffled(fields["replicates"], outputs.labels(runs).ravel())
    order = np.argsort(propagation.places.ravel())
    return {name: values[order] for name, values in fields.items()}
