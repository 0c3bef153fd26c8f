"""Autocorrelation times."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._diagnostics.survey import OfDiagnostics, Survey, with_lags
from xerr._engine.public import analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Floats
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.series import Series
from xerr._kernels.spectra import correlation
from xerr._kernels.spectra.windows import WINDOWS, integrate, window_grid
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.options import Binning, Dims, StatisticLike
from xerr._samples.prepare import Data

_DECAYS = {"exponential": correlation.exponential, "1/e": correlation.one_over_e}


class OfTau(OfDiagnostics, Binning):
    """What `tau` takes."""


@analysis
def tau(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    method: str | int = "auto",
    **options: Unpack[OfTau],
) -> xr.Dataset:
    """The autocorrelation time, in samples.

    The integrated time is τ = ½ + Σρ(t): half of emcee's and ArviZ's, and ½ more than pymbar's.

    Parameters
    ----------
    method : str or int, default "auto"
        A window of `gamma` gives the integrated time: "auto", "wolff", "sokal", "geyer" or the
        last lag. "exponential" fits A·exp(−t/τ) to ρ until that falls to 1/e², and "1/e" is the
        lag at which ρ first falls to 1/e.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: τ as ``m``, and ``m_error``.

    Examples
    --------
    Moving sums of four, which have τ = 2:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> print(f"{xerr.tau(x).x:.0f}")
    2
    """
    survey, suffixes = Survey(obj, dim, statistic, options), ("", "error")
    method = checks.window("method", method, [*WINDOWS, *_DECAYS], survey.n)
    window = _Window(window=method)
    reduction = Reduction(window.grid(survey.n, 1, survey.given.options.max_bins))
    if isinstance(method, str) and method in _DECAYS:
        decay = partial(correlation.in_samples, times=_DECAYS[method])
        found = survey.run(decay, with_lags(survey.n), suffixes)
    elif options["of_means"] is None:
        found = survey.run(window.times, reduction, suffixes)
    else:  # its linear part may join several runs, each of which needs a window of its own
        found = survey.run(_naive_error, Reduction(Grid.dyadic(survey.n, 16)))
        for name, (fields, _) in estimate(survey.given, survey.statistic, window).outputs.items():
            time = (fields["error"] / found[name][""]) ** 2 / 2
            found[name] = {"": time, "error": time * np.sqrt(2 / fields["dof"])}
    return survey.result(
        found, "autocorrelation time, in samples,", {"method": "tau", "window": method}
    )


@dataclass(frozen=True, kw_only=True)
class _Window(Method):
    own_fields: ClassVar = ("dof",)
    window: str | int

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        return window_grid(n, self.window, max_bins)

    def measure(self, series: Series) -> Error:
        return Error(*integrate(series, self.window, sharp=True))

    def times(self, pooled: Pooled) -> Floats:
        found = np.full((2, pooled.n.size), np.nan)
        for series in pooled.series():
            error, dof = integrate(series, self.window, sharp=True)
            found[:, series.rows] = series.tau(error) * [np.ones_like(dof), np.sqrt(2 / dof)]
        return found


def _naive_error(pooled: Pooled) -> tuple[Floats]:
    return (pooled.unit * np.sqrt((pooled.moments[2] - pooled.moments[1] ** 2) / pooled.n),)
