"""Bootstraps with blocks of a fixed length."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.series import Series
from xerr._methods.bootstrap import Bootstrap
from xerr._methods.method import Method
from xerr._options import checks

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
