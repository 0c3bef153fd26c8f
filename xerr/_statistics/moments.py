"""The named statistics, as functions of the means of d, d², ... with d = x − shift."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats


class Statistic(NamedTuple):
    order: int  # the highest power that it needs
    degree: int  # it has the samples' unit to this power
    function: Callable[[Any, Floats], Any]  # of the means, along the first axis, and the shift
    # The series that it averages, as weights of the powers. None is its own linear part.
    averaged: Callable[[Floats], list[Any]]
    bounds: tuple[float, float] = (-np.inf, np.inf)


def _variance(m: Any, shift: Floats) -> Any:
    return m[1] - m[0] ** 2


def _std(m: Any, shift: Floats) -> Any:
    variance = _variance(m, shift)
    return np.sqrt(np.where(variance.real > 0, variance, 0))


def _kurtosis(m: Any, shift: Floats) -> Any:
    fourth = m[3] - 4 * m[2] * m[0] + 6 * m[1] * m[0] ** 2 - 3 * m[0] ** 4
    return fourth / _variance(m, shift) ** 2


def _even_powers(shift: Floats) -> list[Any]:
    """x² and x⁴, less their constant terms."""
    return [[2 * shift, 1], [4 * shift**3, 6 * shift**2, 4 * shift, 1]]


def _binder(m: Any, shift: Floats) -> Any:
    # As 2/3 − var(x²)/3⟨x²⟩², which loses nothing when x hardly varies.
    excess = 2 * shift * m[0] + m[1]
    variance = 4 * shift**2 * m[1] + 4 * shift * m[2] + m[3] - excess**2
    return 2 / 3 - variance / (3 * (shift**2 + excess) ** 2)


STATISTICS = {
    "mean": Statistic(1, 1, lambda m, shift: shift + m[0], lambda _: [None]),
    "var": Statistic(2, 2, _variance, lambda _: [[1], None], (0, np.inf)),
    "std": Statistic(2, 1, _std, lambda _: [[1], None], (0, np.inf)),
    "kurtosis": Statistic(4, 0, _kurtosis, lambda _: list(np.eye(4)), (1, np.inf)),
    "binder": Statistic(4, 0, _binder, _even_powers, (-np.inf, 2 / 3)),
}


def gradient(statistic: Statistic, moments: Floats, shift: Floats) -> Floats:
    """Derivatives by each mean, exact to rounding: a complex step subtracts nothing."""
    powers = np.arange(1, statistic.order + 1)
    steps = 1e-20 * np.sqrt(moments[2]) ** powers[:, None]
    moved = moments[powers, None] + 1j * np.eye(powers.size)[..., None] * steps
    return statistic.function(moved, shift).imag / steps
