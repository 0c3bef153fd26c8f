"""From the summaries of some series to the estimates of a function of their means."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from xerr._engine.of_means.means import Means
from xerr._engine.of_means.slopes import Around
from xerr._engine.report import Estimates
from xerr._kernels.linear.dependent_runs import join_dependent
from xerr._kernels.testing.flags import Flag
from xerr._methods.method import Replicates

_FEW = 128  # so many series at a point are told apart one by one


class Propagation:
    """A function `around` its `means`, to first order.

    Dimensions that it turns out to keep apart are taken as pointwise, which saves evaluations.
    They share a resampling all the same. `series` and `places` say where the series and the
    outputs at each of these points stood. The dimensions `together` are never taken apart.
    """

    def __init__(
        self,
        around: Around,
        means: Means,
        independent: tuple[Hashable, ...],
        together: tuple[Hashable, ...],
    ) -> None:
        inputs, outputs, self.pooled = around.inputs, around.outputs, means.members[0].pooled
        self.report, self.independent = means.report, independent
        self.n_points, source = inputs.n_points, inputs.labels({*inputs.points, *independent})
        found, nudge = means.estimates(source)
        self.inputs, self.is_unknown = found, means.is_finite & (found.flags & Flag.too_short > 0)
        nudge = np.where(self.is_unknown, 1e-3 * np.fmax(abs(found.value), 1e-9), nudge)
        nudge = nudge.reshape(around.means.shape)
        around.check_replicates(nudge)

        own = [*inputs.own.values(), *outputs.own.values()]
        kept = [d for d in own[0] if all(d in dims for dims in own)]
        kept = [d for d in kept if inputs.sizes[d] == outputs.sizes[d] and d not in together]
        of_runs = [dim for dim in kept if dim in independent]
        if means.report.keeps_matrix(outputs.at([*inputs.points, *of_runs]).size):
            kept = of_runs  # correlated outputs stay together
        self.apart = [dim for dim in kept if around.keeps_apart(dim, nudge)]
        self.around, self.series, self.places = around.at((*inputs.points, *self.apart))

        inputs = self.around.inputs
        self.linear = means.linear(self.series, inputs.labels({*independent} - {*inputs.points})[0])
        steps = self.linear.steps * found.unit[self.series, None]
        self.slopes, self.unit = self.around.slopes(steps)
        self.is_dependent = join_dependent(self.linear, self.slopes, bool(together))
        if self.is_dependent.any():  # then the runs share their resampling too
            joined = np.unique(self.series[self.is_dependent.any(-1)] // source.shape[1])
            source = source.copy()
            source[joined] = source[joined].min(-1, keepdims=True)
            self.inputs.replicates = means.estimates(source)[0].replicates
        told = inputs.sizes if inputs.size <= _FEW else [*independent, *outputs.sizes]
        variable = np.repeat(np.arange(len(inputs.dims)), np.diff(inputs.edges))
        cell = variable * inputs.size + inputs.labels({*told} - {*inputs.points})[0]
        cell = np.unique(cell, return_inverse=True)[1]
        self.depends = self.around.depends(cell, nudge.reshape(-1, 1)[self.series], self.unit)
        self.tau = self._worst(np.fmax, found.tau, np.nan)
        self.efficiency = self._worst(np.fmin, means.efficiency, np.nan)

    def _worst(self, combine: np.ufunc, values: Any, initial: float) -> Any:
        """For each output, over the series that it depends on."""
        values = np.broadcast_to(values[self.series][:, None], self.depends.shape)
        return combine.reduce(values, -1, where=self.depends, initial=initial).ravel()

    def estimates(self) -> Estimates:
        """In the order of `places`."""
        inputs, worst, unit = self.inputs, self._worst, self.unit.ravel()
        steps, length, n_blocks = inputs.replicates
        shifts = self.around.shifts(steps, self.series, inputs.unit).reshape(unit.size, -1)
        is_constant = ~self.slopes.any(-1).ravel()
        rounding = self.around.rounding.reshape(-1, 1)[is_constant]
        is_constant[is_constant] = (abs(shifts[is_constant]) <= rounding).all(-1)
        shifts /= unit[:, None]
        is_unknown, value = worst(np.logical_or, self.is_unknown, False), self.around.value.ravel()
        flags = worst(np.bitwise_or, inputs.flags & ~Flag.constant.value, 0)
        flags |= Flag.chains_dependent * self.is_dependent.ravel()
        # The chance that the worst of the series looks as bad as it does.
        p_values = np.column_stack([worst(np.fmin, p, 1) for p in inputs.p_values.T])
        blocks = worst(np.fmax, length, np.nan), worst(np.fmin, n_blocks, np.nan)
        return Estimates(
            value=value,
            unit=unit,
            fluctuates=~(is_constant | is_unknown),
            parts=self.linear.parts(self.slopes, self.tau),
            replicates=Replicates(shifts, *blocks),
            n=worst(np.fmin, inputs.n, np.inf),
            flags=flags | Flag.constant * (is_constant & ~is_unknown & np.isfinite(value)),
            tau=self.tau,
            is_short=worst(np.logical_or, inputs.is_short, False),
            p_values=p_values * self.depends.sum(-1).reshape(-1, 1),
        )
