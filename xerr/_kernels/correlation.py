"""The autocorrelation of the unbinned samples, and the decay times read from it."""

from typing import NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.autocovariance import autocovariance, bartlett_error_of
from xerr._kernels.politis_white import is_resolved, last_significant_lag
from xerr._kernels.record import Record


class Correlation(NamedTuple):
    rho: Floats
    n: float  # steps in the series
    step: float  # samples per step


def of_samples(record: Record) -> Correlation:
    """From the lagged products. With gaps, each lag is scaled up to the pairs that it lacks."""
    products, sums, pairs, _ = record.products
    mean = record.moments[1]
    possible = np.maximum(record.spans[:, None] - np.arange(pairs.size), 0).sum(0)
    covariance = np.where(pairs > 0, (products - mean * sums) / pairs + mean**2, 0) * possible
    return Correlation(covariance / covariance[0], float(record.n), 1.0)


def resolved(record: Record) -> Correlation:
    """That of the samples if it ends within the lags at hand. If not, bins are fine enough."""
    fine = of_samples(record)
    if is_resolved(fine.rho, fine.n):
        return fine
    series = record.series()
    covariance = autocovariance(series)
    return Correlation(covariance / covariance[0], float(series.deviations.size), series.width)


def one_over_e(correlation: Correlation) -> tuple[float, float]:
    """The lag at which ρ first falls to 1/e, interpolated, and its error."""
    rho = correlation.rho
    lag = int(np.argmax(rho <= 1 / np.e))
    if lag == 0:
        return np.nan, np.nan
    drop = rho[lag - 1] - rho[lag]
    fraction = (rho[lag - 1] - 1 / np.e) / drop
    slopes = np.zeros(lag + 1)
    slopes[-2:] = (1 - fraction) / drop, fraction / drop
    return _in_samples(lag - 1 + fraction, slopes, correlation)


def exponential(correlation: Correlation) -> tuple[float, float]:
    """T and its error, from ρ = A·exp(−t/T) fitted until ρ falls to 1/e² or into its noise."""
    rho = correlation.rho
    floor = max(np.exp(-2), 3 / np.sqrt(correlation.n))
    stop = max(int(np.argmax(rho <= floor)), 2)
    # Lag 0 also holds any uncorrelated noise, so it is used only where little else is left.
    lags = np.arange(1 if stop > 3 else 0, min(stop, rho.size))
    if lags.size < 2 or not rho[lags].min() > 0:
        return 0.0, np.nan
    weights = rho[lags] ** 2
    centred = lags - np.average(lags, weights=weights)
    rate_weights = -weights * centred / (weights * centred**2).sum()
    time = 1 / (rate_weights * np.log(rho[lags])).sum()
    if not time > 0:
        return np.nan, np.nan
    slopes = np.zeros(stop)
    slopes[lags] = -(time**2) * rate_weights / rho[lags]
    return _in_samples(time, slopes, correlation)


def _in_samples(time: float, slopes: Floats, correlation: Correlation) -> tuple[float, float]:
    rho, n, step = correlation
    window = max(last_significant_lag(rho, n) + 1, slopes.size)
    return time * step, bartlett_error_of(slopes, rho[:window], n) * step
