"""What an error has to allow for, whatever the method: dependent chains, and a known slow mode."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xerr._kernels.series import Series
from xerr._kernels.testing.dependence import together
from xerr._kernels.testing.shortness import is_fit_short

_MIN_SLOW_TIMES = 20


class Allowed(NamedTuple):
    error: Any
    dof: Any
    too_short: Any
    is_binding: Any  # the method's replicates know nothing of it
    crowding: Any  # the share of the variance that independent chains would have


def allowed(series: Series, error: Any, dof: Any, measure: Callable[[Series], Any]) -> Allowed:
    """From a method's own `error` and `dof`, and the `measure` that gave them."""
    error, dof = (np.array(np.broadcast_to(a, series.n.shape), float) for a in (error, dof))
    fitted, fit_dof, length = series.error, series.fit.dof.copy(), series.n.astype(float)
    too_short, crowding = is_fit_short(series), np.ones_like(error)
    for own in together(series):
        error[own.rows], dof[own.rows] = measure(own)[:2]
        crowding[own.rows] = (fitted[own.rows] / own.error) ** 2
        fitted[own.rows], fit_dof[own.rows] = own.error, own.fit.dof
        length[own.rows], too_short[own.rows] = own.size * own.width, is_fit_short(own)
    is_binding = crowding < 1
    if series.slowest is not None:  # only the fit knows of it
        is_known = series.slowest > 0
        error, dof = (
            np.where(is_known & (fitted > error), *pair)
            for pair in ((fitted, error), (fit_dof, dof))
        )
        too_short, is_binding = (
            too_short | (length < _MIN_SLOW_TIMES * series.slowest),
            is_binding | is_known,
        )
    return Allowed(error, dof, too_short, is_binding, crowding)
