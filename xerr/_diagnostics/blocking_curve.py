"""The error against the block length."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core.containers import Data, analysis
from xerr._core.inputs import Inputs
from xerr._core.survey import Survey, report, survey_fields
from xerr._kernels import products
from xerr._kernels.arrays import Floats
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record


@analysis
def blocking_curve(
    obj: Data, dim: Hashable = "time", *, chain_dim: Hashable | None = None, skipna: bool = True
) -> xr.Dataset:
    """The naive error of the mean from blocks of 1, 2, 4, ... samples.

    It rises to a plateau at the true error. As in Flyvbjerg and Petersen (1989), each level
    leaves out an odd last block. Blocks never span two chains.

    Parameters
    ----------
    {shared}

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
    inputs = Inputs(obj, dim, chain_dim)
    n_levels = max(inputs.n.bit_length() - (inputs.n_chains == 1), 1)
    grid = Grid.dyadic(inputs.n, 16384)
    reduction = Reduction(grid, n_levels=grid.period.bit_length() - 1)
    survey = Survey(
        "mean", partial(_curve, n_levels), ("", "error", "error_error"), for_constants=True
    )
    fields = survey_fields(inputs, reduction, survey, skipna, {"level": n_levels})
    for own in fields.values():
        own[""] = own[""].isel(level=0)
    levels = np.arange(n_levels)
    coords = {"level": levels, "block_length": ("level", 2**levels)}
    return report(inputs, fields, survey, {"method": "blocking_curve"}, coords)


def _curve(n_levels: int, record: Record) -> tuple[Floats, Floats, Floats]:
    # The levels below one bin were summed as the samples were read; the bins give the rest.
    whole, n_coarse = record.grid.n // record.grid.period, n_levels - record.products.shape[1]
    chains = zip(record.sums[:, 0, :whole], record.counts[:, :whole], strict=True)
    coarse = np.sum([products.by_level(sums, counts, n_coarse) for sums, counts in chains], axis=0)
    squares, twice_total, n, n_blocks = np.hstack([record.products, coarse])
    dof = np.where(n_blocks > 1, n_blocks - 1, np.nan)
    error = np.sqrt(np.maximum(squares - twice_total**2 / (4 * n), 0) / (n * dof))
    return np.full(n_levels, record.mean), error, error / np.sqrt(2 * dof)
