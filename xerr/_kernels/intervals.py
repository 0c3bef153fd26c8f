"""Confidence intervals, as offsets from the estimate. `shifts` are replicates − estimate."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series, block_sums, even_edges

INTERVALS = ("calibrated", "percentile", "basic", "normal", "bca")


def student(error: float, dof: float, level: float) -> tuple[float, float]:
    half_width = error * stdtrit(dof, (1 + level) / 2)
    return -half_width, half_width


def acceleration(influence: Series, block_length: float) -> float:
    """A sixth of the skewness of the linearised statistic, from a block jackknife."""
    size = influence.deviations.size
    n_blocks = min(max(round(size * influence.width / block_length), 2), size)
    sums = block_sums(influence.deviations, even_edges(size, n_blocks))
    norm = np.sqrt((sums * sums).sum())
    sums = sums / norm
    return float((sums * sums * sums).sum() / 6) if norm > 0 else 0.0


def skewness(shifts: Floats) -> float:
    scores = (shifts - shifts.mean()) / shifts.std()
    return float(np.nan_to_num((scores * scores * scores).mean()))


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
    error: float, dof: float, level: float, bias: float, skew: float, acceleration: float
) -> tuple[float, float]:
    """Student's interval, bent to second order by the bootstrap's bias and skewness.

    In units of the error, an end lies at t + (skew/6 − bias) + (skew/6 + acceleration)·t².
    The square is continued as an exponential, so that the ends never turn back.
    """
    t = stdtrit(dof, (1 + level) / 2)
    # The expansion holds while its terms are small beside t; beyond, they are held fixed.
    offset = np.clip(skew / 6 - bias / error, -t / 2, t / 2)
    bend = np.clip(2 * (skew / 6 + acceleration), -1 / t, 1 / t)
    ends = np.array([offset - t, offset + t])
    low, high = error * (np.expm1(bend * ends) / bend if bend else ends)
    return low, high
