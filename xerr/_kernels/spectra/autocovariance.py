"""Autocovariances, and the sampling noise of an autocorrelation function. Rows are series."""

import numpy as np
import scipy.fft

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import Series


def lagged_products(a: Floats, b: Floats, n_lags: int) -> Floats:
    """Σᵢ a[i]·b[i + t] along the last axis, for t below `n_lags`."""
    size = scipy.fft.next_fast_len(max(a.shape[-1] + n_lags, b.shape[-1]), real=True)
    spectrum = scipy.fft.rfft(a, size)
    other = spectrum if b is a else scipy.fft.rfft(b, size)
    return scipy.fft.irfft(spectrum.conj() * other, size)[..., :n_lags]


def autocovariance(series: Series) -> Floats:
    """The autocovariance of the bins within chains, with their total number as divisor."""
    total = np.zeros((len(series.rows), max(series.chains)))
    for chain in series.split(series.deviations):
        total[:, : chain.shape[1]] += lagged_products(chain, chain, chain.shape[1])
    return total / series.size


def _two_sided(rho: Floats) -> Floats:
    return np.hstack([rho[:, :0:-1], rho])


def _up_to(rho: Floats, window: Ints) -> Floats:
    return np.where(np.arange(rho.shape[1]) <= window[:, None], rho, 0.0)


def bartlett_errors(rho: Floats, window: Ints, n: Floats) -> Floats:
    """Standard errors of `rho`, by Bartlett's formula, if it is zero beyond `window`."""
    model, n_lags = _up_to(rho, window), rho.shape[1]
    both = _two_sided(model[:, : window.max() + 1])
    overlap = np.zeros((len(rho), 2 * n_lags))
    overlap[:, : both.shape[1]] = lagged_products(both, both, both.shape[1])
    variance = overlap[:, :1] * (1 + 2 * model**2) + overlap[:, ::2]
    variance -= 4 * model * overlap[:, :n_lags]
    variance[:, 0] = 0.0
    return np.sqrt(np.maximum(variance, 0) / n[:, None])


def bartlett_error_of(weights: Floats, rho: Floats, window: Ints, n: Floats) -> Floats:
    """The standard error of Σ weights[t]·ρ(t), if both are zero beyond `window`."""
    weights, rho = (_up_to(values[:, : window.max() + 1], window) for values in (weights, rho))
    weights[:, 0] = -2 * (weights * rho)[:, 1:].sum(-1)
    size = 4 * rho.shape[1]
    kernel, spectrum = (scipy.fft.rfft(_two_sided(values), size) for values in (weights, rho))
    return np.sqrt((scipy.fft.irfft(kernel * spectrum) ** 2).sum(-1) / (2 * n))
