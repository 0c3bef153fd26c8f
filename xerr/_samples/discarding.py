"""`discard`: leave out the start of each series."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import replace
from functools import reduce
from numbers import Integral, Real
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays, elementwise
from xerr._chunked.averaging import averaged
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._chunked.window import within
from xerr._kernels.reducing.grid import Grid, automatic_bins
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.settling import first_to_keep
from xerr._messages import listed
from xerr._options import checks
from xerr._samples import time_axis
from xerr._samples.angles import straightened
from xerr._samples.axes import along
from xerr._samples.labels import companion
from xerr._samples.samples import Sampled, Samples


def common_count(discard: Any, obj: xr.Dataset, dim: Hashable) -> int:
    """How many samples all series lose alike, which need not even be read."""
    if checks.is_time(discard):
        return _leaving_some(time_axis.n_before(discard, obj, dim), discard, obj.sizes[dim])
    return count(discard, obj.sizes[dim])


def count(discard: Any, n: int) -> int:
    if not isinstance(discard, Real):
        return 0
    # Rounded first, since 0.29 · 100 is just below 29.
    found = int(discard) if isinstance(discard, Integral) else int(round(float(discard) * n, 6))
    return _leaving_some(found, discard, n)


def _leaving_some(found: int, discard: Any, n: int) -> int:
    if found >= n > 0:
        raise ValueError(f"discard={discard} leaves none of the {n} samples.")
    return found


def step_means(arrays: SampleArrays) -> list[Any]:
    """The samples, or their plain mean at each step if some dimensions are averaged."""
    return [averaged(SampleArrays(arrays.values, n_averaged=arrays.n_averaged)).values]


def cut(
    samples: Samples,
    obj: xr.Dataset,
    skipped: int,
    settling: Callable[[SampleArrays], list[Any]],
    share: bool,
) -> Samples:
    """Record a start that was `skipped`, or mask one that differs from series to series."""
    options, discard = samples.options, samples.options.discard
    if checks.is_auto(discard):
        starts = {k: _settled(k, own, samples, settling) for k, own in samples.variables.items()}
    elif isinstance(discard, xr.DataArray | xr.Dataset):
        starts = {name: _given(discard, obj, samples.dim, name) for name in samples.variables}
    else:
        counts = dict.fromkeys(samples.variables, xr.Variable((), np.int64(skipped)))
        return samples if discard is None else replace(samples, discarded=counts)
    if share:
        apart = options.chain_dim, *options.independent, *options.pointwise
        starts = dict.fromkeys(starts, latest(starts, apart))
    for name, own in samples.variables.items():
        chains = [options.chain_dim] * own.has_chains
        starts[name] = latest({name: starts[name]}, (*own.dims, *own.averaged, *chains))

    def masked(name: Hashable, own: Sampled) -> SampleArrays:
        arrays, order = own.arrays, (*own.dims, *own.averaged, options.chain_dim, object())
        if isinstance(first := along(starts[name], order), da.Array):
            arrays, (first,) = read_again(arrays, first)
        return replace(arrays, values=within(arrays.values, first))

    return replace(without_skipping(samples).with_arrays(masked), discarded=starts)


def without_skipping(samples: Samples) -> Samples:
    """With `skipna=False`, a NaN must spoil its series even where later steps add NaN to skip."""
    if samples.skipna:
        return samples

    def spoilt(_: Hashable, own: Sampled) -> SampleArrays:
        arrays = replace(own.arrays, is_spoilt_by_inf=True)
        filled = [
            elementwise(_nan_as, array, np.full((1,) * array.ndim, np.inf))
            for array in arrays.inputs
        ]
        if arrays.weights is None:
            return replace(arrays, values=filled[0], others=tuple(filled[1:]))
        values = elementwise(_spoilt_by, filled[0], arrays.weights)
        weights = elementwise(_nan_as, arrays.weights, np.ones((1,) * arrays.ndim))
        return replace(arrays, values=values, weights=weights, others=tuple(filled[1:]))

    return replace(samples.with_arrays(spoilt), skipna=True)


def _nan_as(values: Any, filler: Any) -> Any:
    return np.where(np.isnan(values), filler, values)


def _spoilt_by(values: Any, weights: Any) -> Any:
    return np.where(np.isnan(weights), np.inf, values)


def _given(
    discard: xr.DataArray | xr.Dataset, obj: xr.Dataset, dim: Hashable, name: Hashable
) -> xr.Variable:
    """The start of each series of one variable."""
    if isinstance(discard, xr.Dataset):
        if name not in discard:
            raise ValueError(f"discard has counts for {listed(discard)}, but none for {name!r}.")
        discard = discard[name]
    _, start = companion(obj, "discard", discard)
    if foreign := [d for d in start.dims if d == dim or d not in obj.sizes]:
        raise ValueError(
            f"discard holds a count for each series, so it cannot lie along {listed(foreign)}."
        )
    if start.chunks is None and not ((start.values >= 0) & (start.values % 1 == 0)).all():
        raise ValueError("discard must hold counts of samples: whole numbers, and none negative.")
    return start.astype(np.int64)


def _settled(name: Hashable, own: Sampled, samples: Samples, settling: Callable) -> xr.Variable:
    """Where `equilibration` cuts each chain."""
    starts = []
    for series in settling(straightened(name, own)):
        n, max_bins = series.shape[-1], samples.options.max_bins
        if checks.is_auto(max_bins):
            max_bins = automatic_bins(series.size // n, n)
        chains, reduction = SampleArrays(series[..., None, :]), Reduction(Grid.dyadic(n, max_bins))
        starts.append(apply(_first_to_keep, [chains], reduction, {"": ((), np.int64)})[""])
    start = reduce(np.maximum, starts)
    if own.has_chains:
        return xr.Variable((*own.dims, samples.options.chain_dim), start)
    return xr.Variable(own.dims, start[..., 0])


def _first_to_keep(summary: Summary) -> Fields:
    return {"": first_to_keep(Pooled(summary, skipna=True))}


def latest(starts: Mapping[Hashable, xr.Variable], apart: Collection[Hashable]) -> xr.Variable:
    """The one start of each run, whose series differ along the dimensions not `apart`."""
    each = (start.max([d for d in start.dims if d not in apart]) for start in starts.values())
    return reduce(np.maximum, each)  # type: ignore[arg-type]
