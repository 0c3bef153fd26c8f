"""The stationary bootstrap."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._methods.bootstrap import Bootstrap
from xerr._methods.method import Method
from xerr._options import checks


@dataclass(frozen=True, kw_only=True)
class StationaryBootstrap(Bootstrap):
    """Blocks of geometric length, which `stationary_blocks` draws."""

    name: ClassVar = "sbootstrap"
    scheme: ClassVar = "stationary"
    most_blocks: ClassVar = 1024  # more would cost time, and show the same shape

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
