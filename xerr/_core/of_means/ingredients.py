"""Condense one series to the row of numbers that a function of means needs of it."""

from dataclasses import dataclass

import numpy as np

from xerr._core.method import Bins
from xerr._core.verdict import Verdict
from xerr._kernels.arrays import Bools, Floats
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record
from xerr._kernels.stability import stability

_MAX_BINS = 1024  # each costs two calls of the function
SCALARS = ("mean", "n", "flags", "tau", "drift", "chains", "block_length", "n_blocks")


@dataclass(frozen=True)
class Ingredients:
    """A row holds `SCALARS`, the replicates' shifts, each bin's part in the mean, and counts."""

    verdict: Verdict
    grid: Grid
    n_chains: int
    factor: int  # bins of the grid in one coarse bin

    @classmethod
    def on(cls, grid: Grid, n_chains: int, verdict: Verdict, coarsen: bool) -> "Ingredients":
        per_chain = max(_MAX_BINS // n_chains, 16) if coarsen else None
        return cls(verdict, grid, n_chains, Grid.dyadic(grid.size, per_chain).period)

    @property
    def n_bins(self) -> int:
        return self.n_chains * -(-self.grid.size // self.factor)

    @property
    def width(self) -> int:
        return len(SCALARS) + self.verdict.n_replicates + 2 * self.n_bins

    def split(self, rows: Floats) -> list[Floats]:
        """Views of the scalars, shifts, parts and counts."""
        return np.split(rows, np.cumsum([len(SCALARS), self.verdict.n_replicates, self.n_bins]), -1)

    def __call__(
        self, record: Record, block: Floats | None = None, kept: Bools | None = None
    ) -> Floats:
        method, skipna = self.verdict.method, self.verdict.skipna
        row = np.zeros(self.width)
        scalars, shifts, parts, counts = self.split(row)
        scalars[:] = np.nan
        scalars[:3] = (
            record.mean if record.is_finite(skipna) else np.nan,
            record.n,
            record.flags(skipna),
        )
        counts[:] = self._coarsen(record.counts)
        if record.fluctuates(skipna):
            series = record.series()
            deviations, sizes, chains = record.bins(kept)
            length = np.nan if block is None else block[0]
            found = method.resample(
                deviations, Bins(sizes, chains, self.grid.width, record.n, length)
            )
            scalars[3:] = method.tau(series), *stability(series), found.block_length, found.n_blocks
            # A series that fills one block alone has no replicates; n_blocks says so.
            shifts[:] = np.nan_to_num(found.shifts[0])
            parts[:] = (
                self._coarsen(record.sums[:, 0] - record.moments[1] * record.counts) / record.n
            )
        return row

    def _coarsen(self, values: Floats) -> Floats:
        return np.add.reduceat(values, np.arange(0, self.grid.size, self.factor), axis=1).ravel()
