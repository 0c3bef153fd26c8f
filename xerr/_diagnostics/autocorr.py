"""The autocorrelation function."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.inputs import Inputs
from xerr._core.survey import Survey, report, survey_fields
from xerr._kernels import correlation, politis_white
from xerr._kernels.arrays import Floats
from xerr._kernels.autocovariance import bartlett_errors
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record


@analysis
def autocorr(
    obj: Data,
    dim: Hashable = "time",
    *,
    max_lag: int | None = None,
    chain_dim: Hashable | None = None,
    skipna: bool = True,
) -> xr.Dataset:
    """The autocorrelation ρ of the unbinned samples, with divisor n at every lag.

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
    inputs = Inputs(obj, dim, chain_dim)
    last = min(1000, inputs.n - 1) if max_lag is None else checks.integer("max_lag", max_lag, 0)
    if last >= inputs.n:
        raise ValueError(f"max_lag={last} must be less than the {inputs.n} samples of a series.")
    # The error of ρ depends on lags beyond the last one asked for.
    reduction = Reduction(Grid.dyadic(inputs.n, 16), n_lags=min(max(last + 1, 1024), inputs.n))
    survey = Survey("autocorrelation", partial(_autocorrelation, last + 1), ("", "error"))
    fields = survey_fields(inputs, reduction, survey, skipna, {"lag": last + 1})
    return report(inputs, fields, survey, {"method": "autocorr"}, {"lag": np.arange(last + 1)})


def _autocorrelation(n_lags: int, record: Record) -> tuple[Floats, Floats]:
    rho, n, _ = correlation.of_samples(record)
    errors = bartlett_errors(rho, politis_white.last_significant_lag(rho, n), n)
    return rho[:n_lags], errors[:n_lags]
