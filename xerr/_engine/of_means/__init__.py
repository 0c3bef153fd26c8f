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
from xerr._chunked.reduction import Reduction
from xerr._engine import shared_resampling as sharing
from xerr._engine.of_means.function import Function
from xerr._engine.of_means.rehearsal import rehearse
from xerr._engine.of_means.sources import Sources
from xerr._engine.of_means.task import Task, result_fields
from xerr._engine.report import Report
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._samples.decoding import without_units
from xerr._samples.layout import Layout
from xerr._samples.samples import Inputs


class OfMeans:
    """The labels of the outputs, and the graph that fills them."""

    def __init__(self, inputs: Inputs | Sources, report: Report) -> None:
        self.inputs, self.report, points = inputs, report, inputs.pointwise
        layout, self.members, self.n_bins = Layout(inputs.dims, inputs.sizes, points), [], 0
        for own in inputs.members if isinstance(inputs, Sources) else [inputs]:
            if not (size := Layout(own.dims, own.sizes, own.pointwise).size):
                raise ValueError("of_means needs at least one series.")
            grid = report.method.grid(own.n, own.n_chains, sharing.max_bins(own, layout.size))
            self.members.append((own, Reduction(grid)))
            self.n_bins += size * own.n_chains * grid.size
        self._check_size(layout.size, 0)

        self.rest = inputs.rest if inputs.chunked else inputs.rest.compute()
        # Without attributes, since arithmetic would carry units on to where they are wrong.
        rest = self.rest.drop_attrs(deep=False).copy()
        given = inputs.originals if isinstance(inputs, Sources) else inputs.source.variables
        units = {k: without_units(given[k])[1] for k in (*rest, *inputs.dims)}
        for name, variable in rest.data_vars.variables.items():
            rest[name] = variable.dims, without_units(variable)[0].data
        units = {name: one for name, one in units.items() if one is not None}
        self.function = Function(inputs.of_means, inputs.is_array, rest, layout, units)
        # Tasks get the variables that are lazy, or lie on the map, piece by piece.
        others = {k: v for k, v in rest.variables.items() if k not in rest.xindexes}
        self.late = {
            k: v for k, v in others.items() if v.chunks is not None or {*v.dims} & {*points}
        }
        if inputs.chunked or points:
            self.template = rehearse(self.function)
        else:
            means = self._apply(self._means, {"": ((1, layout.size, 1), float)}, (), 0)[""]
            self.template = self.function(means)
        self.layout = Layout.of(self.template, points, {dim: inputs.sizes[dim] for dim in points})
        if not self.layout.size:
            raise ValueError(
                f"The function of the means is empty, of sizes {dict(self.template.sizes)}. "
                "xarray's arithmetic keeps only common labels, so select or drop those that differ."
            )
        self._check_size(layout.size, self.layout.size)

    @property
    def arrays(self) -> list[Any]:
        """The samples of a single simulation."""
        ((inputs, _),) = self.members
        return inputs.by_points(inputs.pointwise)

    def _apply(self, task: Callable, forms: Forms, extra: Sequence[Any], count: int) -> Fields:
        points = self.inputs.pointwise
        sources = [(own.by_points(points), reduction) for own, reduction in self.members]
        return apply_to_sources(task, sources, forms, len(points), extra, count)

    def _means(self, summaries: list[Summary]) -> Fields:
        skipna = self.report.skipna
        return {
            "": np.hstack(
                [Pooled(own, skipna).mean.reshape(len(own.shift), -1) for own in summaries]
            )
        }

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
        points, function = self.inputs.pointwise, self.function
        positions = (xr.Variable([dim], np.arange(self.inputs.sizes[dim])) for dim in points)
        variables = *positions, *self.late.values()
        extra = [v.set_dims(list(dict.fromkeys([*points, *v.dims]))).data for v in variables]
        late = {
            k: (v.dims, None if k in self.rest.data_vars else v.attrs) for k, v in self.late.items()
        }
        function = replace(function, rest=function.rest.drop_vars(late))
        independent = self.inputs.independent
        task = Task(function, self.template, late, self.report, independent, together, finish)
        count = (function.inputs.size + self.layout.size) * self.report.n_replicates // 4
        return self._apply(task, forms, [*extra, *more], count)

    def outputs(self) -> dict[Hashable, Any]:
        """Each output's fields and attributes."""
        found = self.apply(result_fields, self.report.forms((self.layout.size,)))
        return {k: (v, self.template[k].attrs) for k, v in self.layout.fields(found).items()}

    def passing(self) -> xr.Dataset:
        """The outputs' coordinates, with whatever of the other variables still lines up."""
        template, points = self.template, self.inputs.pointwise
        same = [d for d in self.rest.sizes if d in template.sizes]
        same = [d for d in same if self.rest[d].variable.equals(template[d].variable)]
        kept = self.rest.drop_dims({*self.rest.sizes} - {*same, *points})
        coords = template.drop_dims(["replicate", *points]).drop_vars(self.late, errors="ignore")
        kept = kept.drop_vars([*template.data_vars, *coords.variables], errors="ignore")
        return coords.merge(kept, compat="override", join="override")
