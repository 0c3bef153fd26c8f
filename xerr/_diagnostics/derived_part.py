"""The linear part of each output of `of_means`, sample by sample."""

from functools import partial
from math import prod
from string import ascii_letters
from typing import Any

import dask.array as da
import numpy as np

from xerr._chunked.apply import Fields
from xerr._chunked.arrays import elementwise, rechunked
from xerr._chunked.second_read import all_again
from xerr._engine.linear_part import weighed
from xerr._engine.of_means import OfMeans
from xerr._engine.of_means.propagation import Propagation
from xerr._kernels.arrays import Floats

_CHUNK = 1 << 21  # samples of linear parts that one task makes


def of_outputs(derived: OfMeans) -> Any:
    """With the axes (*points, output, chain, time)."""
    inputs, n_outputs = derived.function.inputs, derived.layout.size
    forms: dict[str, Any] = dict.fromkeys(["weights", "depends"], ((n_outputs, inputs.size), float))
    forms |= {"value": ((n_outputs,), float), "means": ((inputs.size,), float)}
    found = derived.apply(_weights, forms | {"level": forms["means"]})
    value, n_axes = found["value"][..., None, None], len(inputs.points)
    arrays, knowns = derived.sources.members[0].by_points(inputs.points), []
    for samples, start, stop in zip(arrays, inputs.edges, inputs.edges[1:], strict=False):
        points, own = samples.shape[:n_axes], samples.shape[n_axes:-2]
        knowns.append(
            [found[k][..., start:stop].reshape(*points, *own, 1, 1) for k in ("level", "means")]
            + [found[k][..., start:stop].reshape(*points, -1, *own) for k in ("weights", "depends")]
        )
    if arrays[0].is_lazy:
        size = max(prod(a.values.chunksize[:n_axes] + a.values.chunksize[-2:]) for a in arrays)
        for samples, known in zip(arrays, knowns, strict=True):
            chunks = (*samples.chunks[:n_axes], max(_CHUNK // size, 1), *samples.chunks[n_axes:-2])
            known[:2] = (rechunked(samples.chunks, array) for array in known[:2])
            known[2:] = (array.rechunk(chunks, method="tasks") for array in known[2:])
        value = rechunked((*knowns[0][2].chunks[: n_axes + 1], (1,), (1,)), value)
        arrays = all_again(arrays, [value, *(array for known in knowns for array in known)])
    total = sum(
        _combined(n_axes, weighed(samples, np.subtract, *known[:2]), *known[2:])
        for samples, known in zip(arrays, knowns, strict=True)
    )
    return elementwise(_where_present, total, value)


def _combined(n_axes: int, series: Any, weights: Any, depends: Any) -> Any:
    """The weighted sums of the series at each point. Their imaginary parts count the terms."""
    points, own = ascii_letters[:n_axes], ascii_letters[n_axes : series.ndim - 2]
    task = partial(_contracted, f"{points}X{own},{points}{own}YZ->{points}XYZ", len(own))
    axes = tuple(range(n_axes + 3, n_axes + 3 + len(own)))
    if not isinstance(series, da.Array):
        return task(series, weights, depends).sum(axes)
    # Dask's einsum would rechunk the factors, and hold all the reads until it gets to that.
    pairs = series, f"{points}{own}YZ", weights, f"{points}X{own}", depends, f"{points}X{own}"
    meta = np.empty((0,) * (series.ndim + 1), complex)
    how = {"adjust_chunks": dict.fromkeys(own, 1), "align_arrays": False, "meta": meta}
    found = da.blockwise(task, f"{points}XYZ{own}", *pairs, **how)
    return found.sum(axes) if axes else found


def _contracted(formula: str, n_kept: int, series: Floats, weights: Floats, depends: Floats) -> Any:
    is_present = np.isfinite(series)
    found = np.einsum(formula, weights, np.where(is_present, series, 0), optimize=True) + 0j
    found.imag = np.einsum(formula, depends, is_present.astype(float), optimize=True)
    return found[(..., *[None] * n_kept)]


def _where_present(total: Any, value: Floats) -> Floats:
    return np.where(total.imag > 0, value + total.real, np.nan)


def _weights(found: Propagation) -> Fields:
    """The weight of a sample of each series in each output."""
    steps, pooled, series, places = found.linear.steps, found.pooled, found.series, found.places
    if series.shape[1] > found.linear.modes.shape[-1] and found.linear.width > 1:
        raise ValueError(
            f"There are too few bins to linearise of_means in {series.shape[1]:,} series at once. "
            "Take any sums over them first, or name the dimensions that it keeps in pointwise."
        )
    norm = np.linalg.norm(steps, axis=-1, keepdims=True)
    norm[norm == 0] = np.inf
    slopes: Floats = found.slopes @ np.linalg.pinv(steps / norm, 1e-12) / norm.swapaxes(1, 2)
    slopes *= found.unit[..., None] / pooled.unit[series][:, None]
    # A series that is measured at fewer of the output's times counts for more at each.
    counts = pooled.counts.reshape(len(pooled.counts), -1)
    if len(counts) > 1:
        each = np.broadcast_to(counts[series][:, None], (*found.depends.shape, counts.shape[1]))
        n = each.max(2, where=found.depends[..., None], initial=0).sum(-1, keepdims=True)
        slopes *= n / np.maximum(pooled.n[series], 1)[:, None]
    n_points = found.n_points
    fields = {"value": np.empty(places.size), "means": pooled.mean, "level": pooled.level}
    fields["value"][places] = found.around.value[..., 0]
    for name, values in {"weights": slopes, "depends": found.depends}.items():
        fields[name] = np.zeros((places.size, series.size // n_points))
        fields[name][places[..., None], series[:, None] % (series.size // n_points)] = values
    return fields
