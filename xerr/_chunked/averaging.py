"""Average some axes at each step, so that their points need not be independent."""

from dataclasses import replace
from functools import partial
from math import prod
from operator import itemgetter
from typing import Any

import dask.array as da
import numpy as np

from xerr._chunked.arrays import NOTES, SampleArrays, rechunked, unmasked
from xerr._chunked.pieces import refine, slices
from xerr._chunked.reduction import features_of
from xerr._kernels.arrays import Floats

_SLAB = 1 << 18


def averaged(arrays: SampleArrays) -> SampleArrays:
    """The features, or else the values, of each step. Its weight is that of all its points."""
    if not arrays.n_averaged:
        return arrays
    axes = tuple(range(arrays.ndim - 2 - arrays.n_averaged, arrays.ndim - 2))
    first = (*[slice(None)] * axes[0], *[0] * len(axes))
    notes = {k: v[first] for k, v in arrays.arrays.items() if k in NOTES}
    own, size = arrays.without_notes(), max(arrays.n_features, 1) + 1
    if own.is_lazy:
        steps = _lazily(own, axes, size)
        pick = partial(
            steps.map_blocks, drop_axis=steps.ndim - 1, meta=np.empty((0,) * (steps.ndim - 1))
        )
        *means, log_weights = (pick(itemgetter((..., k))) for k in range(size))
    else:
        *means, log_weights = np.moveaxis(_of_block(axes, own).squeeze(axes), -1, 0)
    features = None if arrays.features is None else _as_they_are
    found = SampleArrays(means[0], log_weights, True, others=tuple(means[1:]), features=features)
    return replace(found, visits=arrays.visits, **notes)


def _as_they_are(*features: Floats) -> list[Floats]:
    return list(features)


def _lazily(arrays: SampleArrays, axes: tuple[int, ...], size: int) -> da.Array:
    chunks, indices = arrays.chunks, list(range(arrays.ndim))
    own = arrays.map(partial(rechunked, chunks)).arrays
    meta = np.empty((0,) * (arrays.ndim + 1))
    each = da.blockwise(
        partial(_of_chunks, axes, arrays.map(lambda _: None), tuple(own)),
        [*indices, -1],
        *(part for array in own.values() for part in (array, indices)),
        new_axes={-1: size},
        adjust_chunks={i: (1,) * len(c) if i in axes else c for i, c in enumerate(chunks)},
        align_arrays=False,
        meta=meta,
    )
    return da.reduction(
        each,
        _merged,
        _merged,
        axes,
        dtype=float,
        split_every=16,
        meta=np.empty((0,) * (meta.ndim - len(axes))),
    )


def _of_chunks(axes: tuple[int, ...], blank: SampleArrays, names: Any, *blocks: Any) -> Floats:
    return _of_block(axes, blank.with_arrays(dict(zip(names, map(unmasked, blocks), strict=True))))


@np.errstate(all="ignore")
def _of_block(axes: tuple[int, ...], arrays: SampleArrays) -> Floats:
    """The means and then the log of the weight, along a new last axis."""
    shape = tuple(1 if i in axes else n for i, n in enumerate(arrays.shape))
    found = np.empty((*shape, max(arrays.n_features, 1) + 1))
    n_points = max(prod(arrays.shape[i] for i in axes), 1)
    for where in slices(refine(tuple((n,) for n in shape), _SLAB // n_points)):
        own = arrays.part(tuple(slice(None) if i in axes else s for i, s in enumerate(where)))
        found[where] = _means(axes, *features_of(own), own.weights, own.is_log)
    return found


@np.errstate(all="ignore")
def _merged(parts: Floats, axis: tuple[int, ...], keepdims: bool) -> Floats:
    *means, log_weights = np.moveaxis(parts, -1, 0)
    found = _means(axis, means, np.isnan(means[0]), log_weights, True)
    return found if keepdims else found.squeeze(axis)


def _means(
    axes: tuple[int, ...], features: list[Floats], is_missing: Any, weights: Any, is_log: bool
) -> Floats:
    """A step without samples gives NaN, and one with a sample that is not finite gives ∞."""
    is_present, level = ~is_missing, 0.0
    w: Any = np.ones((1,) * is_present.ndim) if weights is None else weights.astype(float)
    if not is_present.all():
        w = np.where(is_present, w, -np.inf if is_log else 0)
        features = [np.where(is_present, own, 0) for own in features]
    if is_log:
        level = np.nan_to_num(w.max(axes, keepdims=True, initial=-np.inf), neginf=0)
        w = np.exp(w - level)
    w = np.where(w < 0, np.nan, w)
    total = np.broadcast_to(w, is_present.shape).sum(axes, keepdims=True)
    sums = [np.broadcast_to(w * own, is_present.shape).sum(axes, keepdims=True) for own in features]
    means = np.where(total == 0, 0 * np.array(sums), sums / total)
    found = np.stack(
        [
            *np.nan_to_num(means, nan=np.inf, posinf=np.inf, neginf=-np.inf),
            np.log(np.where(np.isnan(total), 1, total)) + level,
        ],
        -1,
    )
    return np.where(is_present.any(axes, keepdims=True)[..., None], found, np.nan)
