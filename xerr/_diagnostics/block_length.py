"""The automatic block length of the stationary bootstrap."""

from typing import Unpack

import numpy as np
import xarray as xr

from xerr._diagnostics.survey import OfDiagnostics, Survey, with_lags
from xerr._engine.public import analysis
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.resampling.politis_white import mean_block_length
from xerr._kernels.spectra import correlation
from xerr._kernels.testing.flags import Flag
from xerr._options.options import Dims, StatisticLike
from xerr._samples.prepare import Data


@analysis
def block_length(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    **options: Unpack[OfDiagnostics],
) -> xr.Dataset:
    """The optimal mean block length of the stationary bootstrap (Politis and White, 2004).

    Unlike in arch, only the length of the series limits the block length and the lag window.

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
    survey = Survey(obj, dim, statistic, options)
    found = survey.run(optimal_length, with_lags(survey.n), harmless=Flag.gaps | Flag.constant)
    return survey.result(found, "block length, in samples,", {"method": "block_length"})


def optimal_length(pooled: Pooled) -> tuple[Floats]:
    return (np.where(pooled.fluctuates, correlation.in_samples(pooled, mean_block_length), 1),)
