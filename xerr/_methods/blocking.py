"""Blocking: the scatter between the means of long blocks."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._engine.public import Data, analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Ints, even_edges
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.resampling import batches, reblocking
from xerr._kernels.series import Series
from xerr._methods.batching import Batching
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.signatures import Options, Statistic

_CRITERIA = ("auto", "jonsson", "lee", "plateau")


@dataclass(frozen=True, kw_only=True)
class Blocking(Method):
    name: ClassVar = "blocking"
    own_fields: ClassVar = ("block_length",)
    criterion: str = "auto"

    def measure(self, series: Series) -> Error:
        if self.criterion == "auto" or series.size < 2:
            count = batches.automatic_n_blocks(series).round().astype(np.int64)
            return Error(batches.corrected_error(series, count), count - 1, series.n / count)
        error, n_blocks, length, stops = reblocking.stop(self.criterion, series)
        return Error(error, n_blocks - 1, length, too_short=~stops)


@dataclass(frozen=True, kw_only=True)
class EvenBatches(Batching):
    name: ClassVar = "blocking"
    own_fields: ClassVar = ("block_length",)
    n_blocks: int

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        checks.at_most_n("n_blocks", self.n_blocks, n * n_chains)
        return Grid.of_blocks(n, self.n_blocks, max_bins)

    def n_replicates(self, n_chains: int) -> int:
        return self.n_blocks

    @property
    def has_fixed_blocks(self) -> bool:
        return True

    def edges(self, series: Series) -> Ints:
        return even_edges(series.size, self.n_blocks)


def configured(criterion: str, n_blocks: Any) -> Method:
    if (count := checks.count("n_blocks", n_blocks, 2)) is None:
        return Blocking(criterion=checks.choice("criterion", criterion, _CRITERIA))
    if criterion != "auto":
        raise ValueError("Give either criterion or n_blocks: each of them fixes the blocks.")
    return EvenBatches(n_blocks=count)


@analysis
def blocking(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    criterion: str = "auto",
    n_blocks: int | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Error bars from the blocking method of Flyvbjerg and Petersen (1989).

    The interval is Student's, for the number of blocks.

    Parameters
    ----------
    criterion : str, default "auto"
        How long the blocks are. "auto" makes them long beside the slowest decay that it finds,
        and puts back the covariance lost at their edges. The published rules read the error off
        `blocking_curve`: "jonsson" (2018), "lee" (2011, as in pyblock) and "plateau" (where the
        slope is least).
    n_blocks : int, optional
        Plain batching: the standard error of the statistic between this many even blocks.

    Returns
    -------
    {estimate}

    Examples
    --------
    Moving sums of four, whose mean has the error 4/√40000 = 0.02:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> print(f"{xerr.blocking(x).x_error:.2f}")
    0.02
    """
    method = configured(criterion, n_blocks)
    return estimate(obj, dim, statistic, method, options)
