"""The delete-one-block jackknife."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from xerr._kernels.arrays import Floats, Ints, alike, block_sums, even_edges
from xerr._kernels.linear.errors import Error
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.resampling import batches, intervals
from xerr._kernels.series import Series
from xerr._methods.method import Evaluate, Method, Replicates
from xerr._options import checks

# Automatic blocks number a power of two up to this, and are repeated to fill it. The shape of a
# lazy result is then known beforehand, and series with different blocks can be combined.
_SLOTS = 1024


@dataclass(frozen=True, kw_only=True)
class Jackknife(Method):
    name: ClassVar = "jackknife"
    own_fields: ClassVar = ("bias", "block_length")
    n_blocks: int | None = None  # None is automatic
    bias_correction: bool = False

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"n_blocks": self.n_blocks or "auto"}

    def grid(self, n: int, n_chains: int, max_bins: int | None) -> Grid:
        if self.n_blocks is None:
            return Grid.dyadic(n, max_bins)
        checks.at_most_n("n_blocks", self.n_blocks, n * n_chains)
        return Grid.of_blocks(n, self.n_blocks, max_bins)

    def n_replicates(self, n_chains: int) -> int:
        return self.n_blocks or _SLOTS

    @property
    def has_fixed_blocks(self) -> bool:
        return self.n_blocks is not None

    def measure(self, series: Series) -> Error:
        if self.n_blocks is not None or series.size < 2:
            return super().measure(series)
        # A combination of means can be slower than any of them, or faster than the slowest.
        count = _power_of_two(batches.automatic_n_blocks(series), series.size)
        error, dof = batches.corrected_error(series, count)
        return Error(error, dof, series.n / count, too_short=count == 2)

    def choose_block_length(self, series: Series) -> Floats | float:
        if self.n_blocks is not None:
            return 0.0
        return series.width * series.size / batches.automatic_n_blocks(series)

    def resample(self, series: Series, block_length: Floats) -> Replicates:
        found = []
        for count, rows in alike(self._count(series, block_length)):
            sums, counts = series.select(rows).blocks(even_edges(series.size, count))
            n_left = counts.sum(-1, keepdims=True) * (1 - 1 / count)
            shifts = -batches.equalise(sums, counts) / n_left
            found.append((rows, self._replicates(shifts, counts)))
        return Replicates.joined(found, len(series.rows), self.n_replicates(1))

    def resample_samples(
        self, evaluate: Evaluate, series: Series, block_length: Floats
    ) -> Replicates:
        edges = even_edges(series.size, self._count(series, block_length).item())
        counts = block_sums(series.counts, edges)
        shifts = evaluate(np.r_[:start, stop : edges[-1]] for start, stop in pairwise(edges))
        # Weighted, so that a mean has no bias although the blocks are not quite equal.
        return self._replicates(shifts * (series.n - counts) / (series.n - counts.mean()), counts)

    def _count(self, series: Series, block_length: Floats) -> Ints:
        if self.n_blocks is not None:
            return np.full(len(series.rows), min(self.n_blocks, series.size))
        return _power_of_two(series.size * series.width / block_length, series.size)

    def _replicates(self, shifts: Floats, counts: Floats) -> Replicates:
        """Fill the slots, at a scale that leaves the error and the bias as they are."""
        size, slots = counts.shape[1], self.n_replicates(1)
        if size < slots:
            copies, ratio = slots // size, (size - 1) / (slots - 1)
            mean = shifts.mean(-1, keepdims=True)
            once = (shifts - mean) * np.sqrt(ratio * slots / (copies * size)) + mean * ratio
            shifts = np.empty((len(once), slots))
            shifts[:, : copies * size].reshape(len(once), copies, size)[:] = once[:, None]
            shifts[:, copies * size :] = mean * ratio
        n_filled = np.count_nonzero(counts, axis=-1)
        return Replicates(shifts, counts.sum(-1) / n_filled, n_filled)

    def conclude(self, linear: Error, replicates: Replicates, level: float) -> Error:
        shifts, length, n_blocks = replicates
        count, mean, spread, _ = intervals.describe(shifts)
        slots = shifts.shape[1]
        mean[count < slots] = np.nan
        bias, plain = mean * (slots - 1), spread * (slots - 1) / np.sqrt(slots) + 0 * mean
        by_linear = (self.n_blocks is None) & (linear.error > 0)
        error = np.where(by_linear, linear.error, np.where(n_blocks >= 2, plain, np.nan))
        too_short = linear.too_short | (~(n_blocks > 2) & (~by_linear | (plain == 0)))
        if self.keep_replicates:
            factor = np.sqrt(slots - 1) * np.where(plain > 0, error / plain, 1)
            shifts = (shifts - mean[:, None]) * factor[:, None] + bias[:, None]
        dof = np.where(by_linear, linear.dof, n_blocks - 1)
        return linear._replace(
            error=error,
            block_length=np.where(by_linear, np.fmax(length, linear.block_length), length),
            too_short=too_short,
            ends=intervals.student(error, dof, level),
            bias=bias,
            correction=np.where(self.bias_correction & (n_blocks >= 2), -bias, 0),
            shifts=shifts,
        )


def _power_of_two(n_blocks: Floats, size: int) -> Ints:
    """The nearest one that `size` bins and the slots allow."""
    most = min(size, _SLOTS).bit_length() - 1
    return 1 << np.maximum(np.minimum(np.log2(n_blocks).round(), most), 1).astype(np.int64)


def configured(n_blocks: Any, bias_correction: bool, keep_replicates: bool) -> Method:
    count = checks.count("n_blocks", n_blocks, 2)
    return Jackknife(
        n_blocks=count, bias_correction=bool(bias_correction), keep_replicates=bool(keep_replicates)
    )
