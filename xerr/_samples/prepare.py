"""The steps from a user's data to `Samples`, in their order."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from math import prod
from typing import Any, NamedTuple

import xarray as xr

from xerr._chunked.arrays import SampleArrays
from xerr._kernels.reducing.grid import MOST_BINS, automatic_bins
from xerr._kernels.testing.flags import Flag
from xerr._options import checks
from xerr._options.options import Dims, Options
from xerr._samples import decoding, discarding, groups, stored_summary, time_axis, weights
from xerr._samples.axes import laid_out
from xerr._samples.labels import aligned, require_dims, split_dims
from xerr._samples.samples import Samples
from xerr._samples.slow_mode import with_slow_mode

Data = xr.DataArray | xr.Dataset


class Source(NamedTuple):
    """The data of one simulation."""

    obj: Data
    dim: Dims
    # Series that go with each variable, such as the predictors of a regression.
    partners: Mapping[str, xr.DataArray] = {}


def prepare(
    source: Source,
    options: Options,
    settling: Callable[[SampleArrays], list[Any]] = discarding.step_means,
    share: bool = False,
) -> Samples:
    """`settling` gives the series by which `discard="auto"` judges a variable.

    Series that `share` a resampling, as those of `of_means` do, share their start.
    """
    obj, is_array = decoding.as_dataset(source.obj), isinstance(source.obj, xr.DataArray)
    if summary := stored_summary.recognised(obj):
        samples = summary.samples(obj, source.dim, options)
        samples = with_slow_mode(replace(samples, is_array=is_array), obj)
        return _with_bins(samples, int(summary.attrs["max_bins"]) or MOST_BINS)

    stored_summary.refuse_unmarked(obj, source.dim)
    dims = split_dims(obj, source.dim, options.chain_dim)
    obj, partners, options = aligned(obj, source.partners, options)
    require_dims(obj, "chain_dim", [] if options.chain_dim is None else [options.chain_dim])
    by_duration = weights.is_duration(obj, options)
    obj, weight, is_log = weights.split_off(obj, dims[0], options)

    skipped = discarding.common_count(options.discard, obj, dims[0])
    kept = {dims[0]: slice(skipped, None)}
    obj, grouping = groups.split_off(obj.isel(kept), dims[0], options.by, kept)
    weight = None if weight is None else weight.isel(kept, missing_dims="ignore")
    partners = [own.isel(kept, missing_dims="ignore") for own in partners]
    flags = time_axis.flags(obj, dims[0])
    if by_duration and flags & Flag.uneven_steps:  # then its long steps are no holes
        flags = 0
    elif weight is not None and dims[0] in weight.dims:
        flags &= ~Flag.uneven_steps.value

    samples = laid_out(obj, dims, options, weight, is_log, partners)
    samples = replace(samples, is_array=is_array, flags=flags)
    samples = discarding.cut(samples, obj, skipped, settling, share or options.of_means is not None)
    samples = with_slow_mode(samples, obj)
    if dims[1:]:  # the average at each step skips what is missing
        samples = discarding.without_skipping(samples)
    if grouping is not None:
        samples = groups.grouped(samples, grouping)
    return _with_bins(samples, MOST_BINS)


def _with_bins(samples: Samples, most: int) -> Samples:
    """The largest variable decides, so that the others do not change its numbers."""
    if not checks.is_auto(samples.options.max_bins):
        return samples
    n_series = max(
        prod(own.arrays.shape[: len(own.dims)]) * own.arrays.shape[-2]
        for own in samples.variables.values()
    )
    return samples.with_options(max_bins=min(automatic_bins(n_series, samples.n), most))


def sampling_dim(obj: xr.Dataset | xr.DataArray, dim: Dims) -> Hashable:
    """For a statistic that needs the times, which a summary has not."""
    if stored_summary.recognised(obj := decoding.as_dataset(obj)):
        raise ValueError("This needs the samples, and a summary holds only sums of their powers.")
    return split_dims(obj, dim, None)[0]
