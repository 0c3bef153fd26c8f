"""The error from the integrated autocorrelation."""

from dataclasses import dataclass
from typing import ClassVar

from xerr._kernels.arrays import Floats
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.series import Series
from xerr._kernels.spectra.windows import WINDOWS, integrate, window_grid
from xerr._methods.method import Method
from xerr._options import checks


@dataclass(frozen=True, kw_only=True)
class Gamma(Method):
    name: ClassVar = "gamma"
    window: str | int = "auto"

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        checks.window("window", self.window, WINDOWS, n)
        return window_grid(n, self.window, max_bins)

    def tau(self, series: Series) -> Floats:
        return series.tau(self.measure(series).error)

    def measure(self, series: Series) -> Error:
        if self.window == "auto":
            return super().measure(series)
        return Error(*integrate(series, self.window))
