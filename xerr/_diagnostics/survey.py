"""Run a diagnostic on every series of labelled data."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.reduction import Reduction
from xerr._diagnostics.linear_part import by_samples, linear_parts
from xerr._engine.public import Data
from xerr._engine.result import assemble, describe
from xerr._engine.run import prepare, recorded
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._methods.method import Method
from xerr._options.signatures import Chains, Derived, Discard, Gaps, Statistic, Weights
from xerr._samples.samples import Inputs

Found = dict[Hashable, dict[str, xr.Variable]]  # by variable and suffix


class Options(Derived, Weights, Discard, Chains, Gaps):
    """What most diagnostics take."""


def with_lags(n: int) -> Reduction:
    """Bins, and the samples' autocovariance out to the lags that the bins resolve."""
    grid = Grid.dyadic(n, 16384)
    return Reduction(grid, n_lags=min(max(1024, 8 * grid.period), 1 << 20, n))


class Survey:
    """The series to describe: the samples, or the linear part of a statistic of them."""

    def __init__(
        self, obj: Data, dim: Hashable, statistic: Statistic, options: Mapping[str, Any]
    ) -> None:
        statistic = by_samples(statistic)
        self.given = self.inputs = given = Inputs(obj, dim, options, statistic)
        prepare(given, statistic, Method(), options)
        self.is_derived = statistic != "mean" or given.of_means is not None or given.is_weighted
        self.skipna, self.n = given.skipna, given.n
        if self.is_derived:
            series = linear_parts(given, statistic, options)
            self.inputs = Inputs(series, dim, {"chain_dim": given.chain_dim})
            self.skipna = True  # the statistic has had its say on NaN
        settings = recorded(dim, statistic, {"max_bins": None, **options})
        names = ["discard", *["statistic", "of_means", "weights", "log_weights"] * self.is_derived]
        self.settings = {"dim": dim, "chain_dim": given.chain_dim}
        self.settings |= {name: settings.get(name) for name in names}

    def run(
        self,
        function: Callable[[Pooled], Iterable[Any]],
        reduction: Reduction,
        suffixes: Sequence[str] = ("",),
        along: Mapping[str, int] = {},
        harmless: Flag = Flag.gaps,
    ) -> Found:
        """`function` gives an array for each of `suffixes`: numbers, or curves `along` a dim.

        It sees the first samples, as many as the reduction's grid has. A series with any flag
        that is not `harmless` gets NaN.
        """
        task = partial(_guarded, function, tuple(suffixes), self.skipna, int(harmless))
        forms, found = dict.fromkeys(suffixes, (tuple(along.values()), float)), {}
        inputs = self.inputs if reduction.grid.n == self.n else self.inputs.head(reduction.grid.n)
        for name, (dims, data, _) in inputs.variables.items():
            fields = apply(task, [data], reduction, forms)
            found[name] = {
                suffix: xr.Variable((*dims, *along), fields[suffix]) for suffix in suffixes
            }
        return found

    def result(
        self,
        found: Found,
        what: str,
        settings: Mapping[str, Any],
        coords: Mapping[str, Any] | None = None,
    ) -> xr.Dataset:
        outputs = {
            name: (found[name], describe(variable.attrs, name, what))
            for name, variable in self.inputs.variables.items()
        }
        return assemble(self.inputs.rest, outputs, {**settings, **self.settings}, coords)


def _guarded(
    function: Callable[[Pooled], Iterable[Any]],
    suffixes: Sequence[str],
    skipna: bool,
    harmless: int,
    summary: Summary,
) -> Fields:
    pooled = Pooled(summary, skipna)
    is_sound = pooled.flags & ~harmless == 0
    fields = zip(suffixes, function(pooled), strict=True)
    return {suffix: np.where(is_sound, values.T, np.nan).T for suffix, values in fields}
