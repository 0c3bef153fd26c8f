"""Bootstraps with blocks of a fixed length."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import xarray as xr

from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.estimate import Dims, OfMeans, Shared, Statistic, estimate
from xerr._core.method import Bins, Replicates
from xerr._estimators.resampling import Bootstrap
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.block_bootstrap import block_bootstrap_sums, block_indices, layout
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series

_OVERLAPPING = ("moving", "circular", "subsampling")
_SCHEMES = ("blocks", *_OVERLAPPING, "iid")
_BINS_PER_BLOCK = 16  # at least, where blocks overlap and their length is given


@dataclass(frozen=True, kw_only=True)
class BlockBootstrap(Bootstrap):
    name: ClassVar = "bootstrap"
    scheme: str = "blocks"

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        if self.block_length is None:
            return Grid.dyadic(n, max_bins)
        checks.at_most_n("block_length", self.block_length, n * n_chains)
        parts = _BINS_PER_BLOCK if self.scheme in _OVERLAPPING else 1
        return Grid.dividing(n, int(self.block_length), max_bins, parts)

    def choose_block_length(self, series: Series) -> float:
        length = super().choose_block_length(series)
        if self.block_length is not None:
            return length
        # Overlapping blocks have two thirds of the noise, and can afford to be longer.
        return min(length * 1.5 ** (1 / 3) if self.scheme in _OVERLAPPING else length, series.n / 2)

    def steps(self, bins: Bins) -> float:
        return round(super().steps(bins))

    def sums(self, deviations: Floats, steps: float) -> Floats:
        size = deviations.size
        blocks = layout(self.scheme, size, int(steps))
        sums = block_bootstrap_sums(deviations, blocks, self.seed, self.n_resamples)
        return sums * (size / blocks.total)

    def indices(self, size: int, steps: float, replicate: int) -> Ints:
        return block_indices(size, layout(self.scheme, size, int(steps)), self.seed, replicate)

    def _replicates(self, shifts: Floats, bins: Bins) -> Replicates:
        if self.scheme == "subsampling":  # one block is wider than the whole, by a known factor
            shifts = shifts * np.sqrt(self.steps(bins) / bins.counts.size)
        return super()._replicates(shifts, bins)

    def skewness(self, of_replicates: float, n_blocks: float) -> float:
        return of_replicates / n_blocks**0.5 if self.scheme == "subsampling" else of_replicates

    def effective_blocks(self, n_blocks: float, length: float) -> tuple[float, float]:
        return 1 / n_blocks, (n_blocks - 1) * (1.5 if self.scheme in _OVERLAPPING else 1)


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
    of_means: OfMeans = None,
    independent: Dims = (),
    chain_dim: Hashable | None = None,
    skipna: bool = True,
    confidence_level: float = 0.6827,
    max_bins: int | None = 16384,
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
    length = (
        None
        if checks.is_auto(block_length)
        else checks.integer("block_length", block_length, 1, "'auto'")
    )
    if checks.choice("scheme", scheme, _SCHEMES) == "iid" and length not in (None, 1):
        raise ValueError(
            "scheme='iid' draws single samples: leave out block_length, or use 'blocks'."
        )
    method = BlockBootstrap(
        scheme=scheme,
        n_resamples=n_resamples,
        block_length=1 if scheme == "iid" else length,
        interval=interval,
        seed=checks.seed(rng),
        keep_replicates=bool(keep_replicates),
    )
    shared = Shared(
        dim, statistic, of_means, independent, chain_dim, skipna, confidence_level, max_bins
    )
    return estimate(obj, method, shared)
