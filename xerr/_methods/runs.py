"""The scatter between independent runs."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xerr._kernels.arrays import Ints
from xerr._kernels.series import Series
from xerr._methods.batching import Batching


@dataclass(frozen=True, kw_only=True)
class Runs(Batching):
    name: ClassVar = "runs"

    def n_replicates(self, n_chains: int) -> int:
        if n_chains < 2:
            raise ValueError("runs needs a chain_dim with at least two runs along it.")
        return n_chains

    def edges(self, series: Series) -> Ints:
        return np.cumsum([0, *series.chains])
