"""The error from the integrated autocorrelation."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Unpack

import xarray as xr

from xerr._engine.public import Data, analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Floats
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.series import Series
from xerr._kernels.spectra.windows import WINDOWS, integrate, window_grid
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.signatures import Options, Statistic


@dataclass(frozen=True, kw_only=True)
class Gamma(Method):
    name: ClassVar = "gamma"
    window: str | int = "auto"

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        checks.window("window", self.window, WINDOWS, n)
        return window_grid(n, self.window, max_bins)

    def tau(self, series: Series) -> Floats:
        return series.tau(self.measure(series).error)

    def measure(self, series: Series) -> Error:
        return Error(*integrate(series, self.window))


@analysis
def gamma(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    window: str | int = "auto",
    **options: Unpack[Options],
) -> xr.Dataset:
    """Error bars from the integrated autocorrelation time: error² = 2τ·variance/n.

    The interval is Student's, for the precision of τ.

    Parameters
    ----------
    window : str or int, default "auto"
        How far the autocorrelation is summed. "auto" sums all of a fitted one, which is the
        calibration that `sbootstrap` uses. The published windows are "wolff" (S = 2, as in
        pyerrors), "sokal" (6τ) and "geyer" (the initial monotone sequence). A number is the last
        lag, in samples.

    Returns
    -------
    {estimate}

    Examples
    --------
    Moving sums of four, which have τ = 2:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.gamma(x, window="wolff")
    >>> print(f"{result.x_error:.2f}, tau = {result.x_tau:.0f}")
    0.02, tau = 2
    """
    return estimate(obj, dim, statistic, Gamma(window=window), options)
