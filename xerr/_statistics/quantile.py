"""Quantiles: the share of samples above one is a mean, and its error is mapped back to values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._chunked import ranks
from xerr._chunked.apply import Fields
from xerr._chunked.arrays import SampleArrays, elementwise, packed
from xerr._chunked.second_read import read_again
from xerr._engine.evaluation import Evaluation
from xerr._engine.public import analysis
from xerr._engine.report import Estimates, Report
from xerr._engine.run import run
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Floats
from xerr._kernels.linear.errors import add_up
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._methods.choice import chosen
from xerr._methods.method import Method
from xerr._options.options import Dims, Options, WithMethod
from xerr._samples.prepare import Data, Source

# What is known of each series: its quantile function, the probability, and the quantile.
_PILOT = np.dtype([("knots", object), ("q", float), ("value", float)])


@dataclass(frozen=True, eq=False)
class Quantile(Statistic):
    name: ClassVar = "quantile"
    is_linear: ClassVar = True
    angles: ClassVar = "spread"
    q: Floats = field(default_factory=lambda: np.array(0.5))  # with one axis or none

    @property
    def labels(self) -> Mapping[str, xr.Variable]:
        return {"quantile": xr.Variable(("quantile",) * self.q.ndim, self.q)}

    def units(self, units: str | None) -> str | None:
        return units

    def prepare(self, arrays: SampleArrays) -> SampleArrays:
        q = self.q.reshape(
            *[1] * (arrays.ndim - 2 - arrays.n_averaged - self.q.ndim),
            *self.q.shape,
            *[1] * (arrays.n_averaged + 2),
        )
        arrays = replace(arrays, others=(q,))
        if prod(arrays.shape[-2:]) <= ranks.SHORT and not arrays.n_averaged:
            return replace(arrays, when_whole=self._is_above)  # sorted in the task that analyses it
        return self._is_above(arrays)

    def _is_above(self, arrays: SampleArrays) -> SampleArrays:
        (q,), arrays = arrays.others, replace(arrays, others=())
        knots = ranks.knots(arrays, np.atleast_1d(self.q))
        pilot = elementwise(partial(_pilot, arrays.is_weighted), knots, q, dtype=_PILOT)
        arrays, (value,) = read_again(arrays, elementwise(_value, pilot))
        return replace(
            arrays.changed(partial(_exceeds, arrays.is_spoilt_by_inf), value, dtype="f4"),
            centre=pilot,
        )

    def finalize(self, means: Any, centre: Any) -> Any:
        return means[0]  # the share, less a constant: only its changes are used

    def evaluate(self, report: Report, summary: Summary) -> Evaluation:
        return _OfShares(self, report, summary)


class Median(Quantile):
    name = "median"

    @property
    def labels(self) -> Mapping[str, xr.Variable]:
        return {}


def _pilot(is_weighted: bool, knots: Any, q: Floats) -> Any:
    knots, q = np.broadcast_arrays(knots, q)
    values = [
        own.quantile(p, is_weighted) for own, p in zip(knots.flat, q.ravel().tolist(), strict=True)
    ]
    return packed(
        {"knots": knots, "q": q, "value": np.reshape(np.array(values, float), q.shape)}, q.shape
    )


def _value(pilot: Any) -> Floats:
    return pilot["value"]


def _exceeds(is_spoilt_by_inf: bool, x: Any, value: Floats) -> Floats:
    # NumPy keeps the order of `x` in memory for a result that is made from it alone.
    found = np.empty_like(x, "f4", shape=np.broadcast_shapes(x.shape, value.shape))
    np.greater(x, value, out=found)
    if (is_odd := ~np.isfinite(x) if is_spoilt_by_inf else np.isnan(x)).any():
        np.copyto(found, x, "unsafe", where=is_odd)
    return found


class _OfShares(Evaluation):
    """The shares of the samples above the quantiles."""

    def fields(self, found: Estimates) -> Fields:
        found.value = self.pooled.mean
        share = self.report(found)
        # The shorter arm. A long arm allows for an unknown share, and this one is known.
        width = np.minimum(abs(share[""] - share["low"]), abs(share["high"] - share[""]))
        value, q = self._quantiles(), self.pooled.centre["q"]
        (error, wide), (_, low), (_, high) = self._spanned(np.array([share["error"], width]))
        # The quantile may lie in a tail that the run has hardly visited.
        is_beyond = (np.minimum(q, 1 - q) <= 2 * share["error"]) & (error != 0)
        flags = np.where(
            error == 0, share["flags"] | Flag.constant, share["flags"] & ~Flag.constant.value
        )
        flags |= Flag.too_short * is_beyond
        flags |= Flag.nonfinite * (np.isnan(error) & ~is_beyond & ~np.isnan(share["error"]))
        slope = np.where(error == 0, 0, error / share["error"])
        fields = share | {"": value, "error": error, "flags": flags, "bias": slope * share["bias"]}
        fields["low"] = np.where(np.isnan(wide), np.nan, np.minimum(low, value))
        fields["high"] = np.where(np.isnan(wide), np.nan, np.maximum(high, value))
        if "replicates" in share:
            fields["replicates"] = (value + slope * (share["replicates"].T - share[""])).T
        return fields

    def tangent(self) -> tuple[Floats, Floats]:
        of_share = add_up(self.parts, self.value.size, Method().measure)[0].error
        (error,), _, _ = self._spanned(of_share[None])
        return self._quantiles(), np.where(error == 0, 0, error / of_share)

    def _quantiles(self) -> Floats:
        return np.where(self.pooled.is_finite, self.pooled.centre["value"], np.nan)

    def _spanned(self, widths: Floats) -> tuple[Floats, Floats, Floats]:
        """Half the range of values within each width of the probability, and its two ends.

        Among ties, it is a quarter of the range within twice that width.
        """
        pilot = self.pooled.centre
        places = (pilot["q"] + np.multiply.outer([-2, -1, 1, 2], widths)).reshape(-1, pilot.size)
        places = np.vstack([places, np.zeros(pilot.size), np.ones(pilot.size)]).T.copy()
        found = np.array([own.between(q) for own, q in zip(pilot["knots"], places, strict=True)]).T
        far, low, high, further = found[:-2].reshape(4, *widths.shape)
        half = np.where(high > low, (high - low) / 2, (further - far) / 4)
        is_extreme = (pilot["q"] % 1 == 0) & (found[-1] > found[-2])
        return (
            np.where(is_extreme | ~np.isfinite(half + self._quantiles()), np.nan, half),
            low,
            high,
        )


@analysis
def quantile(
    obj: Data, q: ArrayLike, dim: Dims = "time", **options: Unpack[WithMethod]
) -> xr.Dataset:
    """Quantiles of each series, with error bars. They equal NumPy's, but need little memory.

    The error follows from the standard error of the fraction of samples below the quantile. With
    weights, a quantile is NumPy's ``method="inverted_cdf"``. Chunked series of more than 65,536
    samples are read four times.

    Parameters
    ----------
    q : float or sequence of float
        The probabilities, from 0 to 1.
    of_means : callable, optional
        A function of the quantiles, such as the difference of two.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap`, along ``quantile``. As in xarray, that is a scalar coordinate
        for a scalar `q`.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> x = xr.DataArray(np.random.default_rng(0).random(40_000), dims="time", name="x")
    >>> result = xerr.quantile(x, [0.1, 0.8], rng=1)
    >>> print(result.x.values.round(1), result.x_error.values[1].round(3))
    [0.1 0.8] 0.002
    """
    given = np.asarray(q)
    is_real = given.dtype.kind in "iuf" and given.ndim < 2 and given.size
    if not is_real or not ((given >= 0) & (given <= 1)).all():
        raise ValueError(f"q must be one or more probabilities, from 0 to 1; got {q!r}.")
    return run(
        Source(obj, dim), Quantile(given.astype(float)), chosen(options), Options.of(options)
    )
