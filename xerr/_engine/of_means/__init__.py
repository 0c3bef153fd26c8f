"""Errors of a function of the time averages of many series.

The user's `function` is first tried out (`rehearsal`). Each `task` then calls it near the means
(`slopes`), and finds each output's linear parts (`propagation`). The `means` may be those of
several `sources`.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, Forms, apply_to_sources
from xerr._chunked.limits import check_memory
from xerr._engine import shared_resampling
from xerr._engine.of_means.function import Function
from xerr._engine.of_means.means import Means
from xerr._engine.of_means.rehearsal import rehearse
from xerr._engine.of_means.sources import Sources
from xerr._engine.of_means.task import Task, result_fields
from xerr._engine.report import Report
from xerr._engine.result import Found, Output
from xerr._engine.statistic import Statistic
from xerr._engine.user_code import frozen
from xerr._kernels.reducing.summary import Summary
from xerr._samples.decoding import without_units
from xerr._samples.layout import Layout


class OfMeans:
    """The labels of the outputs, and the graph that fills them.

    The "means" are the values of the statistic, which is usually the mean.
    """

    def __init__(self, sources: Sources, statistic: Statistic, report: Report) -> None:
        self.sources, self.statistic, self.report, points = (
            sources,
            statistic,
            report,
            sources.pointwise,
        )
        layout, self.reductions, self.n_bins = Layout(sources.dims, sources.sizes, points), [], 0
        for own in sources.members:
            if not (size := Layout(own.dims, own.sizes, own.options.pointwise).size):
                raise ValueError("of_means needs at least one series.")
            grid = report.method.grid(
                own.n, own.n_chains, shared_resampling.max_bins(own, layout.size)
            )
            self.reductions.append(statistic.reduction(grid))
            self.n_bins += size * own.n_chains * grid.size
        self._check_size(layout.size, 0)

        self.rest = sources.rest if sources.is_lazy else sources.rest.compute()
        # Without attributes, since arithmetic would carry units on to where they are wrong.
        rest, units = self.rest.drop_attrs(deep=False).copy(), dict(sources.quantities)
        for name, variable in rest.data_vars.variables.items():
            plain, units[name] = without_units(variable)
            # In one order in memory, since Dask's tokens ignore that order.
            rest[name] = (
                variable.dims,
                plain.data if plain.chunks else np.array(plain.data, order="C"),
            )
        units = {name: one for name, one in units.items() if one is not None}
        function = frozen(sources.function) if sources.is_lazy else sources.function
        self.function = Function(function, sources.is_array, rest, layout, units)
        # Tasks get the variables that are lazy, or lie on the map, piece by piece.
        others = {k: v for k, v in rest.variables.items() if k not in rest.xindexes}
        self.late = {
            k: v for k, v in others.items() if v.chunks is not None or {*v.dims} & {*points}
        }
        if sources.is_lazy or points:
            self.template = rehearse(self.function)
        else:
            means = self._apply(self._means, {"": ((1, layout.size, 1), float)}, (), 0)[""]
            self.template = self.function(means)
        self.layout = Layout.of(self.template, points, {dim: sources.sizes[dim] for dim in points})
        if not self.layout.size:
            raise ValueError(
                f"The function of the means is empty, of sizes {dict(self.template.sizes)}. "
                "xarray's arithmetic keeps only common labels, so select or drop those that differ."
            )
        self._check_size(layout.size, self.layout.size)

    def _apply(self, task: Callable, forms: Forms, extra: Sequence[Any], count: int) -> Fields:
        points, pairs = (
            self.sources.pointwise,
            zip(self.sources.members, self.reductions, strict=True),
        )
        arrays = [(own.by_points(points), reduction) for own, reduction in pairs]
        return apply_to_sources(task, arrays, forms, len(points), extra, count)

    def _means(self, summaries: list[Summary]) -> Fields:
        return {"": Means(self.statistic, self.report, summaries).value}

    def _check_size(self, n_series: int, n_outputs: int) -> None:
        size = n_series + n_outputs
        n_numbers = size * self.report.n_replicates + 2 * self.n_bins
        n_numbers += 2 * n_outputs * min(n_series, 1024)  # their slopes
        way_out = "Name the dimensions that it does not mix in pointwise, or keep fewer replicates"
        check_memory(16 * n_numbers, f"of_means on {size:,} series and outputs", way_out)

    def apply(
        self,
        finish: Callable[..., Fields],
        forms: Forms,
        more: Sequence[Any] = (),
        together: tuple[Hashable, ...] = (),
    ) -> dict[Any, Any]:
        """The fields of `finish(propagation, *more)` at each piece of the points."""
        points, function = self.sources.pointwise, self.function
        positions = (xr.Variable([dim], np.arange(self.sources.sizes[dim])) for dim in points)
        variables = *positions, *self.late.values()
        extra = [v.set_dims(list(dict.fromkeys([*points, *v.dims]))).data for v in variables]
        late = {
            k: (v.dims, None if k in self.rest.data_vars else v.attrs) for k, v in self.late.items()
        }
        function = replace(function, rest=function.rest.drop_vars(late))
        independent = self.sources.independent
        task = Task(
            function,
            self.template,
            late,
            self.statistic,
            self.report,
            independent,
            together,
            finish,
        )
        count = (function.inputs.size + self.layout.size) * self.report.n_replicates // 4
        return self._apply(task, forms, [*extra, *more], count)

    def found(self, fields: Fields | None = None) -> Found:
        """The parts of the result. By default its `fields` are the usual ones."""
        if fields is None:
            fields = self.apply(result_fields, self.report.forms((self.layout.size,)))
        sources, each = self.sources, self.layout.fields(fields)
        outputs = {name: Output(own, self.template[name].attrs) for name, own in each.items()}
        # Along the other dimensions, the tasks keep the runs apart.
        runs = [dim for dim in sources.independent if dim in sources.pointwise]
        return Found(outputs, self.passing(), sources.discarded, runs)

    def passing(self) -> xr.Dataset:
        """The outputs' coordinates, with whatever of the other variables still lines up."""
        template, points = self.template, self.sources.pointwise
        same = [d for d in self.rest.sizes if d in template.sizes]
        same = [d for d in same if self.rest[d].variable.equals(template[d].variable)]
        kept = self.rest.drop_dims({*self.rest.sizes} - {*same, *points})
        coords = template.drop_dims(["replicate", *points]).drop_vars(self.late, errors="ignore")
        kept = kept.drop_vars([*template.data_vars, *coords.variables], errors="ignore")
        passing = coords.merge(kept, compat="override", join="override")
        return passing.drop_vars(self.sources.private & {*passing.variables})
