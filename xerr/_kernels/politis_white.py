"""The automatic block length of Politis and White (2004).

Equation numbers are those of appendix B in Nishikawa, Takahashi and Takahashi, "Stationary
Bootstrap: A Refined Error Estimation for Equilibrium Time Series".
"""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.autocovariance import autocovariance
from xerr._kernels.series import Series

_RUN = 5  # max(5, √log₁₀n), for any n that can be stored
_DIRECT_LAGS = 256  # beyond these, a Fourier transform is cheaper than lag after lag


@jit(nogil=False)
def last_significant_lag(covariance: Floats, n: float) -> int:
    """The first lag that is followed by a run of insignificant ones (B2), else the last lag."""
    threshold, last = 2 * np.sqrt(np.log10(n) / n) * covariance[0], 0
    for lag in range(1, covariance.size):
        if abs(covariance[lag]) >= threshold:
            last = lag
        elif lag - last == _RUN:
            break
    return last


@jit(nogil=False)
def is_resolved(covariance: Floats, n: float) -> bool:
    """Whether the lags at hand reach past the window."""
    return 2 * last_significant_lag(covariance, n) + _RUN < covariance.size


@jit(nogil=False)
def mean_block_length(covariance: Floats, n: float) -> float:
    """The optimal 1/p for `n` samples with this autocovariance, between 1 and `n`."""
    window = 2 * last_significant_lag(covariance, n)
    g, root_d = 0.0, 1.0
    for lag in range(1, min(window + 1, covariance.size)):
        tapered = min(1, 2 * (1 - lag / window)) * covariance[lag] / covariance[0]  # (B3)
        g += 2 * lag * tapered  # (B4)
        root_d += 2 * tapered  # (B5): D = 2 root_d²
    return min(max((n * (g / root_d) ** 2) ** (1 / 3), 1), n) if g else 1.0  # (B6)


def block_length(series: Series) -> float:
    """The optimal 1/p in samples, and at least one bin."""
    if not (series.variance > 0 and series.fit.power > 0):
        return series.width
    size = float(series.deviations.size)
    covariance = _first_lags(series.deviations, np.array(series.chains))
    if not is_resolved(covariance, size):
        covariance = autocovariance(series)
    return mean_block_length(covariance, size) * series.width


@jit(fastmath={"reassoc", "contract"})
def _first_lags(deviations: Floats, chains: Ints) -> Floats:
    """Lagged products within chains, for as long as the window needs more."""
    products = np.zeros(_DIRECT_LAGS)
    for lag in range(_DIRECT_LAGS):
        start, total = 0, 0.0
        for length in chains:
            chain = deviations[start : start + length]
            later = chain[lag:]
            for i in range(later.size):
                total += chain[i] * later[i]
            start += length
        products[lag] = total
        if is_resolved(products[: lag + 1], float(deviations.size)):
            return products[: lag + 1]
    return products
