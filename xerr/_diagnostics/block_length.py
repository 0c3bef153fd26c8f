"""The automatic block length of the stationary bootstrap."""

from collections.abc import Hashable

import xarray as xr

from xerr._core.containers import Data, analysis
from xerr._core.inputs import Inputs
from xerr._core.survey import Survey, report, survey_fields, with_lags
from xerr._kernels import correlation, politis_white
from xerr._kernels.record import Record


@analysis
def block_length(
    obj: Data, dim: Hashable = "time", *, chain_dim: Hashable | None = None, skipna: bool = True
) -> xr.Dataset:
    """The mean block length 1/p of Politis and White (2004), for the unbinned samples.

    Neither it nor its window is capped, except by the length of the series.

    Parameters
    ----------
    {shared}

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: the length as ``m``, in samples and at least 1.

    Examples
    --------
    Moving sums of four:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> print(30 < xerr.block_length(x).x.item() < 50)
    True
    """
    inputs = Inputs(obj, dim, chain_dim)
    survey = Survey("block length, in samples,", optimal_length, for_constants=True)
    fields = survey_fields(inputs, with_lags(inputs.n), survey, skipna, {})
    return report(inputs, fields, survey, {"method": "block_length"})


def optimal_length(record: Record) -> float:
    if not record.fluctuates():
        return 1.0
    rho, n, step = correlation.resolved(record)
    return politis_white.mean_block_length(rho, n) * step
