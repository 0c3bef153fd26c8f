"""One series as the estimators see it: bins of deviations from its mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from math import sqrt

import numpy as np

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.long_run import LongRun, long_runs


@dataclass
class Series:
    """The bins of one series, chain after chain."""

    deviations: Floats  # Σ(x − mean) over each bin
    counts: Floats
    chains: tuple[int, ...]  # bins in each chain
    width: float  # samples in a full bin
    n: float  # samples in all
    variance: float  # of single samples
    _fit: LongRun | None = None

    @property
    def fit(self) -> LongRun:
        # Not `cached_property`, which on Python 3.11 lets one thread in at a time.
        if self._fit is None:
            (self._fit,) = long_runs(self.deviations[None], self.chains)
        return self._fit

    @property
    def error(self) -> float:
        """The calibrated standard error of the mean."""
        return sqrt(self.fit.power * self.deviations.size) / self.n

    @property
    def tau(self) -> float:
        """The calibrated integrated autocorrelation time, in samples."""
        return self.tau_given(self.error)

    def tau_given(self, error: float) -> float:
        """The τ that makes `error` the standard error of the mean."""
        return self.n * error**2 / (2 * self.variance) if self.variance > 0 else np.nan

    def split(self, values: Floats) -> list[Floats]:
        """Values that are given per bin, as one array for each chain that has any."""
        return [
            part for part in np.split(values, np.cumsum(self.chains[:-1], dtype=int)) if part.size
        ]


def fit_together(many: Iterable[Series]) -> None:
    """Make the fits of many series now. In bulk they vectorise, and free the GIL for long."""
    for chains, group in groupby(many, key=lambda series: series.chains):
        alike = list(group)
        # np.stack would hand over the GIL after every row, and wait to get it back.
        rows = np.frombuffer(bytearray().join(series.deviations.data for series in alike))
        fits = long_runs(rows.reshape(len(alike), -1), chains)
        for series, fit in zip(alike, fits, strict=True):
            series._fit = fit


def coarse_series(
    deviations: Floats, counts: Floats, chains: tuple[int, ...], width: float, tau: float
) -> Series:
    """A series known by its bins alone. Its samples' variance is the one that `tau` implies."""
    n = counts.sum()
    series = Series(deviations, counts, chains, width, n, (deviations**2).sum() / n)
    if counts.max() > 1 and tau > 0:
        series.variance = series.n * series.error**2 / (2 * tau)
    return series


def even_edges(size: int, n_blocks: int) -> Ints:
    """Edges of `n_blocks` blocks whose lengths differ by one at most."""
    return np.arange(n_blocks + 1, dtype=np.int64) * size // n_blocks


def block_sums(values: Floats, edges: Ints) -> Floats:
    """Sums between edges that span the last axis. Blocks may be empty."""
    filled = edges[1:] > edges[:-1]
    sums = np.zeros((*values.shape[:-1], filled.size))
    sums[..., filled] = np.add.reduceat(values, edges[:-1][filled], axis=-1)
    return sums
