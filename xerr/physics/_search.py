"""Find peaks and crossings of reweighted curves, for many replicates at once."""

from collections.abc import Callable

import numpy as np

from xerr._kernels.arrays import Floats
from xerr.physics._ensemble import Ensemble

_SECANTS = 5  # on so short a bracket, they give ten digits


def peak(ensemble: Ensemble, observable: str) -> Floats:
    """The β of the highest trusted point, or NaN if that is at an edge of the trusted range."""
    grid = ensemble.system.grid
    curve = np.nan_to_num(ensemble.trusted(observable, grid), nan=-np.inf, neginf=-np.inf)
    top, rows = curve.argmax(-1), np.arange(len(curve))
    padded = np.pad(curve, [(0, 0), (1, 1)], constant_values=-np.inf)
    inside = np.isfinite(padded[rows, top] + padded[rows, top + 2])
    low, high = grid[np.maximum(top - 1, 0)], grid[np.minimum(top + 1, grid.size - 1)]

    def slope(beta: Floats) -> Floats:
        return ensemble.slope(observable, beta)

    return np.where(inside, _root(slope, low, high, slope(low), slope(high)), np.nan)


def crossing(small: Ensemble, large: Ensemble, observable: str) -> Floats:
    """The β at which the curves of two sizes cross."""
    grid = large.system.grid
    values = large.trusted(observable, grid) - small.trusted(observable, grid)
    return _main_rise(
        lambda beta: large.value(observable, beta) - small.value(observable, beta), grid, values
    )


def level(ensemble: Ensemble, binder: Floats) -> Floats:
    """The β at which the Binder cumulant has the given value."""
    grid = ensemble.system.grid
    values = ensemble.trusted("binder", grid) - binder[:, None]
    return _main_rise(lambda beta: ensemble.value("binder", beta) - binder, grid, values)


def _main_rise(function: Callable[[Floats], Floats], grid: Floats, values: Floats) -> Floats:
    """Where a function with these `values` turns from mostly negative to mostly positive.

    That is where its integral is least. In a wide scan, noise makes it cross zero elsewhere too.
    """
    integral = np.nan_to_num(values * np.gradient(grid)).cumsum(-1)
    i, rows = integral[:, :-1].argmin(-1), np.arange(len(values))
    return _root(function, grid[i], grid[i + 1], values[rows, i], values[rows, i + 1])


def _root(
    function: Callable[[Floats], Floats], a: Floats, b: Floats, at_a: Floats, at_b: Floats
) -> Floats:
    """The zero between `a` and `b`, by Anderson and Björck's false position; NaN if none."""
    bracketed = at_a * at_b <= 0
    for _ in range(_SECANTS):
        x = b + (a - b) * np.nan_to_num(at_b / (at_b - at_a))
        value = function(x)
        damping, is_passed = 1 - value / at_b, value * at_b < 0
        a = np.where(is_passed, b, a)
        at_a = np.where(is_passed, at_b, at_a * np.where(damping > 0, damping, 0.5))
        b, at_b = x, value
    return np.where(bracketed & np.isfinite(value), x, np.nan)
