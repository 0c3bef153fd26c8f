"""Bootstraps with blocks of a fixed length."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Unpack

import numpy as np
import xarray as xr

from xerr._engine.public import Data, analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.series import Series
from xerr._methods.bootstrap import Bootstrap
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.signatures import Options, Statistic

_OVERLAPPING = ("moving", "circular", "subsampling")
_SCHEMES = ("blocks", *_OVERLAPPING, "iid")
_BINS_PER_BLOCK = 16  # at least, where blocks overlap and their length is given


@dataclass(frozen=True, kw_only=True)
class BlockBootstrap(Bootstrap):
    name: ClassVar = "bootstrap"
    scheme: str = "blocks"  # type: ignore[misc]

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        if self.block_length is None:
            return Grid.dyadic(n, max_bins)
        checks.at_most_n("block_length", self.block_length, n * n_chains)
        parts = _BINS_PER_BLOCK if self.scheme in _OVERLAPPING else 1
        return Grid.dividing(n, int(self.block_length), max_bins, parts)

    def choose_block_length(self, series: Series) -> Floats | float:
        length = super().choose_block_length(series)
        if self.block_length is not None:
            return length
        # Overlapping blocks have two thirds of the noise, and can afford to be longer.
        return np.minimum(
            length * (1.5 ** (1 / 3) if self.scheme in _OVERLAPPING else 1), series.n / 2
        )

    def whole(self, steps: Floats) -> Floats:
        return steps.round()

    def skewness(self, of_replicates: Floats, n_blocks: Floats) -> Floats:
        return of_replicates / n_blocks**0.5 if self.scheme == "subsampling" else of_replicates

    def effective_blocks(self, n_blocks: Floats, length: Floats) -> tuple[Floats, Floats]:
        return 1 / n_blocks, (n_blocks - 1) * (1.5 if self.scheme in _OVERLAPPING else 1)


def configured(
    scheme: str,
    n_resamples: int,
    block_length: Any,
    interval: str,
    rng: checks.Rng,
    keep_replicates: bool,
) -> Method:
    length = checks.count("block_length", block_length, 1)
    if checks.choice("scheme", scheme, _SCHEMES) == "iid" and length not in (None, 1):
        raise ValueError(
            "scheme='iid' draws single samples: leave out block_length, or use 'blocks'."
        )
    return BlockBootstrap(
        scheme=scheme,
        n_resamples=n_resamples,
        block_length=1 if scheme == "iid" else length,
        interval=interval,
        seed=checks.seed(rng),
        keep_replicates=bool(keep_replicates),
    )


@analysis
def bootstrap(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    scheme: str = "blocks",
    n_resamples: int = 1000,
    block_length: int | Literal["auto"] = "auto",
    interval: str = "calibrated",
    rng: checks.Rng = None,
    keep_replicates: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Error bars from a bootstrap with blocks of one length.

    Parameters
    ----------
    scheme : str, default "blocks"
        "blocks" draws disjoint blocks, "moving" blocks that start anywhere, and "circular" also
        those that wrap round. "subsampling" takes a single block and scales its deviation.
        "iid" draws single samples, which is right for uncorrelated data alone.
    block_length : int or "auto", default "auto"
        In samples; by default that of Politis and White (2004). A number is taken at its word:
        the error is then the one that such blocks give.

    Returns
    -------
    {estimate}

    Examples
    --------
    Moving sums of four, whose mean has the error 4/√40000 = 0.02:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.bootstrap(x, scheme="circular", block_length=100, rng=1)
    >>> print(f"{result.x_error:.2f}")
    0.02
    """
    method = configured(scheme, n_resamples, block_length, interval, rng, keep_replicates)
    return estimate(obj, dim, statistic, method, options)
