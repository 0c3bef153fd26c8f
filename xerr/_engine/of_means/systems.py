"""The graph from the runs of some systems to the `ManyMeans` of each task, and on to a result."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from math import prod
from operator import itemgetter
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.limits import check_memory
from xerr._engine.of_means.many_means import ManyMeans
from xerr._engine.result import Found, Output
from xerr._engine.run import report_for
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.reducing.summary import Summary
from xerr._methods.method import Method
from xerr._samples.layout import Layout
from xerr._samples.samples import Samples

Sizes = Mapping[Hashable, int]
# It gets the given arrays flattened, with the systems as their slowest axis.
Analysis = Callable[[ManyMeans, dict[str, Floats]], dict[str, Fields]]


@dataclass(frozen=True, eq=False)
class Systems:
    """The `samples` have one variable, whose last dimension holds the families of terms."""

    samples: Samples
    statistic: Statistic
    method: Method
    systems: Sizes
    runs: Sizes  # of each system
    watched: Ints

    def analyse(
        self,
        analysis: Analysis,
        given: Mapping[str, xr.Variable],
        estimates: Mapping[str, Sizes],
        plain: Mapping[str, tuple[Sizes, type]],
    ) -> Found:
        """What `analysis` finds: `estimates` with errors, and `plain` numbers.

        Independent systems get tasks of their own, unless an estimate joins them.
        """
        samples, independent = self.samples, self.samples.options.independent
        report = report_for(samples, self.statistic, self.method)
        points = [d for d in self.systems if d in independent]
        points = [d for d in points if all(d in own for own in estimates.values())]
        systems = {d: self.systems[d] for d in dict.fromkeys([*points, *self.systems])}
        runs = {**systems, **self.runs}
        (arrays,) = samples.by_points(tuple(runs))
        source = Layout({"": runs}, runs, points).labels({*independent} - {*points})[0]

        dims = {**estimates, **{name: sizes for name, (sizes, _) in plain.items()}}
        shapes = {k: tuple(n for d, n in own.items() if d not in points) for k, own in dims.items()}
        forms = {(k, f): v for k in estimates for f, v in report.forms(shapes[k]).items()}
        forms |= {(name, ""): (shapes[name], kind) for name, (_, kind) in plain.items()}
        grid = self.method.grid(samples.n, samples.n_chains, samples.options.max_bins)
        size = report.n_replicates + 4 * samples.n_chains * grid.size
        size = source.size * arrays.shape[-3] * (size + 2 * sum(map(prod, shapes.values())))
        way_out = "Ask for fewer runs, estimates or bins (max_bins)"
        check_memory(8 * size, f"The analysis of {source.size:,} runs together", way_out)

        how = {"watched": self.watched, "source": source, "n_runs": prod(self.runs.values())}
        means = partial(ManyMeans, self.statistic, report, **how)  # type: ignore[arg-type]
        task = partial(_each_point, analysis, means, tuple(given), tuple(forms))
        extra = [v.set_dims(systems | dict(v.sizes)).data for v in given.values()]
        reduction = self.statistic.reduction(grid)
        found = apply(task, [arrays], reduction, forms, len(points), extra, report.n_replicates)

        outputs: dict[Hashable, Any] = {name: Output({}, {}) for name in dims}
        for (name, field), values in found.items():
            order = [*dict.fromkeys([*points, *dims[name]]), "replicate"][: values.ndim]
            outputs[name].fields[field] = xr.Variable(order, values).transpose(*dims[name], ...)
        kept = {d for own in dims.values() for d in own} & {*systems}
        starts = {k: v.max({*v.dims} & {*self.runs}) for k, v in samples.discarded.items()}
        return Found(outputs, samples.rest.drop_dims({*samples.rest.sizes} - kept), starts, points)


def _each_point(
    analysis: Analysis, means: Callable, names: Any, keys: Any, summary: Summary, *extra: Any
) -> Fields:
    found = []
    for i in range(count := len(summary.shift)):
        given = {k: v.reshape(count, -1)[i] for k, v in zip(names, extra, strict=True)}
        found.append(analysis(means(summary.rearranged(itemgetter(slice(i, i + 1)))), given))
    return {key: np.array([own[key[0]][key[1]] for own in found]) for key in keys}
