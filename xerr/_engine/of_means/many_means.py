"""A function of thousands of means, which sees them only through a few known sums.

`Propagation` would move the means in every direction and fit every series' spectrum. Here they
move only in the directions that change those sums. The gradient then adds the series up into the
outputs' linear parts, and only a few series are judged.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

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

_STEP = 1e-3  # of a probe, in errors
_MATTERS = 0.01  # a run with this share of an output's variance passes its flags on
_BATCH = 1 << 21  # means in one call of the function


# From the means of the systems that have moved, (replicate, run, family, term), to named outputs.
Function = Callable[[dict[int, Floats]], dict[str, Floats]]


class Probes(NamedTuple):
    """Both have the axes (probe, run, family, term)."""

    moves: Floats  # of a system's means
    duals: Floats  # the gradient is their sum, times the output's change with each move


class ManyMeans:
    """The series of a summary, as (run, family, term). One `watched` term stands for each family.

    Runs of one `source` share a resampling. Every `n_runs` of them are a *system*, and about
    equally slow. Their parts are measured as a sum, which is right even if they are dependent.
    """

    def __init__(
        self,
        statistic: Statistic,
        report: Report,
        summary: Summary,
        watched: Ints,
        source: Ints,
        n_runs: int,
    ) -> None:
        self.report, self.source, self.shape = report, source, (source.size, watched.size, -1)
        self.systems = [slice(i, i + n_runs) for i in range(0, source.size, n_runs)]
        self.every = every = statistic.evaluate(report, summary)
        rows = np.arange(every.value.size).reshape(self.shape)[:, np.arange(watched.size), watched]
        few = summary.rearranged(lambda array: array[:, rows.ravel()])
        self.few = statistic.evaluate(replace(report, n_replicates=0), few)
        self.judged = self.few.estimates(self.few.block_length())

        pooled, first = every.pooled, rows[:, 0]
        self.value, self.unit = (own.reshape(self.shape) for own in every.tangent())
        self.scale = np.where(pooled.fluctuates, every.unit / pooled.n, 0).reshape(self.shape)
        self.bins = every.influence.reshape(*self.scale.shape, -1)
        self.bins[self.scale == 0] = 0
        self.tau = self.judged.tau.reshape(rows.shape)
        self.n = np.nan_to_num(pooled.n / pooled.squares[0])[first]  # Kish's, if there are weights
        self.slowest = None if pooled.slowest is None else pooled.slowest[first]
        self.counts = np.broadcast_to(every.counts, every.influence.shape)[first]
        cells = np.column_stack([np.arange(source.size) // n_runs, supports(self.counts)])
        _, self.leader, self.cell = np.unique(cells, True, True, axis=0)

    def probes(self, runs: slice, basis: Floats) -> Probes:
        """For a function of the sums `basis` (sum, run, term) of each family of these runs.

        Each move is a small fluctuation of the data themselves. So terms that nearly cancel
        move together, and no output moves by more than a sliver of its error.
        """
        roots = []
        for bins, scale in zip(self.bins[runs], self.scale[runs], strict=True):
            own = (bins * scale[..., None]).reshape(scale.size, -1)
            roots.append(np.transpose(np.linalg.qr(own.T, "r")).reshape(*scale.shape, -1))
        root = np.array(roots)  # (run, family, term, mode)
        n_runs, n_families, _, n_modes = root.shape
        sums = (basis.swapaxes(0, 1)[:, None] @ root).transpose(1, 2, 0, 3)
        sums = sums.reshape(-1, n_runs * n_modes)
        size = power_of_two(np.linalg.norm(sums, axis=-1, keepdims=True))
        modes, values, right = np.linalg.svd((sums / size).T, full_matrices=False)
        count = np.count_nonzero(values > 1e-10)
        moves = root @ modes[:, :count].reshape(n_runs, 1, n_modes, count)
        duals = (right[:count] / values[:count, None] / size.T).reshape(
            count, n_families, len(basis)
        )
        duals = np.tensordot(duals, basis, 1).swapaxes(1, 2)
        return Probes(_STEP * np.moveaxis(moves, -1, 0), duals / _STEP)

    def estimate(
        self, function: Function, probes: list[Probes], resample: bool
    ) -> dict[str, Fields]:
        """The fields of each output. Without `resample`, its error is that of its linear part.

        Where a replicate fails, the tangent stands in for it, and the field "lost" counts those.
        """

        def flat(moved: dict[int, Floats]) -> Floats:
            count, found = max(map(len, moved.values())), function(moved).values()
            return np.hstack(
                [np.broadcast_to(v.reshape(len(v), -1), (count, v[0].size)) for v in found]
            )

        values = {name: own[0] for name, own in function({}).items()}
        value = np.concatenate([own.ravel() for own in values.values()])
        gradient = np.zeros((value.size, *self.value.shape))
        uses = np.zeros(gradient.shape[:-1], bool)
        for i in counted("differentiating", range(len(probes))):
            runs, (moves, duals) = self.systems[i], probes[i]
            # An output uses a family if it is NaN without it.
            spoilt = (
                np.where(np.eye(uses.shape[2]), np.nan, 0)[:, None, :, None] + 0 * self.scale[runs]
            )
            base, *found = flat(
                {i: self.value[runs] + np.vstack([np.zeros_like(spoilt[:1]), spoilt, moves])}
            )
            changes = np.array(found) - base
            uses[:, runs] = np.isnan(changes[: len(spoilt)]).T[:, None]
            changes[abs(changes) <= 8 * np.spacing(abs(base))] = 0
            gradient[:, runs] = np.tensordot(changes[len(spoilt) :], duals, (0, 0))

        def of_all(means: Floats) -> Floats:
            return flat({i: means[:, runs] for i, runs in enumerate(self.systems)})

        fields = self._fields(value, gradient, uses, of_all if resample else None)
        fields = {k: np.broadcast_to(v, value.shape + np.shape(v)[1:]) for k, v in fields.items()}
        edges = pairwise(accumulate((own.size for own in values.values()), initial=0))
        return {
            name: {k: v[a:b].reshape(own.shape + v.shape[1:]) for k, v in fields.items()}
            for (name, own), (a, b) in zip(values.items(), edges, strict=True)
        }

    def _fields(
        self, value: Floats, gradient: Floats, uses: Bools, function: Callable | None
    ) -> Fields:
        report = self.report if function else replace(self.report, method=Gamma(), n_replicates=0)
        is_finite = np.isfinite(value) & np.isfinite(gradient).all((1, 2, 3))
        gradient = np.where(is_finite[:, None, None, None], gradient, 0)
        parts, power, is_dependent = self._parts(gradient)
        source = self.source * (not is_dependent)
        unit = power_of_two(np.sqrt(power.sum(-1)))
        parts /= unit[:, None, None, None]
        linear, slopes = self._linear(parts, source, report.keeps_matrix(value.size))

        # Bins that are shorter than τ hide some of a run's variance.
        power *= np.fmax(2 * np.fmax.reduce(self.tau, -1) / self.every.pooled.grid.width, 1)
        least = np.minimum(_MATTERS * power.sum(-1), power.max(-1))[:, None]
        matters = ((power >= least) & ((self.n > 0) | ~self.n.any()))[..., None]
        matters = matters & (uses | (np.arange(uses.shape[-1]) == 0))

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

        judged, fluctuates = self.judged, power.sum(-1) > 0
        # A high power of the samples has a long tail, but it is the output's own that counts.
        inherited = judged.flags.reshape(self.tau.shape) & ~Flag.constant.value
        inherited[:, 1:] &= ~Flag.heavy_tails.value
        flags = worst(np.bitwise_or, inherited, 0) | Flag.heavy_tails * self._is_heavy(parts)
        flags |= Flag.constant * (is_finite & ~fluctuates)
        if is_dependent:
            moving = np.where(power > 0, self.source, np.nan)
            flags |= Flag.chains_dependent * (
                np.fmax.reduce(moving, -1) > np.fmin.reduce(moving, -1)
            )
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

    def _parts(self, gradient: Floats) -> tuple[Floats, Floats, bool]:
        """The linear parts (output, cell, chain, bin), and the squares of each run's.

        Also whether the parts of different sources move together.
        """
        (_, *bins), moving = self.counts.shape, np.flatnonzero(gradient.any((1, 2, 3)))
        tested = moving[:: -(-moving.size // N_TESTED) or 1]
        parts, power = np.zeros((len(gradient), self.leader.size, *bins)), gradient[..., 0, 0] * 0
        sums = np.zeros((tested.size, self.source.max() + 1, bins[-1]))
        counts = np.zeros((1, *sums.shape[1:]))
        for run, (cell, source) in enumerate(zip(self.cell, self.source, strict=True)):
            own = np.tensordot(gradient[:, run] * self.scale[run], self.bins[run])
            power[:, run], own = np.vecdot(own, own), own.reshape(-1, *bins)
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
