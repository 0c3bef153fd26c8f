"""Read an archive once, and keep what any estimator needs of it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, Unpack

import dask
import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked import checksums
from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays
from xerr._chunked.reduction import Reduction
from xerr._chunked.window import within
from xerr._engine.attributes import check_free
from xerr._engine.public import analysis
from xerr._engine.result import evenly_chunked
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import MOST_BINS, Grid
from xerr._kernels.reducing.records import ORDER, Record, coarsened
from xerr._kernels.reducing.summary import Summary, merge
from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr._options import checks
from xerr._options.options import (
    Attrs,
    Binning,
    Chains,
    Dims,
    Discard,
    Gaps,
    Options,
    Weights,
)
from xerr._samples import angles
from xerr._samples import decoding as stored
from xerr._samples import stored_summary as summaries
from xerr._samples.labels import require_dims, split_dims
from xerr._samples.prepare import Data, Source, prepare
from xerr._samples.samples import Samples
from xerr._version import __version__

# These would make a reader mask or rescale the sums.
_OF_STORAGE = {
    "valid_range",
    "valid_min",
    "valid_max",
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
}
_LOADED = 1 << 30  # bytes of a previous summary that are read at the call


class OfSummaries(Weights, Discard, Chains, Gaps, Binning, Attrs):
    """What acts on single samples, and defaults for the questions to come."""


@analysis
def summarize(
    obj: Data, dim: Dims = "time", *, previous: Any = None, **options: Unpack[OfSummaries]
) -> xr.Dataset:
    """Reduce the samples to a small Dataset, which you can store and analyse instead of them.

    The estimators, `of_means`, `covariance`, `curvefit` and `combine` give the same results for a
    summary as for the samples, or raise an error if they need more. You can select it by label.

    Parameters
    ----------
    previous : Dataset or DataTree, optional
        A summary of the same run when it was shorter, with the same settings. Only what has been
        added is read, and at the call the last old chunks, which must not have changed.
    discard : int, optional
        The number of samples to leave out at the start.
    chain_dim : str, optional
        The default for later calls. Each chain is kept apart either way.

    Returns
    -------
    Dataset or DataTree
        Each variable along ``<dim>_summary`` in place of `dim`. It is lazy if `obj` is chunked.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> x = xr.DataArray(np.random.default_rng(0).normal(size=10**6), dims="time", name="x")
    >>> early = xerr.summarize(x[:600_000], max_bins=1024)
    >>> summary = xerr.summarize(x, previous=early, max_bins=1024)
    >>> print(summary.x.size, f"{summary.err.gamma().x_error:.3f}")
    4908 0.001
    """
    checked, dataset = Options.of(options), stored.as_dataset(obj)
    if not isinstance(checked.discard, Integral | None):
        raise ValueError(
            "summarize takes discard as a count, which stays the same as the run grows. "
            "For a start of each series' own, mask the samples with .where first."
        )
    if summaries.recognised(dataset):
        raise ValueError("This is a summary already. To update it, give it as previous.")
    if len(split_dims(dataset, dim, checked.chain_dim)) > 1:
        raise ValueError("summarize takes one dim. Average the other dimensions first.")
    require_dims(dataset, "chain_dim", [] if checked.chain_dim is None else [checked.chain_dim])
    samples = prepare(Source(obj, dim), replace(checked, chain_dim=None))
    if periodic := [k for k, v in samples.variables.items() if angles.periodic_range(k, v.attrs)]:
        raise ValueError(
            f"The angles {listed(periodic)} cannot be summed before their mean is known. "
            "Leave them out, or summarise their sines and cosines."
        )
    check_free(samples.rest, [along := summaries.record_dim(samples.dim)])
    first = str(
        stored.index_of(dataset.isel({samples.dim: slice(checked.discard, None)}), samples.dim)[0]
    )
    attrs = _settings(samples, checked, first)
    record = summaries.Stored(attrs, []).record
    old = (
        {}
        if previous is None
        else _old_rows(previous, samples, attrs, checks.is_auto(checked.max_bins))
    )

    variables = {}
    for name, (dims, arrays, own, *_) in samples.variables.items():
        earlier = old.get(name)
        new = arrays if earlier is None else _between(arrays, earlier.stop, np.inf)
        recent = arrays if earlier is None else _between(arrays, earlier.renewed, np.inf)
        extra = [
            checksums.of_last_stretch(recent),
            *([] if earlier is None else [earlier.rows, earlier.renewed]),
        ]
        task = partial(_packed, record, earlier.record if earlier else None)
        forms = {"": ((record.size,), float)}
        rows = apply(task, [new], Reduction(record.grid, ORDER), forms, extra=extra)[""]
        own = {k: v for k, v in own.items() if k not in _OF_STORAGE} if checked.keeps_attrs else {}
        variables[name] = (*dims, along), rows, own | summaries.marked(attrs)
    result = samples.rest.drop_encoding().assign(variables)
    result.attrs = dict(dataset.attrs if checked.keeps_attrs else {})
    result.attrs = {
        f"input_{k}" if str(k).startswith("xerr_") else k: v for k, v in result.attrs.items()
    }
    result.attrs |= {summaries.MARK: summaries.FORMAT, "xerr_version": __version__}
    return evenly_chunked(result)


def _settings(samples: Samples, options: Options, first: str) -> dict[str, Any]:
    max_bins = samples.options.max_bins
    grid, given = (
        Grid.dyadic(samples.n, max_bins),
        {k: getattr(options, k) for k in summaries.SETTINGS[2:]},
    )
    attrs = {k: "a DataArray" if isinstance(v, xr.DataArray) else v for k, v in given.items()}
    attrs |= {"dim": str(samples.dim), "max_bins": max_bins or 0, "skipna": int(samples.skipna)}
    attrs |= {
        "discard": int(options.discard or 0) or None,
        "hole": int(samples.flags & Flag.gaps > 0),
    }
    attrs |= {"uneven": int(samples.flags & Flag.uneven_steps > 0) or None}
    # The length is a float, since NetCDF 3 has no long integers.
    attrs |= {"n": float(samples.n), "width": float(grid.period), "first": first}
    return {"format": summaries.FORMAT} | {k: v for k, v in attrs.items() if v is not None}


class _Earlier:
    """One variable of a previous summary, along the axes (*dims, chain, ...) of the samples."""

    def __init__(self, record: Record, rows: Any) -> None:
        self.record, self.rows = record, rows[..., None, :]
        parts = (record.split if isinstance(rows, da.Array) else record.verified)(self.rows)
        span, check = map(np.nan_to_num, dask.compute(parts["span"], parts["check"]))
        self.stop, self.checksum = span[..., 1:], check[..., 1]
        self.start = check[..., :1]  # of the samples in the checksum
        # Format 1 may have a checksum of nothing, after a series that was all NaN.
        self.renewed = np.where(self.start < self.stop, self.start, 0)


def _old_rows(
    previous: Any, samples: Samples, attrs: Mapping[str, Any], is_auto: bool
) -> dict[Hashable, _Earlier]:
    is_data = isinstance(previous, xr.Dataset | xr.DataArray)
    if not (is_data and (found := summaries.recognised(previous := stored.as_dataset(previous)))):
        raise ValueError("previous must be a result of summarize.")
    for key in (*summaries.SETTINGS, "first"):
        was: Any = found.attrs.get(key)
        if key == "max_bins" and is_auto and attrs[key] <= was <= MOST_BINS:
            continue  # a longer run may get fewer bins, which are sums of the old ones
        if was != attrs.get(key):
            what = f"the first {samples.dim}" if key == "first" else key
            raise _misfit(f"it has {what} {was!r}, and this call {attrs.get(key)!r}")
    if samples.n < (n := found.record.grid.n):
        raise _misfit(f"it holds {n:,} samples, and this run is shorter, with {samples.n:,}")
    if {*found.names} != {*samples.variables}:
        raise _misfit(
            f"it has the variables {listed(found.names)}, not {listed(samples.variables)}"
        )
    for name, dims in samples.dims.items():
        if {*previous[name].dims} != {*dims, found.dim}:
            raise _misfit(f"{name!r} has other dimensions in it")
    for dim in samples.sizes:
        labels = (
            stored.index_of(samples.rest, dim)
            if dim in samples.rest.sizes
            else range(samples.sizes[dim])
        )
        if list(stored.index_of(previous, dim)) != list(labels):
            raise _misfit(f"it has other labels along {dim!r}")

    # Loaded, so that the update may be written over it.
    previous = previous[found.names]
    previous = (
        previous.compute()
        if previous.nbytes <= _LOADED or not samples.is_lazy
        else previous.chunk()
    )
    old, prints = {}, {}
    for name, (dims, data, *_) in samples.variables.items():
        old[name] = own = _Earlier(found.record, previous[name].transpose(*dims, found.dim).data)
        prints[name] = checksums.of_all(_between(data, own.start, own.stop))
    for name, now in dask.compute(prints)[0].items():
        if (now != old[name].checksum).any():
            raise _misfit(f"the last samples of {name!r} that it holds have changed")
    return old


def _misfit(reason: str) -> ValueError:
    return ValueError(f"previous does not fit the data: {reason}. Leave it out to start anew.")


def _between(samples: SampleArrays, start: Any, stop: Any) -> SampleArrays:
    samples = replace(samples, values=within(samples.values, start, stop))
    if not isinstance(samples.weights, da.Array):
        return samples
    shared = tuple(i for i, size in enumerate(samples.weights.shape[:-1]) if size == 1)
    ends = start.min(shared, keepdims=True), (stop + 0 * start).max(shared, keepdims=True)
    return replace(samples, weights=within(samples.weights, *ends))


def _packed(
    record: Record, earlier: Record | None, summary: Summary, check: Floats, *previous: Floats
) -> Fields:
    if earlier is not None:
        rows, start = previous
        old = earlier.unpacked(rows.reshape(*summary.shift.shape, -1))
        check = check.copy()  # the checksum covers nothing from before `start`
        check[..., :1] = np.maximum(check[..., :1], start)
        summary = merge([coarsened(old, record.grid, ORDER), summary])
    return {"": record.packed(summary, check)}
