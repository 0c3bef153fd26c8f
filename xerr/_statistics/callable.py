"""A user's own statistic of each series, from its samples."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, islice
from typing import Any, ClassVar

import numpy as np

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays
from xerr._chunked.reduction import Reduction
from xerr._engine.evaluation import Evaluation
from xerr._engine.report import Estimates, Report
from xerr._engine.statistic import Statistic
from xerr._engine.user_code import frozen
from xerr._kernels.arrays import Bools, Floats, power_of_two
from xerr._kernels.linear.half_samples import linearise
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summarise import summarise
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import closed_up, for_all
from xerr._methods.method import Replicates
from xerr._samples.samples import Samples
from xerr._statistics.moments import Mean

_BATCH = 1 << 19  # samples handed to the function at once, unless one series is longer
_N_NODES = 64  # twice as many values show how the function depends on a sample


@dataclass(frozen=True, eq=False)
class OfSamples(Statistic):
    """The user's function."""

    name: ClassVar = "statistic"
    angles: ClassVar = "spread"
    way_out: ClassVar = (
        "A callable needs the whole series: use a named statistic or of_means, or thin the data"
    )
    function: Callable[..., Any]
    by_keyword: bool  # how it takes the axis
    max_bins: int | None = None

    @property
    def recorded(self) -> Any:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def bound_to(self, samples: Samples) -> "OfSamples":
        if samples.is_weighted:
            raise ValueError(
                "A callable statistic cannot take weights. Use a named statistic or quantile, "
                "or write it as a function of weighted means with of_means."
            )
        if len(samples.dims_given) > 1:
            raise ValueError(
                "A callable statistic takes one dim. Use a named statistic, or average the other "
                "dimensions first."
            )
        function = frozen(self.function) if samples.is_lazy else self.function
        return replace(self, function=function, max_bins=samples.options.max_bins)

    def prepare(self, arrays: SampleArrays) -> SampleArrays:
        return arrays

    def reduction(self, grid: Grid) -> Reduction:
        return unbinned(grid.n)

    def evaluate(self, report: Report, summary: Summary) -> Evaluation:
        return _OfFunction(self, report, summary)

    def linear_part(self, arrays: SampleArrays) -> Any:
        forms = {"": (arrays.shape[-2:], float)}
        return apply(
            self._influence, [arrays], unbinned(arrays.shape[-1]), forms, way_out=self.way_out
        )[""]

    def _influence(self, summary: Summary) -> Fields:
        """How much the statistic moves when a few more samples take each value."""
        found = samples_of(summary)
        for series in found.reshape(len(found), -1):
            samples = series[~np.isnan(series)]
            if not (samples.size and np.isfinite(samples).all()):
                series[:] = np.nan
                continue
            every, n_more = np.arange(samples.size), max(int(samples.size**0.5 / 4), 1)
            value, mixed = self.on(samples, 0, [every, np.random.default_rng(0).permutation(every)])
            order = np.argsort(samples)
            ranks = np.searchsorted(
                samples[order], np.linspace(samples.min(), samples.max(), _N_NODES)
            )
            ranks = np.union1d(ranks, np.linspace(0, samples.size - 1, _N_NODES).astype(int))
            nodes = order[ranks]
            moved = self.on(samples, value, (np.append(every, [node] * n_more) for node in nodes))
            if abs(mixed - value) > 1e-6 * abs(moved).max() + 1e-12 * abs(value):
                raise ValueError(
                    "This statistic depends on the order of the samples, so it cannot be "
                    "linearised. Make its products a variable, and use of_means."
                )
            influence = np.interp(series, samples[nodes], moved * (samples.size / n_more + 1))
            series[:] = value + influence - np.nanmean(influence) + 0 * series
        return {"": found}

    @classmethod
    def checked(cls, function: Callable[..., Any]) -> "OfSamples":
        """Try the function on made-up samples, so that a wrong one fails at once."""
        custom = cls(function, _takes_axis_by_keyword(function))
        batch = np.random.default_rng(0).uniform(1, 2, (3, 256))
        try:
            with warnings.catch_warnings(action="ignore"):
                values = custom._call(batch)
        except Exception:  # it may need real samples
            return custom
        _one_each(values, batch)
        return custom

    def on(self, samples: Floats, origin: float, subsets: Iterable[Any]) -> Floats:
        """Its values on some subsets of the samples, less `origin`."""
        rows = (samples[subset] for subset in subsets)
        if np.isnan(samples).any():
            rows = (row[~np.isnan(row)] for row in rows)
        values = []
        for size, group in groupby(rows, key=len):
            while batch := list(islice(group, max(_BATCH // max(size, 1), 1))):
                stacked = np.stack(batch)
                values.append(
                    _one_each(self._call(stacked), stacked) if size else np.full(len(batch), np.nan)
                )
        return np.concatenate(values) - origin

    def _call(self, batch: Floats) -> Any:
        return self.function(batch, axis=-1) if self.by_keyword else self.function(batch, -1)


class _OfFunction(Evaluation):
    """It is judged by the samples' own mean, and has a linear part of its own, in coarser bins."""

    def __init__(self, function: OfSamples, report: Report, summary: Summary) -> None:
        self.function, self.samples = function, samples_of(summary)
        grid, flat = (
            Grid.dyadic(summary.grid.n, function.max_bins),
            summary.reshape(len(self.samples)),
        )
        notes = {name: own for name, own in flat.arrays.items() if name in ("slowest", "group")}
        super().__init__(
            Mean(), report, summarise(self.samples, 0, grid, 1).with_notes(notes, summary.visits)
        )
        pooled, self.filled = self.pooled, ~np.isnan(self.samples)
        self.value = np.full(len(self.samples), np.nan)
        self.influence, self.counts = np.zeros((2, *self.influence.shape))
        for i in np.flatnonzero(pooled.is_finite):
            evaluate = partial(function.on, self.samples[i, self.filled[i]], 0.0)
            (self.value[i],) = evaluate([slice(None)])
            if pooled.fluctuates[i]:
                sums, edges = linearise(evaluate, self.filled[i].sum(-1))
                chain, time = (places[edges[1:] - 1] for places in np.nonzero(self.filled[i]))
                np.add.at(self.influence[i], (chain, time // grid.period), sums)
                np.add.at(self.counts[i], (chain, time // grid.period), np.diff(edges))
        self.unit = power_of_two(np.fmax(abs(self.influence).max((1, 2)), abs(self.value)))
        self.influence /= self.unit[:, None, None]
        self.found, self.value = self.value, self.value / self.unit
        tau = for_all(lambda series: series.tau(series.error), self.parts, self.value * np.nan)
        bins = self.influence, self.counts, grid.width, pooled.fluctuates
        parts = closed_up(*bins, slowest=pooled.slowest)
        self.parts = [series.assume(tau[series.rows]) for series in parts]

    def block_length(self) -> Floats:
        choose = self.report.method.choose_block_length
        own, other = (self._largest(choose, [each], 0) for each in (*self.timed, self.parts))
        # The linear part has coarse bins, so a block of one such bin asks for nothing.
        width = self._largest(lambda series: series.width, [self.parts], 0)
        return np.where(other > 1.001 * width, np.fmax(own, other), own)

    def estimates(self, block_length: Floats, kept: Bools | None = None) -> Estimates:
        count, resample, found = self.report.n_replicates, self.report.method.resample_samples, []
        wanted = self.pooled.fluctuates & (count > 0)
        for batch in closed_up(self.samples, self.filled.astype(float), 1, wanted, kept=kept):
            for series in map(batch.select, np.arange(len(batch.rows))[:, None]):
                (i,) = series.rows
                evaluate = partial(self.function.on, series.deviations[0], self.found[i])
                found.append((series.rows, resample(evaluate, series, block_length[series.rows])))
        replicates = Replicates.joined(found, len(self.value), count)
        replicates = replicates._replace(shifts=replicates.shifts / self.unit[:, None])
        return self._judged(replicates)


def unbinned(n: int) -> Reduction:
    return Reduction(Grid(n), centre=False)


def samples_of(summary: Summary) -> Floats:
    """As (series, chain, time), from `unbinned`."""
    samples = np.where(summary.counts > 0, summary.sums[..., 0, :], np.nan)
    return samples.reshape(-1, *samples.shape[-2:])


def _takes_axis_by_keyword(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:  # some compiled functions have none
        return True
    with suppress(TypeError):
        signature.bind(None, axis=-1)
        return True
    with suppress(TypeError):
        signature.bind(None, -1)
        return False
    raise TypeError(f"statistic must work as f(samples, axis), like np.median; got f{signature}.")


def _one_each(values: Any, batch: Floats) -> Floats:
    if np.shape(values) != batch.shape[:1] or np.iscomplexobj(values):
        raise ValueError(
            f"statistic must reduce `axis` to one real number, but samples of shape "
            f"{batch.shape} gave {np.asarray(values).dtype} of shape {np.shape(values)}."
        )
    return np.asarray(values, float)
