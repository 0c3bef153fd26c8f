"""Where the bins lie on a series' global index."""

from dataclasses import dataclass

import numpy as np

from xerr._kernels.arrays import Ints

MOST_BINS = 1 << 14
_FEWEST_BINS = 256
_ALL_BINS = 1 << 23


def automatic_bins(n_series: int, n: int) -> int:
    """The bins of each chain for `max_bins="auto"`: the more series there are, the fewer."""
    bins = MOST_BINS
    while bins > _FEWEST_BINS and n_series * min(bins, n) > _ALL_BINS:
        bins //= 2
    return bins


@dataclass(frozen=True)
class Grid:
    """Bins over `n` samples: every `period` samples are cut into `parts` bins, evenly."""

    n: int
    period: int = 1
    parts: int = 1

    @classmethod
    def dyadic(cls, n: int, max_bins: int | None) -> "Grid":
        """The finest grid within `max_bins` whose bins are blocks of the blocking method."""
        width = 1 if max_bins is None else -(-n // max_bins)
        return cls(n, 1 << (width - 1).bit_length())

    @classmethod
    def of_blocks(cls, n: int, n_blocks: int, max_bins: int | None) -> "Grid":
        """A grid on which `n_blocks` even blocks are whole numbers of bins."""
        if max_bins is None or n <= max(max_bins, n_blocks):
            return cls(n)
        return cls(n, n, n_blocks * max(max_bins // n_blocks, 1))

    @classmethod
    def dividing(cls, n: int, block_length: int, max_bins: int | None, min_parts: int) -> "Grid":
        """A grid on which a block is a whole number of bins: `min_parts` if it can hold them."""
        if max_bins is None or n <= max_bins:
            return cls(n)
        return cls(n, block_length, max(block_length * max_bins // n, min(min_parts, block_length)))

    def resolving(self, length: float) -> "Grid":
        """A grid at least as fine, with 32 bins or more to `length` samples if they fit."""
        return Grid(self.n, min(int(self.width), max(int(length / 32), 1)))

    @property
    def width(self) -> float:
        """Samples per bin."""
        return self.period / self.parts

    @property
    def size(self) -> int:
        """The number of bins."""
        return self.bin_of(self.n - 1) + 1

    def bin_of(self, index: int) -> int:
        return ((index + 1) * self.parts - 1) // self.period

    def edges(self, start: int, stop: int) -> Ints:
        """Edges of the bins that meet the samples `start:stop`, counted from `start`."""
        bins = np.arange(self.bin_of(start), self.bin_of(stop - 1) + 2, dtype=np.int64)
        return np.clip(bins * self.period // self.parts, start, stop) - start
