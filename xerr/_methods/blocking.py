"""Blocking: the scatter between the means of long blocks."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from xerr._kernels.arrays import Ints, even_edges
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.resampling import batches, reblocking
from xerr._kernels.series import Series
from xerr._methods.batching import Batching
from xerr._methods.method import Method
from xerr._options import checks

_CRITERIA = ("auto", "jonsson", "lee", "plateau")


@dataclass(frozen=True, kw_only=True)
class Blocking(Method):
    name: ClassVar = "blocking"
    own_fields: ClassVar = ("block_length",)
    criterion: str = "auto"

    def measure(self, series: Series) -> Error:
        if self.criterion == "auto" or series.size < 2:
            count = batches.automatic_n_blocks(series).round().astype(np.int64)
            return Error(*batches.corrected_error(series, count), series.n / count)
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
