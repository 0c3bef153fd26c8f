"""Agreement between chains."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core.containers import Data, analysis
from xerr._core.inputs import Inputs
from xerr._core.survey import Survey, report, survey_fields
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record


@analysis
def rhat(
    obj: Data, dim: Hashable = "time", *, chain_dim: Hashable | None = None, skipna: bool = True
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
    inputs = Inputs(obj, dim, chain_dim)
    reduction = Reduction(Grid.of_blocks(inputs.n, 2, 16384), order=2)
    survey = Survey("split R-hat", _split_rhat)
    return report(
        inputs, survey_fields(inputs, reduction, survey, skipna, {}), survey, {"method": "rhat"}
    )


def _split_rhat(record: Record) -> float:
    halves = []
    for sums, counts in zip(record.sums, record.counts, strict=True):
        bins = np.vstack([counts, sums])[:, counts > 0]
        if (half := bins.shape[1] // 2) >= 2:
            halves += [bins[:, :half].sum(1), bins[:, -half:].sum(1)]
    if not halves:
        return np.nan
    n, total, squares = np.transpose(halves)
    within = np.maximum(squares - total**2 / n, 0).sum() / (n - 1).sum()
    between = (n * (total / n - total.sum() / n.sum()) ** 2).sum() / (n.size - 1) / n.mean()
    return np.sqrt(1 - 1 / n.mean() + between / within)
