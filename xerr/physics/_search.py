"""Find peaks and crossings of reweighted curves, for many replicates at once."""

from collections.abc import Callable

import numpy as np

from xerr._kernels.arrays import Floats
from xerr.physics._ensemble import Ensemble

_BISECTIONS = 4
_SECANTS = 4  # on so short a bracket, each gains about two digits


def peak(ensemble: Ensemble, observable: str) -> Floats:
    """The β of the highest trusted point, or NaN if that is at an edge of the trusted range."""
    grid = ensemble.scan()
    found = ensemble.at(grid)
    curve = found.of(observable)
    curve = np.where(found.trusted & np.isfinite(curve), curve, -np.inf)
    top, rows = curve.argmax(-1), np.arange(len(curve))
    padded = np.pad(curve, [(0, 0), (1, 1)], constant_values=-np.inf)
    inside = np.isfinite(padded[rows, top] + padded[rows, top + 2])
    low, high = grid[np.maximum(top - 1, 0)], grid[np.minimum(top + 1, grid.size - 1)]
    return np.where(inside, _root(lambda beta: ensemble.slope(observable, beta), low, high), np.nan)


def crossing(small: Ensemble, large: Ensemble) -> Floats:
    """The β at which the Binder cumulants of two sizes cross."""
    grid = np.unique(np.concatenate([large.scan(), small.scan()]))
    return _steepest_rise(lambda beta: _binder(large, beta) - _binder(small, beta), grid)


def level(ensemble: Ensemble, binder: Floats) -> Floats:
    """The β at which the Binder cumulant has the given value, one for each replicate."""
    return _steepest_rise(lambda beta: _binder(ensemble, beta) - binder[:, None], ensemble.scan())


def _binder(ensemble: Ensemble, beta: Floats) -> Floats:
    found = ensemble.at(beta)
    return np.where(found.trusted, found.of("binder"), np.nan)


def _steepest_rise(function: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """Where `function` rises through zero most steeply, or NaN if it never does."""
    values = function(grid)
    rising = (values[:, :-1] < 0) & (values[:, 1:] >= 0)
    best = np.where(rising, np.diff(values) / np.diff(grid), -np.inf).argmax(-1)
    beta = _root(lambda beta: function(beta[:, None])[:, 0], grid[best], grid[best + 1])
    return np.where(rising.any(-1), beta, np.nan)


def _root(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """The zero between `low` and `high`, or NaN if the function has one sign at both."""
    at_low, at_high = function(low), function(high)
    bracketed = at_low * at_high <= 0
    for step in range(_BISECTIONS + _SECANTS):
        share = 0.5 if step < _BISECTIONS else np.nan_to_num(at_low / (at_low - at_high))
        x = low + (high - low) * share
        value = function(x)
        above = value * at_low > 0
        low, at_low = np.where(above, x, low), np.where(above, value, at_low)
        high, at_high = np.where(above, high, x), np.where(above, at_high, value)
    return np.where(bracketed & np.isfinite(value), x, np.nan)
