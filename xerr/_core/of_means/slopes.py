"""Learn a function of means to first order, by moving the means a little.

Arrays have the axes (point, series or output, step). All points share each step.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.fft

from xerr._core.of_means.function import Function
from xerr._kernels.arrays import Bools, Floats, Ints, power_of_two

_BATCH = 1 << 20  # numbers in and out of one call
_SHORT = 1 / 64  # a step, in errors, that gives the tangent
_WEAK = 1e-6  # a change this far below an output's error is rounding


class Around:
    """The function near the means, at which it has `value`."""

    def __init__(self, function: Function, means: Floats, value: Floats) -> None:
        self.function, self.means, self.value = function, means, value
        self.rounding = 4 * np.spacing(abs(value))

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(_BATCH // max(self.means.size + self.value.size, 1), 1)
        return (slice(i, min(i + size, count)) for i in range(0, max(count, 1), size))

    def shifts(self, steps: Floats) -> Floats:
        found = np.empty((*self.value.shape[:2], steps.shape[-1]))
        for part in self._batches(steps.shape[-1]) if steps.size else ():
            np.subtract(
                self.function(self.means + steps[..., part]), self.value, out=found[..., part]
            )
        return found

    def _across(self, up: Floats, down: Floats) -> Floats:
        """Half the difference. Both ends are in one call, whose iterations they then share."""
        up, down = np.split(self.function(np.concatenate([up, down], -1)), 2, -1)
        is_same = (abs(up - down) <= self.rounding) | ~np.isfinite(self.value)
        return np.where(is_same, 0, (up - down) / 2)

    def central(self, steps: Floats) -> Floats:
        parts = (steps[..., part] for part in self._batches(steps.shape[-1]))
        return np.concatenate([self._across(self.means + s, self.means - s) for s in parts], -1)

    def check_replicates(self, nudge: Floats) -> None:
        """Refuse a function whose value at the means changes with the other replicates."""
        assert self.function.outputs
        moved = np.nan_to_num(abs(self.shifts(nudge * [0, 1, -0.5])), posinf=0)
        floor = 1e-14 * min(np.nan_to_num(abs(self.means)).max(), 1)
        value = np.nan_to_num(abs(self.value), posinf=0)
        for name, own in self.function.outputs.split(
            np.dstack([moved, value]), "replicate"
        ).items():
            still, *others, size = own.values.reshape(-1, 4).max(0, initial=0)
            if still > max(1e-12 * size + 0.01 * max(others), floor):
                raise ValueError(
                    f"of_means must treat each replicate on its own, but {name!r} changes with "
                    "the others. Name the dimensions that you reduce: a.max('x'), not a.max()."
                )

    def keeps_apart(self, dim: Hashable, nudge: Floats) -> bool:
        """Whether no output moves with other labels along `dim`. Any two differ in some bit."""
        inputs, outputs = self.function.inputs, self.function.outputs
        assert outputs
        bits = np.arange((inputs.sizes[dim] - 1).bit_length())

        def halves(labels: Ints) -> Bools:
            is_set = labels[..., None] >> bits & 1 == 1
            return np.dstack([is_set, ~is_set])

        with suppress(Exception):  # it may refuse means that have moved apart
            moved = abs(self.central(nudge * halves(inputs.labels([dim]))))
            is_still = moved <= _WEAK * np.fmax.reduce(moved, -1, keepdims=True)
            return bool((is_still | halves(outputs.labels([dim]))).all())
        return False

    def at(self, points: tuple[Hashable, ...]) -> tuple["Around", Ints, Ints]:
        """The same with more dimensions as points, and where its series and outputs stood."""
        inputs, outputs = self.function.inputs, self.function.outputs
        assert outputs
        series, estimates = (layout.at(points).places_in(layout) for layout in (inputs, outputs))
        function = replace(self.function, inputs=inputs.at(points), outputs=outputs.at(points))
        means, value = self.means.reshape(-1, 1)[series], self.value.reshape(-1, 1)[estimates]
        return Around(function, means, value), series, estimates

    def slopes(self, steps: Floats) -> tuple[Floats, Floats]:
        """How each output moves with each step, and the unit that this is in.

        The tangent serves where it foretells a few longer steps. It does not for a peak on a
        grid, or a fit with a loose tolerance: those get their mean slope over about one error.
        """
        _, k, count = steps.shape
        trials = np.random.default_rng(0).standard_normal((count, 4)) / 2
        moved = self.central(np.dstack([_SHORT * steps, steps @ trials]))
        unit = power_of_two(np.fmax.reduce(abs(moved), -1, keepdims=True))
        slopes, actual = moved[..., :count] / (_SHORT * unit), moved[..., count:] / unit
        norm: Callable[[Floats], Floats] = lambda x: np.linalg.norm(x, axis=-1, keepdims=True)  # noqa: E731
        is_rough = (norm(actual - slopes @ trials) > 0.15 * norm(actual)) | (norm(slopes) == 0)
        if count and (is_rough & np.isfinite(self.value)).any():
            # Each of these steps mixes all the directions, as a replicate does.
            size = max(32, k if k <= 1024 else count)
            signs = np.random.default_rng(0).choice([-1, 1], size)[:count]
            mixed = self.central(scipy.fft.dct(steps * signs, 4, size, norm="ortho") * size**0.5)
            wide = scipy.fft.dct(mixed, 4, norm="ortho")[..., :count] * signs / size**0.5
            is_rough &= np.isfinite(wide).all(-1, keepdims=True)
            unit = np.where(is_rough, power_of_two(abs(wide).max(-1, keepdims=True)), unit)
            slopes = np.where(is_rough, wide / unit, slopes)
        return slopes, unit[..., 0]

    def depends(self, cell: Ints, nudge: Floats, unit: Floats) -> Bools:
        """Whether each output moves with each series, found for a `cell` of series at a time."""
        found = []
        # A mean that is NaN counts too, if a number in its place would have.
        up, down = (
            np.where(np.isnan(self.means), 1, self.means + _SHORT * nudge),
            self.means - _SHORT * nudge,
        )
        for part in self._batches(cell.max() + 1):
            chosen = cell[:, None] == np.arange(part.start, part.stop)
            moved = self._across(*(np.where(chosen, end, self.means) for end in (up, down)))
            found.append(~(abs(moved) <= _WEAK * _SHORT * unit[..., None]))
        depends = np.concatenate(found, -1)
        return (depends | ~depends.any(-1, keepdims=True))[..., cell]
