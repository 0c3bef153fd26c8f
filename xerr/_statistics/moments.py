"""The mean and the higher moments: functions of the means of d, d², ... with d = x − centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from xerr._chunked.arrays import SampleArrays
from xerr._chunked.averaging import averaged
from xerr._chunked.axes import arranged
from xerr._chunked.pilot import Look
from xerr._engine.attributes import of_difference, of_product
from xerr._engine.linear_part import linear_part
from xerr._engine.statistic import Slopes, Statistic
from xerr._kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mean(Statistic):
    name: ClassVar = "mean"
    is_linear: ClassVar = True
    angles: ClassVar = "mean"
    needs_samples: ClassVar = False

    def prepare(self, arrays: SampleArrays) -> SampleArrays:
        return arrays

    def finalize(self, means: Any, centre: Any) -> Any:
        return centre + means[0]

    def units(self, units: str | None) -> str | None:
        return units


@dataclass(frozen=True, eq=False)
class Moment(Statistic):
    """A kind of moment defines its `order`, its `degree` and `finalize`."""

    angles: ClassVar = "spread"
    needs_samples: ClassVar = False
    degree: ClassVar = 0

    def prepare(self, arrays: SampleArrays) -> SampleArrays:
        # The reducer sums powers by itself, unless they are first to be averaged at each step.
        return super().prepare(arrays) if arrays.n_averaged else arrays

    def pilot(self, look: Look) -> Sequence[Any]:
        return look.typical()

    def centre(self, *pilot: Any) -> Any:
        return pilot[0]

    def features(self, *arrays: Floats) -> list[Floats]:
        x, centre = arrays
        return list(accumulate([x - centre] * self.order, np.multiply))

    def timed(self, centre: Floats) -> list[Slopes]:
        return [[1], None]

    def watched(self, centre: Floats) -> list[Slopes]:
        return self.timed(centre)[:1]

    def settling(self, arrays: SampleArrays) -> list[Any]:
        """That of each chain's own linear part, since a width may settle later than a mean."""
        axes = list(range(arrays.ndim))
        axes.insert(arrays.ndim - 2 - arrays.n_averaged, axes.pop(-2))
        chains = SampleArrays(
            arranged(arrays.values, [*axes[:-1], None, axes[-1]]), n_averaged=arrays.n_averaged
        )
        return [linear_part(self, averaged(self.prepare(chains)))[..., 0, :]]


def _variance(m: Any) -> Any:
    return m[1] - m[0] ** 2


class Variance(Moment):
    name, order, degree, bounds = "var", 2, 2, (0, np.inf)

    def finalize(self, means: Any, centre: Any) -> Any:
        return _variance(means)

    def units(self, units: str | None) -> str | None:
        return of_product(units, units)


class StandardDeviation(Moment):
    name, order, degree, bounds = "std", 2, 1, (0, np.inf)

    def finalize(self, means: Any, centre: Any) -> Any:
        variance = _variance(means)
        return np.sqrt(np.where(variance.real > 0, variance, 0))

    def units(self, units: str | None) -> str | None:
        return of_difference(units)


class Skewness(Moment):
    name, order = "skew", 3

    def finalize(self, means: Any, centre: Any) -> Any:
        first, second, third = means
        return (third - 3 * second * first + 2 * first**3) / (
            _variance(means) * np.sqrt(_variance(means))
        )


class Kurtosis(Moment):
    name, order, bounds = "kurtosis", 4, (1, np.inf)

    def finalize(self, means: Any, centre: Any) -> Any:
        first, second, third, fourth = means
        central = fourth - 4 * third * first + 6 * second * first**2 - 3 * first**4
        return central / _variance(means) ** 2

    def timed(self, centre: Floats) -> list[Slopes]:
        return list(np.eye(4))


class Binder(Moment):
    name, order, bounds = "binder", 4, (-np.inf, 2 / 3)

    def finalize(self, means: Any, centre: Any) -> Any:
        # As 2/3 − var(x²)/3⟨x²⟩², which loses nothing when x hardly varies.
        first, second, third, fourth = means
        excess = 2 * centre * first + second
        variance = 4 * centre**2 * second + 4 * centre * third + fourth - excess**2
        return 2 / 3 - variance / (3 * (centre**2 + excess) ** 2)

    def timed(self, centre: Floats) -> list[Slopes]:
        """x² and x⁴, less their constant terms."""
        return [[2 * centre, 1], [4 * centre**3, 6 * centre**2, 4 * centre, 1]]


MOMENTS = {
    own.name: own() for own in (Mean, Variance, StandardDeviation, Skewness, Kurtosis, Binder)
}
