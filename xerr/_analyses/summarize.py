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
from xerr._chunked.arrays import Samples
from xerr._chunked.reduction import Reduction
from xerr._chunked.window import within
from xerr._engine.public import Data, analysis
from xerr._engine.result import check_free, evenly_chunked
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import MOST_BINS, Grid
from xerr._kernels.reducing.records import ORDER, Record, coarsened
from xerr._kernels.reducing.summary import Summary, merge
from xerr._options import checks
from xerr._options.signatures import Binning, Chains, Discard, Gaps, Weights
from xerr._samples import angles
from xerr._samples import decoding as stored
from xerr._samples import stored_summary as summaries
from xerr._samples.labels import listed
from xerr._samples.samples import Inputs
from xerr._version import __version__

_LOADED = 1 << 30  # bytes of a previous summary that are read at the call


class Options(Weights, Discard, Chains, Gaps, Binning):
    """What acts on single samples, and defaults for the questions to come."""


@analysis
def summarize(
    obj: Data, dim: Hashable = "time", *, previous: Any = None, **options: Unpack[Options]
) -> xr.Dataset:
    """A small Dataset that answers in the samples' place, and can be stored.

    The estimators, `of_means`, `covariance`, `curvefit` and `combine` give for it what they give
    for the samples, and refuse what it cannot answer. It can be selected by label.

    Parameters
    ----------
    previous : Dataset or DataTree, optional
        A summary of the same run when it was shorter, with the same settings. Only what has been
        added is read, and at the call the last old chunk, which must not have changed.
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
    4903 0.001
    """
    if not isinstance(options["discard"], Integral | None):
        raise ValueError(
            "summarize takes discard as a count, which stays the same as the run grows. "
            "For a start of each series' own, mask the samples with .where first."
        )
    if summaries.recognised(stored.as_dataset(obj)):
        raise ValueError("This is a summary already. To update it, give it as previous.")
    is_auto = checks.is_auto(options["max_bins"])
    Inputs(obj, dim, options, None)  # checks chain_dim too
    inputs = Inputs(obj, dim, {**options, "chain_dim": None}, None)
    if periodic := [k for k, v in inputs.variables.items() if angles.periodic_range(k, v.attrs)]:
        raise ValueError(
            f"The angles {listed(periodic)} cannot be summed before their mean is known. "
            "Leave them out, or summarise their sines and cosines."
        )
    check_free(inputs.rest, [summaries.record_dim(dim)])
    record, attrs = _settings(inputs, options)
    old = {} if previous is None else _old_rows(previous, inputs, attrs, is_auto)

    variables = {}
    for name, (dims, data, own) in inputs.variables.items():
        samples, earlier = Samples.of(data), old.get(name)
        new = samples if earlier is None else _between(samples, earlier.stop, np.inf)
        recent = samples if earlier is None else _between(samples, earlier.check[..., :1], np.inf)
        extra = [checksums.of_last_chunks(recent), *([] if earlier is None else [earlier.rows])]
        task = partial(_packed, record, earlier.record if earlier else None)
        forms = {"": ((record.size,), float)}
        rows = apply(task, [new], Reduction(record.grid, ORDER), forms, extra=extra)[""]
        own = {key: own[key] for key in ("long_name", "standard_name", "units") if key in own}
        variables[name] = (*dims, summaries.record_dim(dim)), rows, own | summaries.marked(attrs)
    result = inputs.rest.drop_encoding().assign(variables)
    result.attrs = {summaries.MARK: summaries.FORMAT, "xerr_version": __version__}
    return evenly_chunked(result)


def _settings(inputs: Inputs, options: Mapping[str, Any]) -> tuple[Record, dict[str, Any]]:
    grid = Grid.dyadic(inputs.n, inputs.max_bins)
    attrs = {k: "a DataArray" if isinstance(v, xr.DataArray) else v for k, v in options.items()}
    attrs |= {
        "dim": str(inputs.dim),
        "max_bins": inputs.max_bins or 0,
        "skipna": int(inputs.skipna),
    }
    attrs |= {"discard": int(options["discard"] or 0) or None, "hole": int(inputs.hole)}
    # The length is a float, since NetCDF 3 has no long integers.
    attrs |= {"n": float(inputs.n), "width": float(grid.period), "first": _label(inputs, 0)}
    return Record(grid, inputs.is_weighted), attrs


