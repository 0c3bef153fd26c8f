"""Quantiles: the share of samples below one is a mean, and its error is mapped back to values."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked import ranks
from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import Samples, elementwise
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._samples.samples import Inputs, Sampled

DIM = "quantile"


class Quantiles:
    """Those of every series, along a last dimension `DIM`."""

    def __init__(self, inputs: Inputs, q: Floats, pointwise: tuple[Hashable, ...]) -> None:
        self.q, self.knots, self.values, shares = q, {}, {}, {}
        for name, (dims, data, attrs) in inputs.variables.items():
            samples, level = Samples.of(data), None
            if inputs.is_weighted:
                reduction = Reduction(Grid.dyadic(inputs.n, 16))
                level = apply(_level, [samples], reduction, {"": ((), float)})[""][..., None, None]
            knots, samples = ranks.knots(samples, level, q)
            self.knots[name] = knots = knots[..., 0]
            probabilities = q.reshape(*[1] * len(dims), -1)
            self.values[name] = elementwise(
                partial(_exact, inputs.is_weighted), knots, probabilities
            )
            samples = samples.map(itemgetter((..., None, slice(None), slice(None))))
            known = [self.values[name][..., None, None]]
            if samples.is_lazy and samples.values.numblocks[-2:] != (1, 1):
                samples, known = read_again(samples, *known)
            samples = samples.changed(_is_below, *known, dtype="f4")
            shares[name] = Sampled((*dims, DIM), samples.plain(), attrs)
        self.shares = inputs.replaced(shares, {DIM: xr.Variable(DIM, q)}, pointwise)

    def fields(self, name: Hashable, of_share: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
        """Those of the quantiles, from what an estimator found for the shares below them."""
        dims, knots = of_share[""].dims, self.knots[name]
        q, error = self.q.reshape(*[1] * (len(dims) - 1), -1), of_share["error"].data
        width = elementwise(_half_width, *(of_share[key].data for key in ("low", "", "high")))
        flags = of_share["flags"].data
        value = elementwise(_where_known, self.values[name], of_share[""].data)
        own = {"": value, "error": elementwise(_error, knots, q, error, value)}
        for key, side in ("low", -1), ("high", 1):
            own[key] = elementwise(partial(_end, side), knots, q, width, value)
        own["flags"] = elementwise(_flags, flags, q, error, own["error"], dtype=np.uint16)
        found = dict(of_share) | {key: xr.Variable(dims, v) for key, v in own.items()}
        slope = -xr.Variable(dims, elementwise(_ratio, own["error"], error))
        if "bias" in found:
            found["bias"] = slope * found["bias"]
        if "replicates" in found:
            found["replicates"] = found[""] + slope * (found["replicates"] - of_share[""])
        return found

    def linear(self, estimate: Callable[[Inputs], Mapping[Hashable, Any]]) -> Inputs:
        """Series whose means are the quantiles, with their errors. `estimate` gives fields."""
        found, variables = estimate(self.shares), {}
        for name, (dims, data, attrs) in self.shares.variables.items():
            share, own = found[name][0], self.fields(name, found[name][0])
            slope = elementwise(_ratio, own["error"].data, share["error"].data)
            line = (array[..., None, None] for array in (own[""].data, share[""].data, slope))
            samples, known = read_again(Samples.of(data), *line)
            variables[name] = Sampled(dims, samples.changed(_tangent, *known).plain(), attrs)
        return self.shares.replaced(variables)


def _level(summary: Summary) -> Fields:
    return {"": Pooled(summary, skipna=True).level}


def _each(function: Callable[..., Floats], knots: Any, q: Floats) -> Floats:
    """The last axis of `q` is for one series, whose knots have length 1 there."""
    q = np.broadcast_to(q, (*knots.shape[:-1], q.shape[-1]))
    found = [
        function(own, row) for own, row in zip(knots.flat, q.reshape(-1, q.shape[-1]), strict=True)
    ]
    return np.reshape(found, q.shape)


def _exact(is_weighted: bool, knots: Any, q: Floats) -> Floats:
    return _each(lambda own, row: own.quantiles(row, is_weighted), knots, q)


def _between(knots: Any, q: Floats) -> Floats:
    return _each(lambda own, row: own.between(row), knots, q)


def _is_below(x: Any, value: Floats) -> Floats:
    return np.where(np.isnan(x), np.nan, x <= value)


def _half_width(low: Floats, share: Floats, high: Floats) -> Floats:
    """The shorter arm. A long arm allows for an unknown share, and this one is known."""
    return np.minimum(abs(share - low), abs(high - share))


def _where_known(value: Floats, share: Floats) -> Floats:
    return np.where(np.isnan(share), np.nan, value)


def _error(knots: Any, q: Floats, error: Floats, value: Floats) -> Floats:
    """Half the range that one error of the share spans; among ties, a quarter of twice that."""
    ends = _between(knots, np.concatenate([q + k * error for k in (-2, -1, 1, 2)], axis=-1))
    far, low, high, further = np.split(ends, 4, axis=-1)
    found = np.where(high > low, (high - low) / 2, (further - far) / 4)
    is_extreme = (q % 1 == 0) & (np.diff(_between(knots, np.array([0.0, 1.0]))) > 0)
    return np.where(is_extreme | ~np.isfinite(found + value), np.nan, found)


def _end(side: int, knots: Any, q: Floats, width: Floats, value: Floats) -> Floats:
    found = side * np.maximum(side * _between(knots, q + side * width), side * value)
    return np.where(np.isnan(_error(knots, q, width, value)), np.nan, found)


def _flags(flags: Any, q: Floats, of_share: Floats, error: Floats) -> Any:
    is_beyond = (np.minimum(q, 1 - q) <= 2 * of_share) & (error != 0)  # the tail is hardly visited
    flags = np.where(error == 0, flags | Flag.constant, flags & ~np.uint16(Flag.constant))
    is_odd = np.isnan(error) & ~is_beyond & ~np.isnan(of_share)
    return flags | Flag.too_short * is_beyond | Flag.nonfinite * is_odd


def _ratio(error: Floats, of_share: Floats) -> Floats:
    return np.where(error == 0, 0, error / of_share)


def _tangent(is_below: Any, value: Floats, share: Floats, slope: Floats) -> Floats:
    return value - slope * (is_below - share)
