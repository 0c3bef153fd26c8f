"""The stationary bootstrap."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, Unpack

import xarray as xr

from xerr._engine.public import Data, analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._methods.bootstrap import Bootstrap
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.signatures import Options, Statistic


@dataclass(frozen=True, kw_only=True)
class StationaryBootstrap(Bootstrap):
    """Blocks of geometric length, which `stationary_blocks` draws."""

    name: ClassVar = "sbootstrap"
    scheme: ClassVar = "stationary"

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        grid = Grid.dyadic(n, max_bins)
        if self.block_length is None:
            return grid
        checks.at_most_n("block_length", self.block_length, n * n_chains)
        return grid.resolving(self.block_length)

    def effective_blocks(self, n_blocks: Floats, length: Floats) -> tuple[Floats, Floats]:
        return (2 - 1 / length) / n_blocks, n_blocks - 1


def configured(
    n_resamples: int, block_length: Any, interval: str, rng: checks.Rng, keep_replicates: bool
) -> Method:
    automatic = checks.is_auto(block_length)
    if not (automatic or (isinstance(block_length, Real) and float(block_length) >= 1)):
        raise ValueError(f"block_length must be at least 1, or 'auto'; got {block_length!r}.")
    return StationaryBootstrap(
        n_resamples=n_resamples,
        block_length=None if automatic else float(block_length),
        interval=interval,
        seed=checks.seed(rng),
        keep_replicates=bool(keep_replicates),
    )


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
    **options: Unpack[Options],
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
    method = configured(n_resamples, block_length, interval, rng, keep_replicates)
    return estimate(obj, dim, statistic, method, options)
