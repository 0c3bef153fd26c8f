"""Published windows for summing an autocorrelation function."""

from typing import NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.autocovariance import autocovariance
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series

WINDOWS = ("auto", "wolff", "sokal", "geyer")
_WOLFF_S = 2.0
_SOKAL_C = 6.0


class Integral(NamedTuple):
    error: float  # of the mean
    dof: float  # how well its square is known


def window_grid(n: int, window: str | int, max_bins: int | None) -> Grid:
    """Bins blur the edge of a window, so they are kept short beside one that is given."""
    grid = Grid.dyadic(n, max_bins)
    return grid if isinstance(window, str) else grid.resolving(window)


def integrate(series: Series, window: str | int) -> Integral:
    """The error of the mean from the autocorrelation, summed up to `window`."""
    if window == "auto" or not series.deviations.any():
        return Integral(series.error, series.fit.dof)
    size = series.deviations.size
    covariance = autocovariance(series)
    rho = covariance / covariance[0]
    if window == "wolff":
        tau, lag = _wolff(rho * size / _n_pairs(series), size)
    elif window == "sokal":
        tau, lag = _sokal(rho)
    elif window == "geyer":
        tau, lag = _geyer(rho)
    else:
        lag = min(int(np.ceil(int(window) / series.width)), rho.size - 1)
        tau = rho[: lag + 1].sum() - 0.5
    # The first two rules presume a positive correlation, and stop at once on a negative one.
    alternates = window in ("wolff", "sokal") and rho.size > 1 and rho[1] < -4 / np.sqrt(size)
    if alternates or not tau > 1e-12:
        return Integral(series.error, series.fit.dof)
    error = np.sqrt(2 * tau * covariance[0] * size) / series.n
    return Integral(float(error), size / (2 * lag + 1))  # Madras and Sokal (1988)


def _n_pairs(series: Series) -> Floats:
    """How many pairs of bins lie each lag apart."""
    longer = np.cumsum(np.bincount(series.chains)[:0:-1])
    return np.cumsum(longer)[::-1].astype(float)


def _first(condition: np.ndarray) -> int:
    return int(condition.argmax()) if condition.any() else condition.size - 1


def _wolff(rho: Floats, n: int) -> tuple[float, int]:
    """Wolff (2004): stop where the truncation error falls below the noise."""
    tau = np.maximum(np.cumsum(rho[: max(rho.size // 2, 1)]) - 0.5, 0.5 + 1e-15)
    decay = _WOLFF_S / np.log((2 * tau + 1) / (2 * tau - 1))
    lags = np.arange(tau.size)
    lag = _first((lags > 0) & (np.exp(-lags / decay) < decay / np.sqrt(lags * n)))
    return tau[lag] * (1 + (2 * lag + 1) / n), lag


def _sokal(rho: Floats) -> tuple[float, int]:
    """Madras and Sokal (1988): the first window of at least c times its own τ."""
    tau = np.cumsum(rho) - 0.5
    lag = _first(np.arange(tau.size) >= _SOKAL_C * tau)
    return tau[lag], lag


def _geyer(rho: Floats) -> tuple[float, int]:
    """Geyer (1992): the initial monotone sequence of sums of neighbouring lags."""
    pairs = rho[:-1:2] + rho[1::2]
    n_pairs = _first(np.append(pairs, 0) <= 0)
    return np.minimum.accumulate(pairs[:n_pairs]).sum() - 0.5, max(2 * n_pairs - 1, 0)
