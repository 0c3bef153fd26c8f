"""Errors of a function of the time averages of many series.

A task gets all the series at some of the pointwise labels. It calls the user's function
(`function`) near their means (`slopes`), and finds each output's linear parts (`propagation`).
"""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, Forms, apply
from xerr._chunked.limits import check_memory
from xerr._chunked.reduction import Reduction
from xerr._core.inputs import Inputs
from xerr._core.layout import Layout
from xerr._core.named import Named
from xerr._core.of_means.function import Function
from xerr._core.of_means.propagation import Propagation
from xerr._core.of_means.slopes import Around
from xerr._core.report import Report
from xerr._kernels.linear.covariance import shuffled
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary

_MAX_BINS = 1 << 25  # in one task; more series get fewer bins each, but at least
_MIN_BINS = 1024
_CORNER = 256  # pointwise labels on which the function is tried


class OfMeans:
    """The labels of the outputs, and the graph that fills them."""

    def __init__(self, inputs: Inputs, report: Report) -> None:
        self.inputs, self.report, points = inputs, report, inputs.pointwise
        layout = Layout({k: v.dims for k, v in inputs.variables.items()}, inputs.sizes, points)
        most = max(max(_MAX_BINS // max(layout.size, 1), _MIN_BINS) // inputs.n_chains, 16)
        max_bins = inputs.options.get("max_bins", 16384)
        self.reduction = Reduction(
            report.method.grid(inputs.n, inputs.n_chains, max_bins and min(max_bins, most))
        )
        self._check_size(layout.size, 0)

        # Tasks get the variables that are lazy or on the map piece by piece. Until then, those
        # are made up. Attributes go, since arithmetic would carry units to where they are wrong.
        self.rest = inputs.rest if inputs.chunked else inputs.rest.compute()
        self.late = [
            name
            for name, v in self.rest.variables.items()
            if name not in self.rest.xindexes
            and (v.chunks is not None or set(v.dims) & set(points))
        ]
        rest = self.rest.drop_attrs(deep=False).copy()
        for name in rest.data_vars:
            rest.variables[name].attrs = {}
        self.function = Function(inputs.options["of_means"], inputs.is_array, rest, layout)
        corner = self.function.part(
            {dim: slice(max(int(_CORNER ** (1 / len(points))), 2)) for dim in points}
        )
        for variable in (corner.rest.variables[name] for name in self.late):
            if variable.chunks is not None:
                noise = np.random.default_rng(0).uniform(1, 1.1, variable.shape)
                variable.data = (
                    noise.astype(variable.dtype)
                    if points
                    else np.ones(variable.shape, variable.dtype)
                )
        self.template = _template(corner, self._first_means(corner))
        self.layout = Layout.of(self.template, points, {dim: inputs.sizes[dim] for dim in points})
        self._check_size(layout.size, self.layout.size)

    def _first_means(self, corner: Function) -> Any:
        inputs, size = self.inputs, corner.inputs.size
        if inputs.chunked or inputs.pointwise:
            return corner.made_up_means()

        def means(summary: Summary) -> Fields:
            return {"": Pooled(summary, self.report.skipna).mean}

        return apply(
            means, inputs.by_points(()), self.reduction, {"": ((1, size, 1), float)}, n_axes=0
        )[""]

    def _check_size(self, n_series: int, n_outputs: int) -> None:
        n_bins, count = self.inputs.n_chains * self.reduction.grid.size, self.report.n_replicates
        n_bytes = 16 * (
            n_series * (count + 2 * n_bins) + n_outputs * (count + 2 * min(n_series, _MIN_BINS))
        )
        way_out = (
            "Name the dimensions that it does not mix in pointwise, or ask for fewer replicates"
        )
        check_memory(n_bytes, f"of_means on {n_series + n_outputs:,} series and outputs", way_out)

    def apply(self, finish: Callable[[Propagation], Fields], forms: Forms) -> dict[Hashable, Any]:
        """The fields that `finish` makes of the propagation at each piece of the points."""
        points, layout = self.inputs.pointwise, self.function.inputs
        late = {name: self.rest.variables[name] for name in self.late}
        labels = [xr.Variable([dim], np.arange(layout.sizes[dim])) for dim in points]
        extra = [
            v.set_dims([*points, *(d for d in v.dims if d not in points)]).data
            for v in (*labels, *late.values())
        ]
        function = replace(self.function, rest=self.function.rest.drop_vars(self.late))
        known = {k: (v.dims, v.attrs if k in self.rest.coords else None) for k, v in late.items()}
        task = _Task(function, self.template, known, self.report, self.inputs.independent, finish)
        n_numbers = (layout.size + self.layout.size) * self.report.n_replicates // 4
        arrays = self.inputs.by_points(points)
        return apply(
            task,
            arrays,
            self.reduction,
            forms,
            n_axes=len(points),
            extra=extra,
            n_numbers=n_numbers,
        )

    def outputs(self) -> dict[Hashable, Any]:
        """Each output's fields and attributes."""
        finish = partial(_fields, self.report, self.inputs.independent)
        found = self.layout.fields(self.apply(finish, self.report.forms((self.layout.size,))))
        return {name: (fields, self.template[name].attrs) for name, fields in found.items()}

    def passing(self) -> xr.Dataset:
        """The outputs' coordinates, with whatever of the other variables still lines up."""
        rest, points = self.rest, self.inputs.pointwise
        coords = self.template.drop_dims(["replicate", *points])
        changed = [
            dim
            for dim in rest.sizes
            if dim not in points
            and (
                dim not in self.template.sizes
                or not rest[dim].variable.equals(self.template[dim].variable)
            )
        ]
        kept = rest.drop_dims(changed)
        own = [
            k
            for k in kept.variables
            if k in self.template.data_vars or (k in coords.variables and k not in self.late)
        ]
        # Lazy coordinates reached the template as made-up numbers.
        return coords.drop_vars(self.late, errors="ignore").merge(
            kept.drop_vars(own), compat="override", join="override"
        )


def _template(corner: Function, means: Any) -> xr.Dataset:
    with warnings.catch_warnings(action="ignore"):  # the tasks will repeat those that are real
        template = corner(means.copy())
        for dim in corner.inputs.points:
            half = corner.inputs.sizes[dim] // 2
            for where in (slice(half), slice(half, None)) if half else ():
                corner.check_pointwise(means, template, {dim: where})
    return template


@dataclass(frozen=True)
class _Task:
    function: Function
    template: xr.Dataset
    late: dict[Hashable, Any]  # each one's dims, and its attributes if it is a coordinate
    report: Report
    independent: tuple[Hashable, ...]
    finish: Callable[[Propagation], Fields]

    def __call__(self, summary: Summary, *extra: Any) -> Fields:
        points = self.function.inputs.points
        function = self.function.part(
            {dim: np.unique(own) for dim, own in zip(points, extra, strict=False)}
        )
        for (name, (dims, attrs)), values in zip(
            self.late.items(), extra[len(points) :], strict=True
        ):
            variable = xr.Variable((*points, *(d for d in dims if d not in points)), values, attrs)
            given = {name: variable.isel({d: 0 for d in points if d not in dims}).transpose(*dims)}
            function = replace(
                function,
                rest=function.rest.assign(given)
                if attrs is None
                else function.rest.assign_coords(given),
            )
        named = Named("mean", self.report, summary)
        means = named.pooled.mean.reshape(*summary.shift.shape[:2], 1)
        outputs = function(means.copy())
        self._check(function, outputs)
        if function.inputs.n_points > 1:
            function.check_pointwise(
                means, outputs, {d: slice(outputs.sizes[d] // 2, None) for d in points}
            )
        layout = Layout.of(outputs, points)
        value = layout.join(outputs.variables, replicate=1).astype(float)
        return self.finish(
            Propagation(Around(function, layout, means, value), named, self.independent)
        )

    def _check(self, function: Function, outputs: xr.Dataset) -> None:
        """Refuse outputs that the labels found from made-up numbers do not fit."""
        points = function.inputs.points
        shapes = [
            {
                k: [(d, d in points or n) for d, n in v.sizes.items()]
                for k, v in ds.variables.items()
            }
            for ds in (self.template, outputs)
        ]
        if shapes[0] != shapes[1] or list(self.template) != list(outputs):
            raise ValueError(
                "The names and shapes that of_means returns must not depend on the data."
            )
        for name, actual in outputs.coords.variables.items():
            on_map = bool(set(actual.dims) & set(points))
            promised = (
                function.rest if name in self.late or on_map else self.template
            ).variables.get(name)
            if on_map and not actual.equals(promised):
                raise ValueError(
                    f"of_means must leave the labels along pointwise as they are, but gave {name!r}."
                )
            if (
                promised is not None
                and promised.sizes == actual.sizes
                and not promised.equals(actual)
            ):
                raise ValueError(
                    f"The coordinate {name!r} that of_means returns depends on lazy data. Make "
                    "it a variable, or load what it is made from: ds['beta'].load()."
                )


def _fields(report: Report, independent: tuple[Hashable, ...], propagation: Propagation) -> Fields:
    found, outputs = propagation.estimates(), propagation.around.outputs
    if report.keeps_matrix(outputs.size):
        found.linear = propagation.linear, propagation.slopes
    fields = report(found)
    if report.method.keeps_covariance and (
        apart := [d for d in outputs.points if d in independent]
    ):
        fields["replicates"] = shuffled(fields["replicates"], outputs.labels(apart).ravel())
    order = np.argsort(propagation.places.ravel())
    return {name: values[order] for name, values in fields.items()}
