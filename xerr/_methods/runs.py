"""The scatter between independent runs."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._engine.public import Data, analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Ints
from xerr._kernels.series import Series
from xerr._methods.batching import Batching
from xerr._options.signatures import (
    Binning,
    Derived,
    Discard,
    Gaps,
    Level,
    Slowest,
    Statistic,
    Weights,
)


@dataclass(frozen=True, kw_only=True)
class Runs(Batching):
    name: ClassVar = "runs"

    def n_replicates(self, n_chains: int) -> int:
        if n_chains < 2:
            raise ValueError("runs needs a chain_dim with at least two runs along it.")
        return n_chains

    def edges(self, series: Series) -> Ints:
        return np.cumsum([0, *series.chains])


class Options(Derived, Weights, Discard, Slowest, Gaps, Level, Binning):
    """All but `chain_dim`, which has no default here."""


@analysis
def runs(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    chain_dim: Hashable,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Error bars from the scatter between independent runs, with Student's interval.

    The estimate is the statistic of all runs together. Runs count by their lengths.

    Parameters
    ----------
    chain_dim : str
        The dimension that holds the runs.

    Returns
    -------
    {estimate}

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> samples = np.random.default_rng(0).normal(size=(25, 400))
    >>> x = xr.DataArray(samples, dims=("run", "time"), name="x")
    >>> print(f"{xerr.runs(x, chain_dim='run').x_error:.2f}")
    0.01
    """
    return estimate(obj, dim, statistic, Runs(), {**options, "chain_dim": chain_dim})
