"""The slope of each series along its time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Unpack

import dask.array as da
import numpy as np
import xarray as xr

from xerr._engine.attributes import of_difference
from xerr._engine.evaluation import Evaluation
from xerr._engine.public import analysis
from xerr._engine.report import Estimates, Report
from xerr._engine.run import run
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.series import Series, for_all
from xerr._kernels.testing.flags import Flag
from xerr._methods.choice import chosen
from xerr._options.options import Dims, Options, WithMethod
from xerr._samples import decoding, time_axis
from xerr._samples.prepare import Data, Source, sampling_dim
from xerr._statistics.cycle import Cycle, phase_of
from xerr._statistics.regression import Regression

_TILTED = 2**0.5  # times the error: the cycle then adds more to the variance than the noise does


@dataclass(frozen=True, eq=False)
class Trend(Regression):
    name: ClassVar = "trend"
    per: str | None = ""  # the unit of time: "" for a sample, and None if it is unknown

    @property
    def labels(self) -> Mapping[str, xr.Variable]:
        return {}  # the slope alone

    def units(self, units: str | None) -> str | None:
        if not units or self.per is None:
            return None
        return f"{of_difference(units)}/{self.per}" if self.per else of_difference(units)

    def evaluate(self, report: Report, summary: Summary) -> Evaluation:
        return _OfSlopes(self, report, summary)


class _OfSlopes(Evaluation):
    """A cycle in the residuals tilts the line, which is flagged where it widens the error."""

    def __init__(self, statistic: Statistic, report: Report, summary: Summary) -> None:
        super().__init__(statistic, report, summary)
        if self.counts.shape[1] == 1:
            # Without a cycle, the linear part is a multiple of the residuals, and has their fit.
            cyclic = [own.select(i) for own in self.watched[0] if (i := self._cyclic(own)).size]
            self.watched = [self.parts + cyclic]

    def _linear_part(self) -> tuple[Floats, Floats, list[Series]]:
        """Scaled, the residuals have the error of the slope, and show it twice as precisely.

        That does not hold for a cycle, whose ends the lever weighs, so such series keep their own
        linear part.
        """
        pooled, slopes, residuals = self.pooled, self._gradient(), self._term(0)
        own, own_variance = self._combined(slopes)
        gain = np.sqrt(_squares(own) / _squares(residuals))
        bins = residuals * gain[:, None, None]
        variance = gain**2 * pooled.variance(np.ones((1, gain.size)))
        if bins.shape[1] > 1:  # each chain keeps its own slope
            n = np.maximum(self.counts.sum(-1, keepdims=True), 1)
            bins += self.counts * ((own - bins).sum(-1, keepdims=True) / n)
        parts = pooled.series(bins, variance)
        has_lines = for_all(lambda part: part.spectrum.has_lines, parts, np.zeros(gain.size, bool))
        self.is_cyclic = has_lines | (pooled.fluctuates & ~(gain > 0))
        if (is_own := has_lines | ~(gain > 0)).any():
            bins[is_own], variance[is_own] = own[is_own], own_variance[is_own]
        if self.is_cyclic.any():
            parts = pooled.series(bins, variance)
        return slopes, bins, parts

    def _cyclic(self, series: Series) -> Ints:
        return np.flatnonzero(self.is_cyclic[series.rows])

    def estimates(self, block_length: Floats, kept: Bools | None = None) -> Estimates:
        found = super().estimates(block_length, kept)
        if self.is_cyclic.any():
            # Without the cycle's ends, the error would be the residuals' times the mean lever.
            own, of_residuals = map(self._relative_error, (self.parts, self.watched[0]))
            found.flags = found.flags | Flag.drift * (own > _TILTED * of_residuals)
        return found

    def _relative_error(self, batches: list[Series]) -> Floats:
        """In units of the bins' scatter, and NaN for a series without a cycle."""
        found = np.full(self.is_cyclic.size, np.nan)
        for series in batches:
            if (i := self._cyclic(series)).size:
                scatter = np.linalg.norm(series.deviations[i], axis=-1)
                found[series.rows[i]] = series.error[i] / scatter
        return found


def _squares(bins: Floats) -> Floats:
    return np.einsum("scb,scb->s", bins, bins)


@analysis
def trend(
    obj: Data, dim: Dims = "time", *, cycle: Cycle = None, **options: Unpack[WithMethod]
) -> xr.Dataset:
    """The least-squares slope, with an error that accounts for autocorrelation in the residuals.

    It is per unit of the coordinate `dim`: per year for dates, per second for durations, and per
    sample where there is none. Chains share one slope, but each has its own offset. Chunked data
    are read twice.

    Parameters
    ----------
    cycle : "year", "day", duration or float, optional
        Also fit a periodic term of any smooth shape. Without it, a seasonal cycle tilts the line
        and widens its error. A number is the period in the units of a numeric coordinate.
    of_means : callable, optional
        A function of the slopes, such as their average over a region.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap`, with the slope as ``m``. The flag ``drift`` says that the
        samples do not follow a straight line, which includes a cycle that tilts it.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> year = np.arange(1200)
    >>> x = 0.01 * year + np.random.default_rng(0).normal(size=year.size)
    >>> result = xerr.trend(xr.DataArray(x, {"time": year}, name="x"), rng=1)
    >>> print(f"{result.x:.3f} +- {result.x_error:.4f}")
    0.010 +- 0.0001
    """
    dataset, along = decoding.as_dataset(obj), sampling_dim(obj, dim)
    per: str | None
    if (clock := time_axis.clock(dataset, along)) is None:
        chunks = next(
            (v.chunksizes[along] for v in dataset.values() if along in v.chunksizes), None
        )
        n = dataset.sizes[along]
        times = np.arange(float(n)) if chunks is None else da.arange(float(n), chunks=(chunks,))
        per = ""
    else:
        times, per = clock.times / (clock.year or 1), "year" if clock.year else clock.units
    phase, n_harmonics = phase_of(obj, dim, cycle)
    source = Source(obj, dim, {"the time": xr.DataArray(times, dims=[along]), **phase})
    statistic = Trend(("time",), n_harmonics, per)
    return run(source, statistic, chosen(options), Options.of(options), cycle=cycle)
