"""The distribution of a weighted sum of squared Gaussians, in a unit that is itself estimated."""

import numpy as np
from scipy.special import ndtr

from xerr._kernels.arrays import Floats


def tail(value: float, weights: Floats, dof: float) -> float:
    """The chance that Σ wᵢzᵢ² exceeds `value` · χ²/dof, by the saddle-point approximation."""
    from scipy.optimize import brentq

    if not (weights.size and np.isfinite(value + dof)):
        return np.nan
    if value <= 1e-12 * weights.max():
        return 1.0
    counts = np.append(np.ones(weights.size), dof)
    weights = np.append(weights, -value / dof) / weights.max()

    def slope(t: float) -> float:
        return counts @ (weights / (1 - t * weights))

    t = brentq(slope, (1 - 1e-12) / weights[-1], 1 - 1e-12, xtol=1e-14 / max(-weights[-1], 1))
    moved = weights / (1 - t * weights)
    w = np.sign(t) * np.sqrt(max(counts @ np.log1p(-t * weights), 0))
    if abs(w) < 1e-3:  # at the mean, where the formula is 0/0
        return ndtr(-w - np.sqrt(2) / 3 * (counts @ moved**3) / (counts @ moved**2) ** 1.5)
    return ndtr(-w - np.log(t * np.sqrt(counts @ moved**2 / 2) / w) / w)
