"""Estimates that are looked at together: those along some dimensions, at each label of the others.

They are the means, or the outputs of `of_means`. A covariance and a fit start from here.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, Forms, apply
from xerr._chunked.limits import check_memory
from xerr._chunked.reduction import Reduction
from xerr._engine import shared_resampling
from xerr._engine.of_means import OfMeans
from xerr._engine.of_means.means import Means
from xerr._engine.of_means.propagation import Propagation
from xerr._engine.of_means.sources import Sources
from xerr._engine.report import Estimates, Report
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Floats, Ints, alike
from xerr._kernels.linear.dependent_runs import join_dependent
from xerr._kernels.linear.parts import Directions
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._methods.method import Replicates
from xerr._samples.layout import Layout
from xerr._samples.samples import Samples


@dataclass(frozen=True)
class Joint:
    """As many estimates at each of some points. Those of a point are rows next to each other."""

    found: Estimates
    linear: Directions
    slopes: Floats  # (point, estimate, direction), in `found.unit`
    efficiency: Floats  # (point, estimate): see `Means`


class JointEstimates:
    """The labels of the estimates, and the graph that hands them to a function group by group."""

    def __init__(self, samples: Samples, statistic: Statistic, report: Report) -> None:
        self.samples, self.statistic, self.report = samples, statistic, report
        self.derived = derived = (
            None
            if samples.options.of_means is None
            else OfMeans(Sources.of_one(samples), statistic, report)
        )
        if derived is None:
            self.rest, self.dims, self.sizes = samples.rest, samples.dims, samples.sizes
            self.attrs = {name: variable.attrs for name, variable in samples.variables.items()}
        else:
            self.rest, self.dims = derived.passing(), derived.layout.dims
            self.sizes = {d: derived.layout.sizes[d] for own in self.dims.values() for d in own}
            self.attrs = {name: derived.template[name].attrs for name in self.dims}

    def others(self, names: Sequence[Hashable], along: Sequence[Hashable]) -> tuple[Hashable, ...]:
        """The dimensions that tell the groups apart."""
        return tuple(dict.fromkeys(d for name in names for d in self.dims[name] if d not in along))

    def apply(
        self,
        finish: Callable[..., Fields],
        names: Sequence[Hashable],
        along: Sequence[Hashable],
        forms: Forms,
        extra: Sequence[xr.Variable] = (),
    ) -> Fields:
        """The fields of `finish(group, *extra)`, with the axes of `others` first.

        A group holds the variables `names` in turn, each flattened in its own order of dimensions.
        `extra` broadcast over the others, and have one more dimension, which comes last.
        """
        samples, others = self.samples, self.others(names, along)
        if mixed := [dim for dim in along if dim in samples.options.pointwise]:
            raise ValueError(
                f"The labels along {mixed[0]!r} are needed together. Leave it out of pointwise."
            )
        layout = Layout({name: self.dims[name] for name in names}, self.sizes, others)
        if not layout.size:
            raise ValueError(f"There are no estimates along {along[0]!r}.")
        check_memory(128 * layout.size**2, f"A matrix of {layout.size:,} rows", "Select fewer")
        if self.derived is None:
            return self._of_series(finish, layout, forms, extra)

        points = samples.options.pointwise
        inner = tuple(dim for dim in others if dim not in points)
        order, shape = (*points, *inner), layout.shape(inner)
        forms = {name: (shape + own, dtype) for name, (own, dtype) in forms.items()}
        whole = {dim: self.sizes[dim] for dim in order}
        arrays = [v.set_dims(whole | {v.dims[-1]: v.shape[-1]}).data for v in extra]
        task = partial(_of_outputs, finish, names, order)
        found = self.derived.apply(task, forms, arrays, together=tuple(along))
        axes = [order.index(dim) for dim in others]
        return {k: v.transpose([*axes, *range(len(axes), v.ndim)]) for k, v in found.items()}

    def _of_series(
        self, finish: Callable[..., Fields], layout: Layout, forms: Forms, extra: Sequence[Any]
    ) -> Fields:
        samples, report, points = self.samples, self.report, layout.points
        arrays = samples.by_points(points)
        arrays = [
            own for name, own in zip(samples.dims, arrays, strict=True) if name in layout.dims
        ]
        grid = report.method.grid(
            samples.n, samples.n_chains, shared_resampling.max_bins(samples, layout.size)
        )
        source = Layout(layout.own, self.sizes).labels(samples.options.independent)[0]
        extra = [v.set_dims((*points, v.dims[-1])).data for v in extra]
        task, count = (
            partial(_of_series, finish, self.statistic, report, source),
            layout.size * report.n_replicates,
        )
        count += layout.size * (layout.size + samples.n_chains * grid.size) // 4
        return apply(task, arrays, Reduction(grid), forms, len(points), extra, count)


def _of_series(
    finish: Callable[..., Fields],
    statistic: Statistic,
    report: Report,
    source: Ints,
    summary: Summary,
    *extra: Any,
) -> Fields:
    means = Means(statistic, report, [summary])
    series = np.arange(means.value.size).reshape(means.n_points, -1)
    linear = means.linear(series, source)
    is_dependent = join_dependent(linear, linear.steps, together=True)
    found, _ = means.estimates(series[:, :1] + np.where(is_dependent, 0, source))
    found.flags = found.flags | Flag.chains_dependent * is_dependent.ravel()
    group = Joint(found, linear, linear.steps, means.efficiency[series])
    return finish(group, *(a.reshape(len(series), -1) for a in extra))


def _of_outputs(
    finish: Callable[..., Fields],
    names: Sequence[Hashable],
    others: tuple[Hashable, ...],
    propagation: Propagation,
    *extra: Any,
) -> Fields:
    """Each point of the propagation holds as many groups, at the same places among its outputs."""
    outputs, found, linear = propagation.around.outputs, propagation.estimates(), propagation.linear
    layout = Layout({name: outputs.dims[name] for name in names}, outputs.sizes, others)
    rows = layout.places_in(outputs)
    extra = tuple(array.reshape(len(rows), -1) for array in extra)
    places, results = [], []
    for columns, groups in alike(rows % outputs.size):
        groups = groups[np.argsort(rows[groups, 0])]
        slopes, own = propagation.slopes[:, columns], _chosen(found, rows[groups].ravel())
        own.parts = list(linear.parts(slopes, own.tau))
        group = Joint(own, linear, slopes, propagation.efficiency[rows[groups]])
        results.append(finish(group, *(array[groups] for array in extra)))
        places.append(groups)
    order = np.argsort(np.concatenate(places))
    shape = len(propagation.slopes), -1
    return {k: np.vstack([own[k].reshape(shape) for own in results])[order] for k in results[0]}


def _chosen(found: Estimates, rows: Ints) -> Estimates:
    columns = {field.name: getattr(found, field.name) for field in fields(found)}
    arrays: Any = {k: v[rows] for k, v in columns.items() if isinstance(v, np.ndarray)}
    return replace(found, replicates=Replicates(*(v[rows] for v in found.replicates)), **arrays)
