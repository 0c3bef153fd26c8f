"""Confidence intervals, as offsets from the estimate. `shifts` are replicates − estimate."""

from math import expm1
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from xerr._jit import jit
from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series

INTERVALS = ("calibrated", "percentile", "basic", "normal", "bca")


def student(error: float, dof: float, level: float) -> tuple[float, float]:
    half_width = error * stdtrit(dof, (1 + level) / 2)
    return -half_width, half_width


class Shape(NamedTuple):
    """How far from Gaussian the statistic's linear part is, by a block jackknife."""

    acceleration: float  # a sixth of its skewness
    kurtosis: float  # in excess, and not below zero
    n_blocks: int


def linear_shape(influence: Series, block_length: float) -> Shape:
    size = influence.deviations.size
    n_blocks = min(max(round(size * influence.width / block_length), 2), size)
    third, fourth = _block_moments(influence.deviations, n_blocks)
    return Shape(third / 6, max(fourth - 3 / n_blocks, 0), n_blocks)


@jit(nogil=False, fastmath={"reassoc"})
def _block_moments(deviations: Floats, n_blocks: int) -> tuple[float, float]:
    """Σu³ and Σu⁴ for the sums u of even blocks, scaled to Σu² = 1."""
    sums, squares = np.zeros(n_blocks), 0.0
    for k in range(n_blocks):
        block = deviations[k * deviations.size // n_blocks : (k + 1) * deviations.size // n_blocks]
        total = 0.0
        for i in range(block.size):
            total += block[i]
        sums[k], squares = total, squares + total**2
    third = fourth = 0.0
    if squares > 0:
        for total in sums:
            score = total / np.sqrt(squares)
            third, fourth = third + score**3, fourth + score**4
    return third, fourth


@jit(nogil=False)
def describe(shifts: Floats) -> tuple[int, float, float, float]:
    """The number of finite replicates, and their mean, standard deviation and skewness."""
    n, total, squares, cubes = 0, 0.0, 0.0, 0.0
    for shift in shifts:
        if np.isfinite(shift):
            n, total = n + 1, total + shift
    for shift in shifts:
        if np.isfinite(shift):
            squares += (shift - total / n) ** 2
    for shift in shifts:
        if np.isfinite(shift):
            cubes += ((shift - total / n) / np.sqrt(squares / n)) ** 3
    return n, total / n, np.sqrt(squares / (n - 1)), cubes / n


def plain(
    interval: str, shifts: Floats, level: float, acceleration: float = 0.0
) -> tuple[float, float]:
    """The textbook intervals of Efron and Tibshirani."""
    tails = np.array([1 - level, 1 + level]) / 2
    if interval == "normal":
        return student(shifts.std(ddof=1), np.inf, level)
    if interval == "bca":
        rank = ((shifts < 0).sum() + (shifts <= 0).sum()) / (2 * shifts.size)
        z0 = ndtri(np.clip(rank, 0.5 / shifts.size, 1 - 0.5 / shifts.size))
        z = z0 + ndtri(tails)
        tails = ndtr(z0 + z / np.maximum(1 - acceleration * z, 1e-9))
    low, high = np.quantile(shifts, tails)
    return (-high, -low) if interval == "basic" else (low, high)


def calibrated(
    error: float, dof: float, level: float, bias: float, skew: float, n_resamples: int, shape: Shape
) -> tuple[float, float]:
    """Student's interval, shaped to second order by the bootstrap's bias and skewness.

    In units of the error, an end lies at t + (skew/6 − bias) + (skew/6 + acceleration)·t².
    """
    # Heavy tails make a variance noisier: 2/dof + kurtosis, by Satterthwaite.
    t = stdtrit(1 / (1 / dof + shape.kurtosis / 2), (1 + level) / 2)
    # The expansion holds while its terms are small beside t; beyond, they are held fixed.
    offset = min(max(skew / 6 - bias / error, -t / 2), t / 2)
    curvature = skew / 6 + shape.acceleration
    noise = (4 / shape.n_blocks**2 + 1 / n_resamples) / 6  # its variance, were all Gaussian
    low, high = offset - t, offset + t
    if curvature**2 > noise:
        # The square is continued as an exponential. It may lengthen an end, but is too
        # uncertain to shorten the other.
        bend = min(max(2 * (curvature - noise / curvature), -1 / t), 1 / t)
        low, high = min(low, expm1(bend * low) / bend), max(high, expm1(bend * high) / bend)
    return error * low, error * high
