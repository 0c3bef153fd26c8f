"""Autocovariances, and the sampling noise of an autocorrelation function."""

import numpy as np
import scipy.fft

from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series


def lagged_products(a: Floats, b: Floats, n_lags: int) -> Floats:
    """Σᵢ a[i]·b[i + t] along the last axis, for t below `n_lags`."""
    size = scipy.fft.next_fast_len(max(a.shape[-1] + n_lags, b.shape[-1]), real=True)
    spectrum = scipy.fft.rfft(a, size)
    other = spectrum if b is a else scipy.fft.rfft(b, size)
    return scipy.fft.irfft(spectrum.conj() * other, size)[..., :n_lags]


def autocovariance(series: Series, n_lags: int | None = None) -> Floats:
    """The autocovariance of the bins within chains, with their total number as divisor."""
    longest = max(series.chains)
    total = np.zeros(longest if n_lags is None else min(n_lags, longest))
    for chain in series.split(series.deviations):
        reach = min(chain.size, total.size)
        total[:reach] += lagged_products(chain, chain, reach)
    return total / series.deviations.size


def _two_sided(rho: Floats) -> Floats:
    return np.concatenate([rho[:0:-1], rho])


def bartlett_errors(rho: Floats, window: int, n: float) -> Floats:
    """Standard errors of `rho`, by Bartlett's formula, if it is zero beyond `window`."""
    model = np.where(np.arange(rho.size) <= window, rho, 0.0)
    both = _two_sided(model[: window + 1])
    overlap = np.zeros(2 * rho.size)
    overlap[: both.size] = lagged_products(both, both, both.size)
    variance = overlap[0] * (1 + 2 * model**2) + overlap[::2] - 4 * model * overlap[: rho.size]
    variance[0] = 0.0
    return np.sqrt(np.maximum(variance, 0) / n)


def bartlett_error_of(weights: Floats, rho: Floats, n: float) -> float:
    """The standard error of Σ weights[t]·ρ(t), if ρ is zero beyond the lags given."""
    kernel = _two_sided(weights)
    kernel[weights.size - 1] = -2 * (weights[1:] * rho[1 : weights.size]).sum()
    size = 2 * (weights.size + rho.size)
    terms = scipy.fft.irfft(scipy.fft.rfft(kernel, size) * scipy.fft.rfft(_two_sided(rho), size))
    return float(np.sqrt((terms**2).sum() / (2 * n)))
