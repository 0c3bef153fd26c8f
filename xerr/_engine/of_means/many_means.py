"""A function of thousands of means, whose gradient is known.

`Propagation` would move the means in every direction and fit every series' spectrum. Here the
gradient first sums the series into the outputs' linear parts, and only a few series are judged.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from xerr._chunked.apply import Fields
from xerr._engine.report import Estimates, Report
from xerr._engine.shared_resampling import within_task
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Bools, Floats, Ints, power_of_two
from xerr._kernels.linear.dependent_runs import N_TESTED, are_dependent
from xerr._kernels.linear.parts import Linear
from xerr._kernels.linear.stretches import supports
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import closed_up, for_all
from xerr._kernels.testing.dependence import independence
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.tails import has_heavy_tails
from xerr._methods.gamma import Gamma
from xerr._methods.method import Replicates
from xerr._progress import counted

_MATTERS = 0.01  # a series with this share of an output's variance passes its flags on
_BATCH = 1 << 21  # means in one call of the function


class ManyMeans:
    """The series of a summary, as (run, family, term). One `watched` term stands for each family.

    Runs of one `source` share a resampling. Those of one `kind` are about equally slow, so their
    parts are measured as a sum, which is right whether or not they are independent.
    """

    def __init__(
        self,
        statistic: Statistic,
        report: Report,
        summary: Summary,
        watched: Ints,
        source: Ints,
        kind: Ints,
    ) -> None:
        self.report, self.source, self.shape = report, source, (source.size, watched.size, -1)
        self.every = every = statistic.evaluate(report, summary)
        rows = np.arange(every.value.size).reshape(self.shape)[:, np.arange(watched.size), watched]
        self.few = statistic.evaluate(report, summary.rearranged(lambda a: a[:, rows.ravel()]))
        no_replicates = replace(report, n_replicates=0)
        self.few.report = no_replicates
        self.judged = self.few.estimates(self.few.block_length())

        pooled, first = every.pooled, rows[:, 0]
        self.value, self.unit = (own.reshape(self.shape) for own in every.tangent())
        self.scale = np.where(pooled.fluctuates, every.unit / pooled.n, 0).reshape(self.shape)
        self.bins = every.influence.reshape(*self.scale.shape, -1)
        self.bins[self.scale == 0] = 0
        self.noise = self.scale * np.linalg.norm(self.bins, axis=-1)  # if bins were independent
        self.tau = self.judged.tau.reshape(rows.shape)
        self.n = np.nan_to_num(pooled.n / pooled.squares[0])[first]  # Kish's, if there are weights
        self.slowest = None if pooled.slowest is None else pooled.slowest[first]
        self.counts = np.broadcast_to(every.counts, every.influence.shape)[first]
        cells = np.column_stack([kind, supports(self.counts)])
        _, self.leader, self.cell = np.unique(cells, True, True, axis=0)

    def fields(
        self, value: Floats, gradient: Floats, function: Callable[[Floats], Floats] | None
    ) -> Fields:
        """Those of outputs with this `gradient` (output, run, family, term).

        `function` gives the outputs of many means, (replicate, run, family, term). Without it the
        errors are those of the linear parts. Where it fails, its tangent stands in for it, and
        the field "lost" counts those replicates.
        """
        report = self.report if function else replace(self.report, method=Gamma(), n_replicates=0)
        is_finite = np.isfinite(value) & np.isfinite(gradient).all((1, 2, 3))
        gradient = np.where(is_finite[:, None, None, None], gradient, 0)
        parts, power, is_dependent = self._parts(gradient)
        source = self.source * (not is_dependent)
        unit = power_of_two(np.sqrt(power.sum((1, 2))))
        parts /= unit[:, None, None, None]
        linear, slopes = self._linear(parts, source, report.keeps_matrix(value.size))

        power *= np.fmax(2 * self.tau / self.every.pooled.grid.width, 1)
        matters = power >= np.minimum(
            _MATTERS * power.sum((1, 2), keepdims=True), power.max((1, 2), keepdims=True)
        )
        matters &= (self.n > 0)[:, None] | ~self.n.any()

        def worst(combine: np.ufunc, values: Any, initial: float) -> Any:
            values = np.broadcast_to(values.reshape(len(source), -1), matters.shape)
            return combine.reduce(values, (1, 2), where=matters, initial=initial)

        shifts, lost = np.zeros((value.size, report.n_replicates)), np.zeros(value.size, int)
        blocks: Any = np.nan, np.nan
        if function and report.n_replicates:
            steps, length, n_blocks = self._resampled(source)
            lost = self._evaluate(function, steps, value, gradient, shifts)
            blocks = (
                worst(own, own.reduce(values.reshape(self.shape), -1), np.nan)
                for own, values in ((np.fmax, length), (np.fmin, n_blocks))
            )

        judged, fluctuates = self.judged, power.sum((1, 2)) > 0
        # A high power of the samples has a long tail, but it is the output's own that counts.
        inherited = judged.flags.reshape(self.tau.shape) & ~Flag.constant.value
        inherited[:, 1:] &= ~Flag.heavy_tails.value
        flags = worst(np.bitwise_or, inherited, 0) | Flag.heavy_tails * self._is_heavy(parts)
        flags |= Flag.constant * (is_finite & ~fluctuates)
        if is_dependent:
            flags |= Flag.chains_dependent * (np.ptp(self._of_runs(power), -1) > 0)
        p_values = np.column_stack([worst(np.fmin, p, 1) for p in judged.p_values.T])
        tau = worst(np.fmax, self.tau, np.nan)
        found = Estimates(
            value=value,
            unit=unit,
            fluctuates=fluctuates,
            parts=linear.parts(slopes, tau),
            replicates=Replicates(shifts / unit[:, None], *blocks),
            n=worst(np.fmin, judged.n, np.inf),
            flags=flags | Flag.nonfinite * ~is_finite,
            tau=tau,
            is_short=worst(np.logical_or, judged.is_short, False),
            p_values=p_values * matters.sum((1, 2))[:, None],
            linear=(linear, slopes) if report.keeps_matrix(value.size) else None,
        )
        return report(found) | {"lost": lost}

    def _of_runs(self, power: Floats) -> Ints:
        """The lowest and the highest source that each output depends on."""
        source, moves = np.broadcast_to(self.source, power.shape[:2]), power.any(-1)
        low = source.min(-1, where=moves, initial=source.max())
        return np.column_stack([low, np.maximum(source.max(-1, where=moves, initial=0), low)])

    def _parts(self, gradient: Floats) -> tuple[Floats, Floats, bool]:
        """The linear parts (output, cell, chain, bin), and the squares of each run's and family's.

        Also whether the parts of different sources move together.
        """
        (_, *bins), moving = self.counts.shape, np.flatnonzero(gradient.any((1, 2, 3)))
        tested = moving[:: -(-moving.size // N_TESTED) or 1]
        parts, power = np.zeros((len(gradient), self.leader.size, *bins)), gradient[..., 0] * 0
        sums = np.zeros((tested.size, self.source.max() + 1, bins[-1]))
        counts = np.zeros((1, *sums.shape[1:]))
        for run, (cell, source) in enumerate(zip(self.cell, self.source, strict=True)):
            each = (gradient[:, run] * self.scale[run]).swapaxes(0, 1) @ self.bins[run]
            power[:, run], own = np.vecdot(each, each).T, each.sum(0).reshape(-1, *bins)
            parts[:, cell] += own
            sums[:, source] += own[tested].sum(1)
            counts[0, source] += self.counts[run].sum(0)
        can_tell = tested.size and self.source.any() and bins[-1] >= 16
        return parts, power, bool(can_tell and are_dependent(independence(sums, counts, True)))

    def _linear(self, parts: Floats, source: Ints, is_joint: bool) -> tuple[Linear, Floats]:
        """With the outputs at one point if their covariance is wanted, else each at its own."""
        size, n_cells, *bins = parts.shape
        n_points, counts = 1 if is_joint else size, self.counts[self.leader]
        counts = counts[:1] if (counts == counts[0]).all() else np.tile(counts, (size, 1, 1))
        scale, source = np.ones((n_points, size * n_cells // n_points)), source[self.leader]
        width, each = self.every.pooled.grid.width, np.resize(source, scale.shape[1])
        linear = Linear(parts.reshape(-1, *bins), scale, counts, each, width)
        if self.slowest is not None:
            longest = np.full(n_cells, np.nan)
            np.fmax.at(longest, self.cell, self.slowest)
            linear.allow_for(np.resize(longest, scale.shape))
        return linear, linear.steps.reshape(n_points, size // n_points, n_cells, -1).sum(2)

    def _is_heavy(self, parts: Floats) -> Bools:
        counts, width = self.counts.max(0, keepdims=True), self.every.pooled.grid.width
        batches = closed_up(parts.sum(1), counts, width, abs(parts).max((1, 2, 3)) > 0)
        return for_all(has_heavy_tails, batches, np.zeros(len(parts), bool))

    def _resampled(self, source: Ints) -> Replicates:
        """All the series of a run take the blocks that its watched ones ask for."""
        _, n_families, n_terms = self.value.shape
        length, kept = within_task(self.few, source.repeat(n_families))
        kept = None if kept is None else kept.repeat(n_terms, 0)
        return self.every.replicates(length.repeat(n_terms), kept)

    def _evaluate(
        self, function: Callable, steps: Floats, value: Floats, gradient: Floats, shifts: Floats
    ) -> Ints:
        """Fill in the outputs' `shifts`, and count the replicates that were lost."""
        size, lost = max(_BATCH // self.value.size, 1), np.zeros(value.size, int)
        for first in counted("resampling", range(0, steps.shape[1], size)):
            moved = steps[:, first : first + size].T * self.unit.ravel()
            moved[:, self.scale.ravel() == 0] = 0
            found = function(self.value + moved.reshape(-1, *self.value.shape)) - value
            if (is_lost := ~np.isfinite(found))[:, np.isfinite(value)].any():
                found = np.where(is_lost, moved @ gradient.reshape(value.size, -1).T, found)
            shifts[:, first : first + size], lost = found.T, lost + is_lost.sum(0)
        return lost
