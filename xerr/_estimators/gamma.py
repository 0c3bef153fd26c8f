"""The error from the integrated autocorrelation."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import xarray as xr

from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.estimate import Dims, OfMeans, Shared, Statistic, estimate
from xerr._core.method import Conclusion, Evidence, Method
from xerr._kernels import intervals
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series
from xerr._kernels.windows import WINDOWS, integrate, window_grid


@dataclass(frozen=True, kw_only=True)
class Gamma(Method):
    name: ClassVar = "gamma"
    window: str | int = "auto"

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        checks.window("window", self.window, WINDOWS, n)
        return window_grid(n, self.window, max_bins)

    def tau(self, series: Series) -> float:
        return series.tau_given(integrate(series, self.window).error)

    def conclude(self, evidence: Evidence) -> Conclusion:
        error, dof = integrate(evidence.influence, self.window)
        return Conclusion(error, intervals.student(error, dof, evidence.confidence_level))


@analysis
def gamma(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    window: str | int = "auto",
    of_means: OfMeans = None,
    independent: Dims = (),
    chain_dim: Hashable | None = None,
    skipna: bool = True,
    confidence_level: float = 0.6827,
    max_bins: int | None = 16384,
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
    method = Gamma(window=window)
    shared = Shared(
        dim, statistic, of_means, independent, chain_dim, skipna, confidence_level, max_bins
    )
    return estimate(obj, method, shared)
