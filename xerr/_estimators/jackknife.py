"""The delete-one-block jackknife."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr

from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.estimate import Dims, OfMeans, Shared, Statistic, estimate
from xerr._core.method import Bins, Conclusion, Evaluate, Evidence, Method, Replicates, rescale
from xerr._kernels import batches, intervals
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.grid import Grid
from xerr._kernels.series import Series, block_sums, even_edges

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

    def choose_block_length(self, series: Series) -> float:
        if self.n_blocks is not None:
            return np.nan
        return series.width * series.counts.size / batches.automatic_n_blocks(series)

    def resample(self, deviations: Floats, bins: Bins) -> Replicates:
        edges = self._edges(bins)
        counts = block_sums(bins.counts, edges)
        sums = batches.equalise(block_sums(deviations, edges), counts)
        return self._replicates(-sums / (counts.sum() - counts.mean()), counts)

    def resample_samples(self, evaluate: Evaluate, bins: Bins) -> Replicates:
        edges = self._edges(bins)
        counts = block_sums(bins.counts, edges)
        shifts = evaluate(np.r_[:start, stop : edges[-1]] for start, stop in pairwise(edges))
        # Weighted, so that a mean has no bias although the blocks are not quite equal.
        return self._replicates(
            shifts * (counts.sum() - counts) / (counts.sum() - counts.mean()), counts
        )

    def _edges(self, bins: Bins) -> Ints:
        size = bins.counts.size
        if self.n_blocks is not None:
            return even_edges(size, min(self.n_blocks, size))
        return even_edges(size, _power_of_two(size * bins.width / bins.block_length, size))

    def _replicates(self, shifts: Floats, counts: Floats) -> Replicates:
        """Fill the slots, at a scale that leaves the error and the bias as they are."""
        size, slots = counts.size, self.n_replicates(1)
        if size < slots:
            mean, copies = shifts.mean(-1, keepdims=True), slots // size
            filled = np.zeros((*shifts.shape[:-1], slots))
            filled[..., : copies * size] = np.tile(shifts - mean, copies)
            ratio = (size - 1) / (slots - 1)
            shifts = filled * np.sqrt(ratio * slots / (copies * size)) + mean * ratio
        n_filled = int(np.count_nonzero(counts))
        return Replicates(shifts, counts.sum() / n_filled, n_filled)

    def conclude(self, evidence: Evidence) -> Conclusion:
        series, (shifts, length, n_blocks), level = evidence
        if not n_blocks >= 2:
            return Conclusion(np.nan, (np.nan, np.nan), too_short=True)
        shifts = rescale(shifts, np.sqrt(shifts.size - 1))
        error, bias = shifts.std(), shifts.mean()
        if self.n_blocks is None and series.variance > 0 and series.counts.size > 1:
            # A combination of means can be slower than any of them, or faster than the slowest.
            n_blocks = _power_of_two(batches.automatic_n_blocks(series), series.counts.size)
            plain, error = error, batches.corrected_error(series, n_blocks)
            length = max(length, series.n / n_blocks)
            shifts = (shifts - bias) * (error / plain if plain > 0 else 1) + bias
        ends = intervals.student(error, n_blocks - 1, level)
        correction = -bias if self.bias_correction else 0.0
        return Conclusion(error, ends, length, bias, correction, shifts, too_short=n_blocks == 2)


def _power_of_two(n_blocks: float, size: int) -> int:
    """The nearest one that `size` bins and the slots allow."""
    return 1 << max(min(round(np.log2(min(n_blocks, _SLOTS))), size.bit_length() - 1), 1)


@analysis
def jackknife(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    n_blocks: int | Literal["auto"] = "auto",
    bias_correction: bool = False,
    keep_replicates: bool = False,
    of_means: OfMeans = None,
    independent: Dims = (),
    chain_dim: Hashable | None = None,
    skipna: bool = True,
    confidence_level: float = 0.6827,
    max_bins: int | None = 16384,
) -> xr.Dataset:
    """Error bars and bias from the delete-one-block jackknife.

    The interval is Student's, for the number of blocks.

    Parameters
    ----------
    n_blocks : int or "auto", default "auto"
        A number gives the textbook jackknife; the number of samples gives the classical
        delete-one. "auto" makes the blocks long beside the slowest decay that it finds, takes
        the error from the statistic's linear part, and puts back the covariance lost at the
        blocks' edges.
    bias_correction : bool, default False
        Subtract the estimated bias from the estimate and its interval.
    keep_replicates : bool, default False
        Add ``m_replicates``, the sampling distribution: the delete-one values, spread out so that
        their standard deviation is the error. All series then share their blocks, except along
        `independent`.

    Returns
    -------
    {estimate}

    Examples
    --------
    A variance, as a function of two means:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> moments = xr.Dataset({"x": x, "x2": x**2})
    >>> result = xerr.jackknife(moments, of_means=lambda a: {"variance": a.x2 - a.x**2})
    >>> print(f"{result.variance:.1f} +- {result.variance_error:.2f}")
    4.0 +- 0.05
    """
    method = Jackknife(
        n_blocks=None
        if checks.is_auto(n_blocks)
        else checks.integer("n_blocks", n_blocks, 2, "'auto'"),
        bias_correction=bool(bias_correction),
        keep_replicates=bool(keep_replicates),
    )
    shared = Shared(
        dim, statistic, of_means, independent, chain_dim, skipna, confidence_level, max_bins
    )
    return estimate(obj, method, shared)
