"""The autocorrelation function."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._diagnostics.survey import OfDiagnostics, Survey
from xerr._engine.public import analysis
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.resampling.politis_white import last_significant_lags
from xerr._kernels.spectra import correlation
from xerr._kernels.spectra.autocovariance import bartlett_errors
from xerr._options import checks
from xerr._options.options import Dims, StatisticLike
from xerr._samples.prepare import Data


@analysis
def autocorr(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    max_lag: int | None = None,
    **options: Unpack[OfDiagnostics],
) -> xr.Dataset:
    """The autocorrelation function ρ(t), normalised by n at every lag.

    Parameters
    ----------
    max_lag : int, optional
        The last lag. By default 1000, or n − 1 if that is less.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: ρ as ``m`` along ``lag``, and ``m_error`` by Bartlett's formula.

    Examples
    --------
    Moving sums of four:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> xerr.autocorr(x, max_lag=2).x.values.round(2)
    array([1.  , 0.75, 0.5 ])
    """
    survey = Survey(obj, dim, statistic, options)
    last = min(1000, survey.n - 1) if max_lag is None else checks.integer("max_lag", max_lag, 0)
    if last >= survey.n:
        raise ValueError(f"max_lag={last} must be less than the {survey.n} samples of a series.")
    # The error of ρ depends on lags beyond the last one asked for.
    reduction = Reduction(Grid.dyadic(survey.n, 16), n_lags=min(max(last + 1, 1024), survey.n))
    found = survey.run(
        partial(_autocorrelation, last + 1), reduction, ("", "error"), {"lag": last + 1}
    )
    return survey.result(
        found, "autocorrelation", {"method": "autocorr"}, {"lag": np.arange(last + 1)}
    )


def _autocorrelation(n_lags: int, pooled: Pooled) -> tuple[Floats, Floats]:
    rho = correlation.of_samples(pooled)
    errors = bartlett_errors(rho, last_significant_lags(rho, pooled.n), pooled.n)
    return rho[:, :n_lags], errors[:, :n_lags]
