"""Autocorrelation times."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.inputs import Inputs
from xerr._core.survey import Survey, report, survey_fields, with_lags
from xerr._kernels import correlation
from xerr._kernels.record import Record
from xerr._kernels.windows import WINDOWS, integrate, window_grid

_DECAYS = {"exponential": correlation.exponential, "1/e": correlation.one_over_e}


@analysis
def tau(
    obj: Data,
    dim: Hashable = "time",
    *,
    method: str | int = "auto",
    chain_dim: Hashable | None = None,
    skipna: bool = True,
    max_bins: int | None = 16384,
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
    inputs, max_bins = Inputs(obj, dim, chain_dim), checks.max_bins(max_bins)
    method = checks.window("method", method, [*WINDOWS, *_DECAYS], inputs.n)
    if isinstance(method, str) and method in _DECAYS:
        reduction, function = with_lags(inputs.n), partial(_decay_time, method)
    else:
        reduction = Reduction(window_grid(inputs.n, method, max_bins))
        function = partial(_integrated_time, method)
    survey = Survey("autocorrelation time, in samples,", function, ("", "error"))
    fields = survey_fields(inputs, reduction, survey, skipna, {})
    return report(inputs, fields, survey, {"method": "tau", "window": method})


def _integrated_time(window: str | int, record: Record) -> tuple[float, float]:
    series = record.series()
    error, dof = integrate(series, window)
    time = series.tau_given(error)
    return time, time * np.sqrt(2 / dof)


def _decay_time(method: str, record: Record) -> tuple[float, float]:
    return _DECAYS[method](correlation.resolved(record))
