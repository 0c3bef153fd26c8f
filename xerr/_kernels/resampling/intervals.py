"""Confidence intervals, as offsets from the estimates. `shifts` are replicates − estimate."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from xerr._kernels.arrays import Bools, Floats, at
from xerr._kernels.linear.errors import Error

INTERVALS = ("calibrated", "percentile", "basic", "normal", "bca")
_ROWS = 24  # whose replicates stay in the cache
# In errors. The largest of many squared Gaussians lies about half as far out as the first.
_WILD, _TAME = 30, 5


def student(error: Floats, dof: Floats | float, level: float) -> Floats:
    return np.multiply.outer([-1, 1], error * stdtrit(dof, (1 + level) / 2))


def describe(shifts: Floats) -> Floats:
    """The number of finite replicates, and their mean, standard deviation and skewness."""
    found = np.empty((4, len(shifts)))
    for i in (slice(first, first + _ROWS) for first in range(0, len(shifts), _ROWS)):
        own, n, is_finite = shifts[i], shifts.shape[1], None
        if not np.isfinite(total := own.sum(-1)).all():
            own, n = np.where(is_finite := np.isfinite(own), own, 0), is_finite.sum(-1)
            total = own.sum(-1)
        deviations = own - (total / n)[:, None]
        if is_finite is not None:
            deviations *= is_finite
        squares = deviations * deviations
        second, third = squares.sum(-1), np.einsum("ij,ij->i", squares, deviations)
        found[0, i], found[1, i], found[2, i] = n, total / n, np.sqrt(second / (n - 1))
        found[3, i] = third / n / (second / n) ** 1.5
    return found


def tamed(shifts: Floats, error: Floats) -> tuple[Floats, Bools]:
    """Rows in which a few replicates lie very far out, as near a pole, with those drawn in."""
    ordered, n = np.sort(np.where(np.isfinite(shifts), shifts, np.nan)), np.isfinite(shifts).sum(-1)
    quartiles = at(ordered, (n - 1) // 4), at(ordered, 3 * n // 4)
    scale = np.fmax((quartiles[1] - quartiles[0]) / 1.349, error)[:, None]
    is_wild = ((abs(ordered) > _WILD * scale) & (scale > 0)).any(-1)
    limit = np.where(is_wild[:, None] & np.isfinite(shifts), _TAME * scale, np.inf)
    return np.clip(shifts, -limit, limit), is_wild


def plain(
    interval: str, shifts: Floats, error: Floats, level: float, acceleration: Floats
) -> Floats:
    """The textbook intervals of Efron and Tibshirani, from the finite replicates."""
    if interval == "normal":
        return student(error, np.inf, level)
    shifts = np.sort(np.where(np.isfinite(shifts + error[:, None]), shifts, np.nan))
    tails, n = np.array([[1 - level], [1 + level]]) / 2, np.isfinite(shifts).sum(-1)
    if interval == "bca":
        rank = ((shifts < 0).sum(-1) + (shifts <= 0).sum(-1)) / (2 * n)
        z0 = ndtri(np.clip(rank, 0.5 / n, 1 - 0.5 / n))
        z = z0 + ndtri(tails)
        tails = ndtr(z0 + z / np.maximum(1 - acceleration * z, 1e-9))
    ends = []
    for place in np.nan_to_num(tails * (n - 1)):
        below, above = (at(shifts, whole(place).astype(int)) for whole in (np.floor, np.ceil))
        ends.append(below + place % 1 * (above - below))
    return -np.array(ends[::-1]) if interval == "basic" else np.array(ends)


def calibrated(linear: Error, level: float, bias: Any = 0.0, skew: Any = 0.0) -> Floats:
    """Student's interval, shaped to second order by the skewness γ of the estimate's linear part.

    `bias` and `skew` are what the statistic's curvature adds. In units of the error, an end lies
    at t + ((γ + skew)/6 − bias) + (2γ + skew)·t²/6.
    """
    t = stdtrit(linear.dof, (1 + level) / 2)
    # The expansion holds while its terms are small beside t; beyond, they are held fixed.
    offset, most = skew / 6 - bias / linear.error, 1 / np.maximum(t, 2)
    bend = np.clip((2 * linear.skewness + skew) / 3, -most, most)
    # Since it moves only one end, the term γ/6 would make a narrow interval cover too often.
    lean = linear.skewness / 6 * np.minimum(t / 2, 1) ** 2
    ends, moved = (
        np.clip(own, -t / 2, t / 2) + np.array([-t, t]) for own in (offset, offset + lean)
    )
    moved = np.where(bend == 0, moved, np.expm1(bend * moved) / bend)  # the square, continued
    # Skewness may lengthen an end, but not shorten the other: in a symmetric heavy tail, one
    # outlier gives a false skewness and moves the mean the same way.
    ends = np.where(abs(moved) > abs(ends), moved, ends)
    return np.where(linear.error == 0, 0, linear.error * ends)
