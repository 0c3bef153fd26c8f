"""The named statistics, as functions of the means of d, d², ... with d = x − shift."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats


class Statistic(NamedTuple):
    order: int  # the highest power that it needs
    function: Callable[[Any, float], Any]  # of the means, along the first axis, and the shift
    averaged: Callable[[float], Floats]  # the series that it averages, as weights of the powers
    keeps_units: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)


def _variance(m: Any, shift: float) -> Any:
    return m[1] - m[0] ** 2


def _std(m: Any, shift: float) -> Any:
    variance = _variance(m, shift)
    return np.sqrt(np.where(variance.real > 0, variance, 0))


def _kurtosis(m: Any, shift: float) -> Any:
    fourth = m[3] - 4 * m[2] * m[0] + 6 * m[1] * m[0] ** 2 - 3 * m[0] ** 4
    return fourth / _variance(m, shift) ** 2


def _even_powers(shift: float) -> Floats:
    """x² and x⁴, less their constant terms."""
    return np.array([[2 * shift, 1, 0, 0], [4 * shift**3, 6 * shift**2, 4 * shift, 1]])


def _binder(m: Any, shift: float) -> Any:
    # As 2/3 − var(x²)/3⟨x²⟩², which loses nothing when x hardly varies.
    excess = 2 * shift * m[0] + m[1]
    variance = 4 * shift**2 * m[1] + 4 * shift * m[2] + m[3] - excess**2
    return 2 / 3 - variance / (3 * (shift**2 + excess) ** 2)


STATISTICS = {
    "mean": Statistic(1, lambda m, shift: shift + m[0], lambda _: np.eye(1), keeps_units=True),
    "var": Statistic(2, _variance, lambda _: np.eye(2), bounds=(0, np.inf)),
    "std": Statistic(2, _std, lambda _: np.eye(2), keeps_units=True, bounds=(0, np.inf)),
    "kurtosis": Statistic(4, _kurtosis, lambda _: np.eye(4), bounds=(1, np.inf)),
    "binder": Statistic(4, _binder, _even_powers, bounds=(-np.inf, 2 / 3)),
}


def gradient(statistic: Statistic, means: Floats, shift: float) -> Floats:
    """Derivatives by each mean, exact to rounding: a complex step subtracts nothing."""
    steps = 1e-20 * np.sqrt(means[1]) ** np.arange(1, means.size + 1)
    return statistic.function(means[:, None] + 1j * np.diag(steps), shift).imag / steps
