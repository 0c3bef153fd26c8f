"""Agreement between chains."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core.arguments import Statistic
from xerr._core.containers import Data, analysis
from xerr._diagnostics.survey import Options, Survey
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled


@analysis
def rhat(
    obj: Data, dim: Hashable = "time", statistic: Statistic = "mean", **options: Unpack[Options]
) -> xr.Dataset:
    """Split R-hat: how much wider all samples are than those within half a chain.

    It is Stan's split R-hat, without rank normalisation. Values above 1.01 call for a longer run.

    Parameters
    ----------
    chain_dim : str, optional
        The dimension that holds the chains. Without it, the halves of one chain are compared.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: R-hat as ``m``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> samples = np.random.default_rng(0).normal(size=(4, 1000))
    >>> x = xr.DataArray(samples, dims=("chain", "time"), name="x")
    >>> print(f"{xerr.rhat(x, chain_dim='chain').x:.2f}")
    1.00
    """
    survey = Survey(obj, dim, statistic, options)
    found = survey.run(_split_rhat, Reduction(Grid.of_blocks(survey.n, 2, 16384), order=2))
    return survey.result(found, "split R-hat", {"method": "rhat"})


def _split_rhat(pooled: Pooled) -> tuple[Floats]:
    rank = (pooled.counts > 0).cumsum(-1)
    half = np.where(rank[..., -1:] >= 4, rank[..., -1:] // 2, 0)
    halves = (rank <= half), (rank > rank[..., -1:] - half)
    n, total, squares = (
        np.hstack([(values * mask).sum(-1) for mask in halves])
        for values in (pooled.counts, *np.moveaxis(pooled.summary.sums, 2, 0))
    )
    n_halves, n_all = (n > 0).sum(-1), n.sum(-1)
    within = np.nansum(np.maximum(squares - total**2 / n, 0), -1) / (n_all - n_halves)
    between = np.nansum(n * (total / n - (total.sum(-1) / n_all)[:, None]) ** 2, -1) / (
        n_halves - 1
    )
    return (np.sqrt(1 + (between / within - 1) * n_halves / n_all),)