def _label(inputs: Inputs, position: int) -> str:
    return str(stored.index_of(inputs.source, inputs.dim)[position])


class _Earlier:
    """One variable of a previous summary, along the axes (*dims, chain, ...) of the samples."""

    def __init__(self, record: Record, rows: Any) -> None:
        self.record, self.rows = record, rows[..., None, :]
        parts = record.split(self.rows)
        self.stop, self.check = dask.compute(parts["span"][..., 1:], parts["check"])


def _old_rows(
    previous: Any, inputs: Inputs, attrs: Mapping[str, Any], is_auto: bool
) -> dict[Hashable, _Earlier]:
    is_data = isinstance(previous, xr.Dataset | xr.DataArray)
    if not (is_data and (found := summaries.recognised(previous := stored.as_dataset(previous)))):
        raise ValueError("previous must be what summarize gave.")
    for key in (*summaries.SETTINGS, "first"):
        was: Any = found.attrs.get(key)
        if key == "max_bins" and is_auto and attrs[key] <= was <= MOST_BINS:
            continue  # a longer run may get fewer bins, which are sums of the old ones
        if was != attrs[key]:
            what = f"the first {inputs.dim}" if key == "first" else key
            raise _misfit(f"it has {what} {was!r}, and this call {attrs[key]!r}")
    if inputs.n < (n := found.record.grid.n):
        raise _misfit(f"it holds {n:,} samples, and this run is shorter, with {inputs.n:,}")
    if {*found.names} != {*inputs.variables}:
        raise _misfit(f"it has the variables {listed(found.names)}, not {listed(inputs.variables)}")
    for name, dims in inputs.dims.items():
        if {*previous[name].dims} != {*dims, found.dim}:
            raise _misfit(f"{name!r} has other dimensions in it")
    for dim in inputs.sizes:
        labels = (
            stored.index_of(inputs.rest, dim)
            if dim in inputs.rest.sizes
            else range(inputs.sizes[dim])
        )
        if list(stored.index_of(previous, dim)) != list(labels):
            raise _misfit(f"it has other labels along {dim!r}")

    # Loaded, so that the update may be written over it.
    previous = previous[found.names]
    previous = (
        previous.compute() if previous.nbytes <= _LOADED or not inputs.chunked else previous.chunk()
    )
    old, prints = {}, {}
    for name, (dims, data, _) in inputs.variables.items():
        old[name] = own = _Earlier(found.record, previous[name].transpose(*dims, found.dim).data)
        prints[name] = checksums.of_all(_between(Samples.of(data), own.check[..., :1], own.stop))
    for name, now in dask.compute(prints)[0].items():
        if (now != old[name].check[..., 1]).any():
            raise _misfit(f"the last samples of {name!r} that it holds have changed")
    return old


def _misfit(reason: str) -> ValueError:
    return ValueError(f"previous does not fit the data: {reason}. Leave it out to start anew.")


def _between(samples: Samples, start: Any, stop: Any) -> Samples:
    samples = replace(samples, values=within(samples.values, start, stop))
    if not isinstance(samples.weights, da.Array):
        return samples
    shared = tuple(i for i, size in enumerate(samples.weights.shape[:-1]) if size == 1)
    ends = start.min(shared, keepdims=True), (stop + 0 * start).max(shared, keepdims=True)
    return replace(samples, weights=within(samples.weights, *ends))


def _packed(
    record: Record, earlier: Record | None, summary: Summary, check: Floats, *rows: Floats
) -> Fields:
    if earlier is not None:
        old = earlier.unpacked(rows[0].reshape(*summary.shift.shape, -1))
        check = check.copy()  # the print covers nothing from before the previous one
        check[..., 0] = np.maximum(check, earlier.split(rows[0])["check"])[..., 0]
        summary = merge([coarsened(old, record.grid, ORDER), summary])
    return {"": record.packed(summary, check)}
