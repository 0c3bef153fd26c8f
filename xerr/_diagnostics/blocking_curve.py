"""The error against the block length."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._diagnostics.survey import OfDiagnostics, Survey
from xerr._engine.public import analysis
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing import products
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.testing.flags import Flag
from xerr._options.options import Dims, StatisticLike
from xerr._samples.prepare import Data


@analysis
def blocking_curve(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    **options: Unpack[OfDiagnostics],
) -> xr.Dataset:
    """The standard error of the mean, as estimated from blocks of 1, 2, 4, … samples.

    It rises to a plateau at the true value. As in Flyvbjerg and Petersen (1989), each level
    leaves out an odd last block. Blocks never span two chains.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: its mean, and along ``level`` the error ``m_error`` and that
        error's own uncertainty ``m_error_error``, with the coordinate ``block_length``.

    Examples
    --------
    Moving sums of four, whose true error is twice the naive one:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> xerr.blocking_curve(x).x_error.sel(level=[0, 6]).values.round(2)
    array([0.01, 0.02])
    """
    survey = Survey(obj, dim, statistic, options)
    n_levels = max(survey.n.bit_length() - (survey.series.n_chains == 1), 1)
    grid = Grid.dyadic(survey.n, 16384)
    reduction = Reduction(grid, n_levels=grid.period.bit_length() - 1)
    curve, suffixes = partial(_curve, n_levels), ("", "error", "error_error")
    found = survey.run(curve, reduction, suffixes, {"level": n_levels}, Flag.gaps | Flag.constant)
    for own in found.values():
        own[""] = own[""].isel(level=0)
    levels = np.arange(n_levels)
    coords = {"level": levels, "block_length": ("level", 2**levels)}
    return survey.result(found, "mean", {"method": "blocking_curve"}, coords)


def _curve(n_levels: int, pooled: Pooled) -> tuple[Floats, Floats, Floats]:
    # The levels below one bin were summed as the samples were read; the bins give the rest.
    whole, fine = pooled.grid.n // pooled.grid.period, pooled.summary.products
    sums, counts = pooled.summary.sums[:, :, 0, :whole], pooled.counts[..., :whole]
    coarse = products.by_level(sums, counts, n_levels - fine.shape[-1])
    squares, twice_total, n, n_blocks = np.concatenate([fine, coarse], -1).sum(1).swapaxes(0, 1)
    dof = np.where(n_blocks > 1, n_blocks - 1, np.nan)
    error = np.sqrt(np.maximum(squares - twice_total**2 / (4 * n), 0) / (n * dof))
    error *= pooled.unit[:, None]
    return pooled.mean[:, None].repeat(n_levels, 1), error, error / np.sqrt(2 * dof)
