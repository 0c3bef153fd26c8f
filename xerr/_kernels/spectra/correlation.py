"""The autocorrelation of the unbinned samples, and the decay times read from it."""

from collections.abc import Callable

import numpy as np

from xerr._kernels.arrays import Floats, Ints, at, read_only
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.resampling.politis_white import last_significant_lags, reaches_past
from xerr._kernels.spectra.autocovariance import autocovariance, bartlett_error_of


def of_samples(pooled: Pooled) -> Floats:
    """From the lagged products. With gaps, each lag is scaled up to the pairs that it lacks."""
    products, sums, pairs, _ = pooled.summary.products.sum(1).swapaxes(0, 1)
    mean = pooled.moments[1][:, None]
    possible = np.maximum(pooled.spans[..., None] - np.arange(pairs.shape[1]), 0).sum(1)
    covariance = np.where(pairs > 0, (products - mean * sums) / pairs + mean**2, 0) * possible
    return read_only(covariance / covariance[:, :1])


def in_samples(pooled: Pooled, times: Callable[[Floats, Floats], Floats]) -> Floats:
    """What `times(ρ, n)` reads off each series' autocorrelation, along its last axis.

    That of the samples serves if it ends within the lags at hand. If not, bins are fine enough.
    """
    rho = of_samples(pooled)
    found = np.array(times(rho, pooled.n))
    resolved = reaches_past(last_significant_lags(rho, pooled.n), rho.shape[1])
    for series in pooled.series():
        if (slow := np.flatnonzero(~resolved[series.rows])).size:
            series = series.select(slow)
            covariance, n = autocovariance(series), np.full(slow.size, float(series.size))
            found[..., series.rows] = times(covariance / covariance[:, :1], n) * series.width
    return found


def one_over_e(rho: Floats, n: Floats) -> Floats:
    """The lag at which ρ first falls to 1/e, interpolated, and its error."""
    lag = np.argmax(rho <= 1 / np.e, axis=-1)
    drop = at(rho, lag - 1) - at(rho, lag)
    time = np.where(lag > 0, lag + (at(rho, lag) - 1 / np.e) / drop, np.nan)
    slopes = np.maximum(1 - abs(np.arange(rho.shape[1]) - time[:, None]), 0) / drop[:, None]
    return _with_error(time, slopes, lag, rho, n)


def exponential(rho: Floats, n: Floats) -> Floats:
    """T and its error, from ρ = A·exp(−t/T) fitted until ρ falls to 1/e² or into its noise."""
    floor, lags = np.maximum(np.exp(-2), 3 / np.sqrt(n)), np.arange(rho.shape[1])
    stop = np.maximum(np.argmax(rho <= floor[:, None], axis=-1), 2)[:, None]
    # Lag 0 also holds any uncorrelated noise, so it is used only where little else is left.
    used = (lags >= (stop > 3)) & (lags < stop)
    weights, values = np.where(used, rho**2, 0), np.where(used, rho, 1)
    centred = lags - (weights * lags).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
    rate_weights = -weights * centred / (weights * centred**2).sum(-1, keepdims=True)
    time = 1 / (rate_weights * np.log(values)).sum(-1)
    time[~(time > 0)] = np.nan
    slopes = -(time[:, None] ** 2) * rate_weights / values
    time[(used.sum(-1) < 2) | ~(values.min(-1) > 0)] = 0
    return _with_error(time, slopes, stop[:, 0] - 1, rho, n)


def _with_error(time: Floats, slopes: Floats, last: Ints, rho: Floats, n: Floats) -> Floats:
    window = np.maximum(last_significant_lags(rho, n), last)
    return np.stack([time, np.where(time > 0, bartlett_error_of(slopes, rho, window, n), np.nan)])
