"""The automatic block length of Politis and White (2004).

Equation numbers are those of appendix B in Nishikawa, Takahashi and Takahashi, "Stationary
Bootstrap: A Refined Error Estimation for Equilibrium Time Series".
"""

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.autocovariance import autocovariance
from xerr._kernels.series import Series


def last_significant_lag(covariance: Floats, n: float) -> int:
    """The first lag that is followed by a run of insignificant ones (B2), else the last lag."""
    run = max(5, int(np.sqrt(np.log10(n))))
    significant = abs(covariance[1:]) >= 2 * np.sqrt(np.log10(n) / n) * covariance[0]
    lags = np.concatenate([[0], np.flatnonzero(significant) + 1, [covariance.size + run]])
    return int(lags[np.argmax(np.diff(lags) > run)])


def is_resolved(covariance: Floats, n: float) -> bool:
    """Whether the lags at hand reach past the window."""
    return 2 * last_significant_lag(covariance, n) + 5 < covariance.size


def mean_block_length(covariance: Floats, n: float) -> float:
    """The optimal 1/p for `n` samples with this autocovariance, between 1 and `n`."""
    window = 2 * last_significant_lag(covariance, n)
    if window == 0:
        return 1.0
    lags = np.arange(1, min(window + 1, covariance.size))
    tapered = np.minimum(1, 2 * (1 - lags / window)) * covariance[lags] / covariance[0]  # (B3)
    g = 2 * (lags * tapered).sum()  # (B4)
    d = 2 * (1 + 2 * tapered.sum()) ** 2  # (B5)
    return float(np.fmin(np.fmax((2 * g**2 / d * n) ** (1 / 3), 1), n))  # (B6)


def block_length(series: Series) -> float:
    """The optimal 1/p in samples, and at least one bin."""
    size = series.deviations.size
    if not series.variance > 0 or not series.deviations.any():
        return series.width
    covariance = autocovariance(series, 256)  # most series need no more
    if not is_resolved(covariance, size):
        covariance = autocovariance(series)
    return mean_block_length(covariance, size) * series.width
