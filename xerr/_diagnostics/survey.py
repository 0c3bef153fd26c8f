"""Run a diagnostic on every series of labelled data."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.reduction import Reduction
from xerr._diagnostics.linear_part import linear_parts
from xerr._engine.attributes import described
from xerr._engine.result import Found, Output, result_of
from xerr._engine.run import report_for
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._methods.method import Method
from xerr._options.options import (
    Attrs,
    By,
    Chains,
    Derived,
    Dims,
    Discard,
    Gaps,
    Options,
    Shared,
    StatisticLike,
    Weights,
)
from xerr._samples.prepare import Data, Source, prepare
from xerr._statistics.named import named

Curves = dict[Hashable, dict[str, xr.Variable]]  # by variable and suffix
_STEPS = "xerr step"  # the groups may lie along the sampling dimension's own name


class OfDiagnostics(Derived, Weights, Discard, By, Chains, Gaps, Attrs):
    """What most diagnostics take."""


def with_lags(n: int) -> Reduction:
    """Bins, and the samples' autocovariance out to the lags that the bins resolve."""
    grid = Grid.dyadic(n, 16384)
    return Reduction(grid, n_lags=min(max(1024, 8 * grid.period), 1 << 20, n))


class Survey:
    """The series to describe: the samples, or the linear part of a statistic of them."""

    def __init__(
        self, obj: Data, dim: Dims, statistic: StatisticLike, given: Mapping[str, Any]
    ) -> None:
        options = Options.of(given)
        self.statistic = own = named(statistic, options)
        self.given = samples = prepare(Source(obj, dim), options, own.settling)
        self.is_derived = own.name != "mean" or options.of_means is not None or samples.is_weighted
        self.is_derived |= len(samples.dims_given) > 1
        if self.is_derived:  # the statistic has then had its say on NaN
            parts = linear_parts(samples, own, _STEPS).drop_vars(_STEPS, errors="ignore")
            self.series = prepare(
                Source(parts, _STEPS), Options(chain_dim=samples.options.chain_dim)
            )
        else:
            self.series = own.series(samples)
            report_for(self.series, own, Method())  # which checks the arguments
        self.skipna, self.n = self.series.skipna, samples.n
        self.settings = {"statistic": own.recorded if self.is_derived else None}
        self.settings |= dict.fromkeys(Shared.__annotations__.keys() - given.keys())

    def run(
        self,
        function: Callable[[Pooled], Iterable[Any]],
        reduction: Reduction,
        suffixes: Sequence[str] = ("",),
        along: Mapping[str, int] = {},
        harmless: Flag = Flag.gaps,
    ) -> Curves:
        """`function` gives an array for each of `suffixes`: numbers, or curves `along` a dim.

        It sees the first samples, as many as the reduction's grid has. A series with any flag
        that is not `harmless` gets NaN.
        """
        task = partial(_guarded, function, tuple(suffixes), self.skipna, int(harmless))
        forms, found = dict.fromkeys(suffixes, (tuple(along.values()), float)), {}
        series = self.series if reduction.grid.n == self.n else self.series.head(reduction.grid.n)
        for name, (dims, data, *_) in series.variables.items():
            fields = apply(task, [data], reduction, forms)
            found[name] = {
                suffix: xr.Variable((*dims, *along), fields[suffix]) for suffix in suffixes
            }
        return found

    def result(
        self,
        found: Curves,
        what: str,
        settings: Mapping[str, Any],
        coords: Mapping[str, Any] | None = None,
    ) -> xr.Dataset:
        outputs = {}
        for name, (_, _, attrs, *_) in self.series.variables.items():
            own = attrs if what == "mean" else described(name, attrs, what, None)
            outputs[name] = Output(found[name], own)
        return result_of(
            Found(outputs, self.series.rest),
            self.given,
            None,
            coords,
            **self.settings | dict(settings),
        )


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
