"""What one chunk is reduced to, and what that costs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels import products
from xerr._kernels.grid import Grid
from xerr._kernels.summary import Summary, summarise


@dataclass(frozen=True)
class Reduction:
    """The bins, the highest power summed in them, and the products kept beside them."""

    grid: Grid
    order: int = 1
    centre: bool = True
    n_lags: int = 0
    n_levels: int = 0

    @property
    def halo(self) -> int:
        """How far a chunk must see into the next."""
        return max(self.n_lags - 1, 0)

    @property
    def stride(self) -> int:
        """Chunks must start at multiples of this."""
        return 1 << self.n_levels

    def n_bytes(self, length: int) -> int:
        """The size of the summary of `length` samples of one chain."""
        n_bins = int(length / self.grid.width) + 2
        return 8 * ((self.order + 1) * (n_bins + 2) + 4 * (self.n_lags + self.n_levels))

    def __call__(self, block: NDArray[Any], start: int, length: int) -> Summary:
        """Reduce the first `length` samples of `block`; the rest is its halo."""
        summary = summarise(block[..., :length], start, self.grid, self.order, self.centre)
        if not (self.n_lags or self.n_levels):
            return summary
        rows = np.zeros((*block.shape[:-1], 4, self.n_lags + self.n_levels))
        for i in np.ndindex(block.shape[:-1]):
            deviations = block[i].astype(float) - summary.shift[i]
            missing = np.isnan(deviations)
            deviations[missing], present = 0, 1.0 - missing
            if self.n_lags:
                rows[i] = products.by_lag(deviations, present, length, self.n_lags)
            else:
                rows[i] = products.by_level(deviations, present, self.n_levels)
        return replace(summary, products=rows)
