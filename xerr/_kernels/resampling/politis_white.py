"""The automatic block length of Politis and White (2004).

Equation numbers are those of appendix B in Nishikawa, Takahashi and Takahashi, "Stationary
Bootstrap: A Refined Error Estimation for Equilibrium Time Series".
"""

from typing import Any

import numpy as np

from xerr._kernels.arrays import Floats, Ints, at
from xerr._kernels.series import Series, remembered
from xerr._kernels.spectra.autocovariance import autocovariance

_RUN = 5  # max(5, √log₁₀n), for any n that can be stored
_DIRECT_LAGS = 256  # beyond these, a Fourier transform is cheaper than lag after lag
_FEW_VALUES = 1 << 13  # and so it is for a batch of this size


def _threshold(n: Any) -> Any:
    return 2 * np.sqrt(np.log10(n) / n)


def last_significant_lags(covariance: Floats, n: Floats) -> Ints:
    """The first lag that is followed by a run of insignificant ones (B2), else the last lag."""
    lags = np.arange(covariance.shape[1])
    is_significant = abs(covariance) >= _threshold(n)[:, None] * covariance[:, :1]
    last = np.maximum.accumulate(lags * is_significant, axis=1)
    ends = lags - last == _RUN
    return at(last, np.where(ends.any(1), ends.argmax(1), lags[-1]))


def reaches_past(last: Any, n_lags: int) -> Any:
    """Whether the lags at hand reach past the window."""
    return 2 * last + _RUN < n_lags


def mean_block_length(covariance: Floats, n: Floats, last: Ints | None = None) -> Floats:
    """The optimal 1/p for `n` samples with this autocovariance, between 1 and `n`."""
    window = 2 * (last_significant_lags(covariance, n) if last is None else last)[:, None]
    lags = np.arange(1, min(window.max() + 1, covariance.shape[1]))
    tapered = np.clip(2 * (1 - lags / window), 0, 1) * covariance[:, lags]  # (B3)
    g = 2 * (lags * tapered).sum(-1)  # (B4)
    root_d = covariance[:, 0] + 2 * tapered.sum(-1)  # (B5): D = 2 root_d²
    return np.fmin(np.fmax((n * (g / root_d) ** 2) ** (1 / 3), 1), n)  # (B6)


@remembered
def block_length(series: Series) -> Floats:
    """The optimal 1/p in samples, and at least one bin."""
    n = np.full(len(series.rows), float(series.size))
    if series.deviations.size <= _FEW_VALUES:
        steps = mean_block_length(autocovariance(series), n)
        return np.where(series.varies, steps, 1) * series.width
    covariance, last = _first_lags(series)
    steps = mean_block_length(covariance, n, last)
    if (slow := np.flatnonzero(series.varies & ~reaches_past(last, _DIRECT_LAGS))).size:
        steps[slow] = mean_block_length(autocovariance(series.select(slow)), n[slow])
    return np.where(series.varies, steps, 1) * series.width


def _first_lags(series: Series) -> tuple[Floats, Ints]:
    """Lagged products within chains for as long as each window needs, and the last that counts."""
    chains, threshold = series.split(series.deviations), _threshold(series.size)
    rows, last = np.arange(len(series.rows)), np.zeros(len(series.rows), np.int64)
    products = np.zeros((_DIRECT_LAGS, rows.size))
    for lag in range(_DIRECT_LAGS):
        pairs = ((c[:, lag:], c[:, : c.shape[1] - lag]) for c in chains if c.shape[1] > lag)
        products[lag, rows] = total = sum(np.einsum("ij,ij->i", *pair) for pair in pairs)
        own, least = last[rows], threshold * products[0, rows]
        last[rows] = own = np.where(
            (lag - own <= _RUN) & (abs(total) >= least) & (least > 0), lag, own
        )
        if not (goes_on := lag < np.maximum(2 * own, own + _RUN)).any():
            break
        if 2 * goes_on.sum() < rows.size:
            rows, chains = rows[goes_on], [chain[goes_on] for chain in chains]
    return products[: lag + 1].T, last
