"""The automatic block length of Politis and White (2004).

Equation numbers are those of appendix B in Nishikawa, Takahashi and Takahashi, "Stationary
Bootstrap: A Refined Error Estimation for Equilibrium Time Series".
"""

from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.series import Series, remembered
from xerr._kernels.spectra.autocovariance import autocovariance

_RUN = 5  # max(5, √log₁₀n), for any n that can be stored
_DIRECT_LAGS = 256  # beyond these, a Fourier transform is cheaper than lag after lag


@jit()
def _threshold(n: float) -> float:
    return 2 * np.sqrt(np.log10(n) / n)


@jit()
def last_significant_lags(covariance: Floats, n: Floats) -> Ints:
    """The first lag that is followed by a run of insignificant ones (B2), else the last lag."""
    last = np.zeros(n.size, np.int64)
    for row in range(n.size):
        threshold = _threshold(n[row]) * covariance[row, 0]
        for lag in range(1, covariance.shape[1]):
            if abs(covariance[row, lag]) >= threshold:
                last[row] = lag
            elif lag - last[row] == _RUN:
                break
    return last


def reaches_past(last: Any, n_lags: int) -> Any:
    """Whether the lags at hand reach past the window."""
    return 2 * last + _RUN < n_lags


def mean_block_length(covariance: Floats, n: Floats) -> Floats:
    """The optimal 1/p for `n` samples with this autocovariance, between 1 and `n`."""
    window = 2 * last_significant_lags(read_only(covariance), read_only(n))[:, None]
    lags = np.arange(1, min(window.max() + 1, covariance.shape[1]))
    tapered = np.clip(2 * (1 - lags / window), 0, 1) * covariance[:, lags]  # (B3)
    g = 2 * (lags * tapered).sum(-1)  # (B4)
    root_d = covariance[:, 0] + 2 * tapered.sum(-1)  # (B5): D = 2 root_d²
    return np.fmin(np.fmax((n * (g / root_d) ** 2) ** (1 / 3), 1), n)  # (B6)


@remembered
def block_length(series: Series) -> Floats:
    """The optimal 1/p in samples, and at least one bin."""
    n = np.full(len(series.rows), float(series.size))
    covariance, last = _first_lags(read_only(series.deviations), np.array(series.chains))
    steps = mean_block_length(covariance, n)
    if (slow := np.flatnonzero(series.varies & ~reaches_past(last, _DIRECT_LAGS))).size:
        steps[slow] = mean_block_length(autocovariance(series.select(slow)), n[slow])
    return np.where(series.varies, steps, 1) * series.width


@jit(fastmath={"reassoc", "contract"})
def _first_lags(deviations: Floats, chains: Ints) -> tuple[Floats, Ints]:
    """Lagged products within chains for as long as the window needs, and the last that counts."""
    products, last = np.zeros((len(deviations), _DIRECT_LAGS)), np.zeros(len(deviations), np.int64)
    threshold = _threshold(float(deviations.shape[1]))
    for row in range(len(deviations)):
        for lag in range(_DIRECT_LAGS):
            start, total = np.uint64(0), 0.0
            for length in chains:
                for i in range(start, start + np.uint64(max(length - lag, 0))):
                    total += deviations[row, i] * deviations[row, i + np.uint64(lag)]
                start += np.uint64(length)
            products[row, lag] = total
            if lag - last[row] <= _RUN and abs(total) >= threshold * products[row, 0] > 0:
                last[row] = lag
            if lag >= max(2 * last[row], last[row] + _RUN):
                break
    return products, last
