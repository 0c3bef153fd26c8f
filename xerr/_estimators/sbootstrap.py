"""The stationary bootstrap."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, Literal

import xarray as xr

from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.estimate import Dims, OfMeans, Shared, Statistic, estimate
from xerr._estimators.resampling import Bootstrap
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.block_bootstrap import block_bootstrap_sums, block_indices, layout
from xerr._kernels.grid import Grid
from xerr._kernels.stationary_bootstrap import stationary_indices, stationary_sums


@dataclass(frozen=True, kw_only=True)
class StationaryBootstrap(Bootstrap):
    """Blocks of geometric length. With p = 1 they are single bins, which are drawn faster."""

    name: ClassVar = "sbootstrap"

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        grid = Grid.dyadic(n, max_bins)
        if self.block_length is None:
            return grid
        checks.at_most_n("block_length", self.block_length, n * n_chains)
        return grid.resolving(self.block_length)

    def sums(self, deviations: Floats, steps: float) -> Floats:
        if steps == 1:
            singles = layout("iid", deviations.size, 1)
            return block_bootstrap_sums(deviations, singles, self.seed, self.n_resamples)
        return stationary_sums(deviations, 1 / steps, self.seed, self.n_resamples)

    def indices(self, size: int, steps: float, replicate: int) -> Ints:
        if steps == 1:
            return block_indices(size, layout("iid", size, 1), self.seed, replicate)
        return stationary_indices(size, 1 / steps, self.seed, replicate)

    def effective_blocks(self, n_blocks: float, length: float) -> tuple[float, float]:
        return (2 - 1 / length) / n_blocks, n_blocks - 1


@analysis
def sbootstrap(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    n_resamples: int = 1000,
    block_length: float | Literal["auto"] = "auto",
    interval: str = "calibrated",
    rng: checks.Rng = None,
    keep_replicates: bool = False,
    of_means: OfMeans = None,
    independent: Dims = (),
    chain_dim: Hashable | None = None,
    skipna: bool = True,
    confidence_level: float = 0.6827,
    max_bins: int | None = 16384,
) -> xr.Dataset:
    """Error bars from the stationary bootstrap of Politis and Romano (1994).

    Parameters
    ----------
    block_length : float or "auto", default "auto"
        The mean block length 1/p, in samples; by default that of Politis and White (2004).
        A number is taken at its word: the error is then the one that such blocks give.

    Returns
    -------
    {estimate}

    Examples
    --------
    Moving sums of four, whose mean has the error 4/√40000 = 0.02:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.sbootstrap(x, "time", rng=1)
    >>> print(f"{result.x_error:.2f}, tau = {result.x_tau:.0f}")
    0.02, tau = 2
    """
    automatic = checks.is_auto(block_length)
    if not (automatic or (isinstance(block_length, Real) and float(block_length) >= 1)):
        raise ValueError(f"block_length must be at least 1, or 'auto'; got {block_length!r}.")
    method = StationaryBootstrap(
        n_resamples=n_resamples,
        block_length=None if automatic else float(block_length),
        interval=interval,
        seed=checks.seed(rng),
        keep_replicates=bool(keep_replicates),
    )
    shared = Shared(
        dim, statistic, of_means, independent, chain_dim, skipna, confidence_level, max_bins
    )
    return estimate(obj, method, shared)
