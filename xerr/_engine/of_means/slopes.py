"""Learn a function of means to first order, by moving the means a little.

Arrays have the axes (point, series or output, step). All points share each step.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.linalg import norm

from xerr._engine.of_means.function import Function
from xerr._kernels.arrays import Bools, Floats, Ints, power_of_two
from xerr._progress import counted
from xerr._samples.layout import Layout

_BATCH = 1 << 20  # numbers in and out of one call
_SHORT = 1 / 64  # a step, in errors, that gives the tangent
_WEAK = 1e-6  # a change this far below an output's error is rounding


class Around:
    """The function near the `means`, at which its `outputs` have `value`."""

    def __init__(self, function: Function, outputs: Layout, means: Floats, value: Floats) -> None:
        self.function, self.inputs, self.outputs = function, function.inputs, outputs
        self.means, self.value, self.rounding = means, value, 4 * np.spacing(abs(value))

    def at(self, points: tuple[Hashable, ...]) -> tuple["Around", Ints, Ints]:
        """The same with more dimensions as points, and where its series and outputs stood."""
        inputs, outputs = self.inputs.at(points), self.outputs.at(points)
        series, places = inputs.places_in(self.inputs), outputs.places_in(self.outputs)
        arrays = self.means.reshape(-1, 1)[series], self.value.reshape(-1, 1)[places]
        return Around(replace(self.function, inputs=inputs), outputs, *arrays), series, places

    def __call__(self, means: Floats) -> Floats:
        found = self.outputs.join(self.function(means).variables, replicate=means.shape[-1])
        return found.astype(float, copy=False)

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(_BATCH // (self.means.size + self.value.size), 1)
        parts = [slice(i, min(i + size, count)) for i in range(0, count, size)]
        return counted("evaluating", parts)

    def shifts(self, steps: Floats, series: Ints, unit: Floats) -> Floats:
        """How the outputs move with each column of `steps[series]`, which are in `unit`."""
        found = np.empty((*self.value.shape[:2], steps.shape[-1]))
        for part in self._batches(steps.shape[-1]):
            means = steps[series, part]
            means *= unit[series, None]
            means += self.means
            np.subtract(self(means), self.value, out=found[..., part])
        return found

    def _across(self, up: Floats, down: Floats) -> Floats:
        """Half the difference. Both ends are in one call, whose iterations they then share."""
        up, down = np.split(self(np.dstack([up, down])), 2, -1)
        is_same = (abs(up - down) <= self.rounding) | ~np.isfinite(self.value)
        return np.where(is_same, 0, (up - down) / 2)

    def _central(self, steps: Floats) -> Floats:
        parts = (steps[..., part] for part in self._batches(steps.shape[-1]))
        return np.dstack([self._across(self.means + s, self.means - s) for s in parts])

    def check_replicates(self, nudge: Floats) -> None:
        """Refuse a function whose value at the means changes with the other replicates."""
        moved = np.dstack([self(self.means + nudge * [0, 1, -0.5]) - self.value, self.value])
        floor = 1e-14 * min(np.nan_to_num(abs(self.means)).max(), 1)
        for name, own in self.outputs.split(np.nan_to_num(abs(moved), posinf=0), "step").items():
            still, *others, size = own.values.reshape(-1, 4).max(0, initial=0)
            if still > max(1e-12 * size + 0.01 * max(others), floor):
                raise ValueError(
                    f"of_means must treat each replicate on its own, but {name!r} changes with "
                    "the others. Name the dimensions that you reduce: a.max('x'), not a.max()."
                )

    def keeps_apart(self, dim: Hashable, nudge: Floats) -> bool:
        """Whether no output moves with other labels along `dim`. Any two differ in some bit."""
        bits = np.arange(self.inputs.sizes[dim].bit_length())
        is_set = (own.labels([dim])[..., None] >> bits & 1 for own in (self.inputs, self.outputs))
        moves, may_move = (np.dstack([own == 1, own == 0]) for own in is_set)
        with suppress(Exception):  # it may refuse means that have moved apart
            moved = abs(self._central(nudge * moves))
            is_still = moved <= _WEAK * np.fmax.reduce(moved, -1, keepdims=True)
            return bool((is_still | may_move).all())
        return False

    def slopes(self, steps: Floats) -> tuple[Floats, Floats]:
        """How each output moves with each step, and the unit that this is in.

        The tangent serves where it foretells a few longer steps. It does not for a peak on a
        grid, or a fit with a loose tolerance: those get their mean slope over about one error.
        """
        _, k, count = steps.shape
        trials = np.random.default_rng(0).standard_normal((count, 4)) / 2
        moved = self._central(np.dstack([_SHORT * steps, steps @ trials]))
        unit = power_of_two(np.fmax.reduce(abs(moved), -1))
        slopes, actual = np.split(moved / unit[..., None], [count], -1)
        slopes = slopes / _SHORT
        is_rough = norm(actual - slopes @ trials, axis=-1) > 0.15 * norm(actual, axis=-1)
        is_rough |= ~slopes.any(-1) & np.isfinite(self.value[..., 0])
        if is_rough.any():  # each of these steps mixes all directions, as a replicate does
            size = max(32, k if k <= 1024 else count)
            signs = np.random.default_rng(0).choice([-1, 1], size)[:count]
            mixed = self._central(scipy.fft.dct(steps * signs, 4, size, norm="ortho") * size**0.5)
            wide = scipy.fft.dct(mixed, 4, norm="ortho")[..., :count] * signs / size**0.5
            wide *= steps.any(1, keepdims=True)
            is_rough &= np.isfinite(wide).all(-1)
            unit[is_rough] = power_of_two(abs(wide[is_rough]).max(-1))
            slopes[is_rough] = wide[is_rough] / unit[is_rough, None]
        return slopes, unit

    def depends(self, cell: Ints, nudge: Floats, unit: Floats) -> Bools:
        """Whether each output moves with each series, found for a `cell` of series at a time."""
        # A mean that is NaN counts too, if a number in its place would have.
        ends = np.nan_to_num(self.means + _SHORT * nudge, nan=1), self.means - _SHORT * nudge
        found = []
        for part in self._batches(cell.max() + 1):
            chosen = cell[:, None] == np.arange(part.start, part.stop)
            moved = self._across(*(np.where(chosen, end, self.means) for end in ends))
            found.append(~(abs(moved) <= _WEAK * _SHORT * unit[..., None]))
        depends = np.dstack(found)
        return (depends | ~depends.any(-1, keepdims=True))[..., cell]
