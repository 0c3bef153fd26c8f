"""Blocking: the scatter between the means of long blocks."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import xarray as xr

from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.estimate import Dims, OfMeans, Shared, Statistic, estimate
from xerr._core.method import Bins, Conclusion, Evidence, Method
from xerr._estimators.batching import Batching
from xerr._kernels import batches, intervals
from xerr._kernels.arrays import Ints
from xerr._kernels.grid import Grid
from xerr._kernels.reblocking import blocking_curve, stopping_level
from xerr._kernels.series import even_edges

_CRITERIA = ("auto", "jonsson", "lee", "plateau")


@dataclass(frozen=True, kw_only=True)
class Blocking(Method):
    name: ClassVar = "blocking"
    own_fields: ClassVar = ("block_length",)
    criterion: str = "auto"

    def conclude(self, evidence: Evidence) -> Conclusion:
        series, level = evidence.influence, None
        if not (series.variance > 0 and series.deviations.size > 1):
            return Conclusion(series.error, (-series.error, series.error), series.width)
        if self.criterion == "auto":
            n_blocks = round(batches.automatic_n_blocks(series))
            error, length = batches.corrected_error(series, n_blocks), series.n / n_blocks
        else:
            curve = blocking_curve(series)
            level = stopping_level(self.criterion, curve, series)
            length, n_blocks, error, _ = (field[-1 if level is None else level] for field in curve)
        ends = intervals.student(error, n_blocks - 1, evidence.confidence_level)
        return Conclusion(error, ends, length, too_short=level is None and self.criterion != "auto")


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

    def edges(self, bins: Bins) -> Ints:
        return even_edges(bins.counts.size, self.n_blocks)


@analysis
def blocking(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    criterion: str = "auto",
    n_blocks: int | None = None,
    of_means: OfMeans = None,
    independent: Dims = (),
    chain_dim: Hashable | None = None,
    skipna: bool = True,
    confidence_level: float = 0.6827,
    max_bins: int | None = 16384,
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
    method: Method = Blocking(criterion=checks.choice("criterion", criterion, _CRITERIA))
    if n_blocks is not None:
        if criterion != "auto":
            raise ValueError("Give either criterion or n_blocks: each of them fixes the blocks.")
        method = EvenBatches(n_blocks=checks.integer("n_blocks", n_blocks, 2, "None"))
    shared = Shared(
        dim, statistic, of_means, independent, chain_dim, skipna, confidence_level, max_bins
    )
    return estimate(obj, method, shared)
