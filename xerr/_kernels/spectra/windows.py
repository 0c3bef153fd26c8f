"""Published windows for summing an autocorrelation function. Rows are series."""

import numpy as np

from xerr._kernels.arrays import Bools, Floats, Ints, at
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.series import Series
from xerr._kernels.spectra.autocovariance import autocovariance

WINDOWS = ("auto", "wolff", "sokal", "geyer")
_WOLFF_S = 2.0
_SOKAL_C = 6.0


def window_grid(n: int, window: str | int, max_bins: int | None) -> Grid:
    """Bins blur the edge of a window, so they are kept short beside one that is given."""
    grid = Grid.dyadic(n, max_bins)
    return grid if isinstance(window, str) else grid.resolving(window)


def integrate(series: Series, window: str | int, sharp: bool = False) -> tuple[Floats, Floats]:
    """The error of the mean from the autocorrelation summed up to `window`, and its dof.

    Those are for an interval, or if `sharp` for the error's own scatter.
    """
    fit_dof = series.fit.sharp_dof if sharp else series.fit.dof
    if window == "auto":
        return series.error, fit_dof
    size, covariance = series.size, autocovariance(series)
    rho = covariance / covariance[:, :1]
    if window == "wolff":
        tau, lag = _wolff(rho * size / _n_pairs(series), size)
    elif window == "sokal":
        tau, lag = _sokal(rho)
    elif window == "geyer":
        tau, lag = _geyer(rho)
    else:
        lag = np.minimum(np.ceil(int(window) / series.width).astype(int), rho.shape[1] - 1)
        tau = at(rho.cumsum(-1), lag) - 0.5
    valid = tau > 1e-12
    if window in ("wolff", "sokal"):  # they presume a positive correlation, or stop at once
        valid &= (rho[:, 1:2] >= -4 / np.sqrt(size)).all(-1)
    error = np.sqrt(2 * tau * covariance[:, 0] * size) / series.n
    dof = size / (2 * lag + 1)  # Madras and Sokal (1988)
    return np.where(valid, error, series.error), np.where(valid, dof, fit_dof)


def _n_pairs(series: Series) -> Floats:
    """How many pairs of bins lie each lag apart."""
    longer = np.cumsum(np.bincount(series.chains)[:0:-1])
    return np.cumsum(longer)[::-1].astype(float)


def _first(condition: Bools) -> Ints:
    return np.where(condition.any(-1), condition.argmax(-1), condition.shape[-1] - 1)


def _wolff(rho: Floats, n: int) -> tuple[Floats, Ints]:
    """Wolff (2004): stop where the truncation error falls below the noise."""
    lags = np.arange(max(rho.shape[1] // 2, 1))
    tau = np.maximum(rho[:, : lags.size].cumsum(-1) - 0.5, 0.5 + 1e-15)
    decay = _WOLFF_S / np.log((2 * tau + 1) / (2 * tau - 1))
    lag = _first((lags > 0) & (np.exp(-lags / decay) < decay / np.sqrt(lags * n)))
    return at(tau, lag) * (1 + (2 * lag + 1) / n), lag


def _sokal(rho: Floats) -> tuple[Floats, Ints]:
    """Madras and Sokal (1988): the first window of at least c times its own τ."""
    tau = rho.cumsum(-1) - 0.5
    lag = _first(np.arange(rho.shape[1]) >= _SOKAL_C * tau)
    return at(tau, lag), lag


def _geyer(rho: Floats) -> tuple[Floats, Ints]:
    """Geyer (1992): the initial monotone sequence of sums of neighbouring lags."""
    pairs = np.maximum(np.minimum.accumulate(rho[:, :-1:2] + rho[:, 1::2], axis=-1), 0)
    return pairs.sum(-1) - 0.5, np.maximum(2 * (pairs > 0).sum(-1) - 1, 0)
