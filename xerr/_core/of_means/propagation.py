"""From the summaries of some series to the estimates of a function of their means."""

from collections.abc import Hashable

import numpy as np

from xerr._core.method import Replicates
from xerr._core.named import Named
from xerr._core.of_means.function import Function
from xerr._core.of_means.slopes import Around
from xerr._core.report import Estimates
from xerr._core.sharing import within_task
from xerr._kernels.arrays import Floats
from xerr._kernels.linear.parts import Linear
from xerr._kernels.testing.flags import Flag

_FEW = 128  # so many series at a point are told apart one by one


class Propagation:
    """`means` holds the series in the function's layout, at which it has `value`.

    Dimensions that the function turns out to keep apart are taken as pointwise, which saves
    evaluations. They share a resampling all the same.
    """

    def __init__(
        self, function: Function, means: Named, value: Floats, independent: tuple[Hashable, ...]
    ) -> None:
        assert function.outputs
        pooled, inputs, outputs = means.pooled, function.inputs, function.outputs
        self.pooled, self.n_points = pooled, inputs.n_points
        source = inputs.labels(
            [*inputs.points, *(d for d in independent if d not in inputs.points)]
        )
        self.inputs = found = means.estimates(*within_task(means, source.ravel()))
        parts = means.influence / pooled.n[:, None, None]
        parts[~pooled.fluctuates] = 0

        # About two errors along one pattern in time, so that related series move together.
        pattern = np.random.default_rng(0).standard_normal(parts.shape[1:])
        slowest = np.zeros(source.max() + 1)
        np.fmax.at(slowest, source.ravel(), np.sqrt(2 * found.tau / pooled.grid.width))
        nudge = (
            2
            * np.einsum("scb,cb->s", parts, pattern)
            * np.fmax(slowest[source.ravel()], 1)
            * found.unit
        )
        self.is_unknown = pooled.is_finite & (found.flags & Flag.too_short > 0)
        nudge = np.where(self.is_unknown, 1e-3 * np.fmax(abs(found.value), found.unit), nudge)
        around = Around(function, found.value.reshape(*source.shape, 1), value)
        around.check_replicates(nudge.reshape(around.means.shape))

        own = [*inputs.own.values(), *outputs.own.values()]
        kept = [
            d
            for d in own[0]
            if all(d in dims for dims in own) and inputs.sizes[d] == outputs.sizes[d]
        ]
        within = outputs.at(
            [*inputs.points, *(d for d in kept if d in independent and d not in inputs.points)]
        )
        if means.report.keeps_matrix(within.size):  # those that are correlated stay together
            kept = [dim for dim in kept if dim in independent]
        apart = [
            d
            for d in kept
            if inputs.sizes[d] == 1 or around.keeps_apart(d, nudge.reshape(around.means.shape))
        ]
        self.around, self.series, self.places = around.at((*inputs.points, *apart))
        inputs, series = self.around.function.inputs, self.series

        counts = means.counts if len(means.counts) == 1 else means.counts[series.ravel()]
        runs = inputs.labels([d for d in independent if d not in inputs.points])[0]
        parts = parts[series] if apart else parts.reshape(*series.shape, *parts.shape[1:])
        self.linear = Linear(parts, counts, runs, pooled.grid.width)
        self.slopes, self.unit = self.around.slopes(self.linear.steps * found.unit[series, None])

        told = [
            d for d in inputs.sizes if inputs.size <= _FEW or d in independent or d in outputs.sizes
        ]
        variable = np.repeat(np.arange(len(inputs.dims)), np.diff(inputs.edges))
        labels = inputs.labels([d for d in told if d not in inputs.points])[0]
        cell = np.unique(variable * inputs.size + labels, return_inverse=True)[1]
        self.depends = self.around.depends(cell, nudge[series, None], self.unit)

    def worst(self, combine: np.ufunc, values: np.ndarray, initial: float) -> np.ndarray:
        """For each output, over the series that it depends on."""
        values = np.broadcast_to(values[self.series][:, None], self.depends.shape)
        return combine.reduce(values, -1, where=self.depends, initial=initial).ravel()

    def estimates(self) -> Estimates:
        """In the order of `places`."""
        inputs, worst, unit = self.inputs, self.worst, self.unit.ravel()
        steps, length, n_blocks = inputs.replicates
        steps = steps if (inputs.unit == 1).all() else steps * inputs.unit[:, None]
        is_in_order = (self.series.ravel() == np.arange(self.series.size)).all()
        steps = steps if is_in_order else steps[self.series.ravel()]
        shifts = self.around.shifts(steps.reshape(*self.series.shape, -1)).reshape(unit.size, -1)
        is_constant = ~self.slopes.any(-1).ravel()
        rows = np.flatnonzero(is_constant)
        is_constant[rows] = (abs(shifts[rows]) <= self.around.rounding.reshape(-1, 1)[rows]).all(-1)
        is_unknown, value = worst(np.logical_or, self.is_unknown, False), self.around.value.ravel()
        flags = worst(np.bitwise_or, inputs.flags & ~Flag.constant.value, 0)
        flags |= Flag.constant * (is_constant & ~is_unknown & np.isfinite(value))
        tau = worst(np.fmax, inputs.tau, np.nan)
        # The chance that the worst of the series looks as bad as it does.
        p_values = np.column_stack([worst(np.fmin, p, 1) for p in inputs.p_values.T])
        shifts /= unit[:, None]
        return Estimates(
            value=value,
            unit=unit,
            fluctuates=~(is_constant | is_unknown),
            parts=self.linear.parts(self.slopes, tau),
            replicates=Replicates(
                shifts, worst(np.fmax, length, np.nan), worst(np.fmin, n_blocks, np.nan)
            ),
            n=worst(np.fmin, inputs.n, np.inf),
            flags=flags,
            tau=tau,
            is_short=worst(np.logical_or, inputs.is_short, False),
            p_values=p_values * self.depends.sum(-1).reshape(-1, 1),
        )
