"""Confidence intervals, as offsets from the estimates. `shifts` are replicates − estimate."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from xerr._jit import jit
from xerr._kernels.arrays import Floats, at, read_only
from xerr._kernels.linear.errors import Error

INTERVALS = ("calibrated", "percentile", "basic", "normal", "bca")


def student(error: Floats, dof: Floats | float, level: float) -> Floats:
    return np.multiply.outer([-1, 1], error * stdtrit(dof, (1 + level) / 2))


def describe(shifts: Floats) -> Floats:
    """The number of finite replicates, and their mean, standard deviation and skewness."""
    _describe(read_only(shifts), found := np.empty((4, len(shifts))))
    return found


@jit(fastmath={"reassoc", "contract"})
def _describe(shifts: Floats, found: Floats) -> None:
    for row in range(len(shifts)):
        own, n, total, squares, cubes = shifts[row], 0.0, 0.0, 0.0, 0.0
        for i in range(own.size):
            n += 1.0 if abs(own[i]) < np.inf else 0.0
            total += own[i] if abs(own[i]) < np.inf else 0.0
        for i in range(own.size):
            deviation = own[i] - total / n if abs(own[i]) < np.inf else 0.0
            squares += deviation * deviation
            cubes += deviation * deviation * deviation
        found[0, row], found[1, row], found[2, row] = n, total / n, np.sqrt(squares / (n - 1))
        found[3, row] = cubes / n / (squares / n) ** 1.5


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


def calibrated(linear: Error, level: float, bias: Floats, skew: Floats, count: Floats) -> Floats:
    """Student's interval, shaped to second order by the bias and skewness of `count` replicates.

    In units of the error, an end lies at t + (skew/6 − bias) + (skew/6 + acceleration)·t².
    """
    # Heavy tails make a variance noisier: 2/dof + kurtosis, by Satterthwaite.
    t = stdtrit(1 / (1 / linear.dof + linear.kurtosis / 2), (1 + level) / 2)
    # The expansion holds while its terms are small beside t; beyond, they are held fixed.
    offset = np.clip(skew / 6 - bias / linear.error, -t / 2, t / 2)
    curvature = (skew + linear.skewness) / 6
    noise = (4 / linear.n_blocks**2 + 1 / count) / 6  # its variance, were all Gaussian
    # The square is continued as an exponential. It may lengthen an end, but is too uncertain
    # to shorten the other.
    bend = np.clip(2 * (curvature - noise / curvature), -1 / t, 1 / t)
    ends = np.array([offset - t, offset + t])
    bent = np.where(curvature**2 > noise, np.expm1(bend * ends) / bend, ends)
    return linear.error * np.array([np.minimum(ends[0], bent[0]), np.maximum(ends[1], bent[1])])
