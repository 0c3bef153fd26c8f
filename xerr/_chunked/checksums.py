"""Fingerprints of the last stretch of each series, by which an update knows its own run."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from xerr._chunked.arrays import SampleArrays, rechunked, unmasked
from xerr._chunked.pieces import Positions
from xerr._chunked.window import is_nothing
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.records import fingerprint

_IN_MEMORY = 256  # samples that stand for a last chunk


def of_last_chunks(samples: SampleArrays) -> Any:
    """Where each chain's last chunk with samples starts, and its print, along a last axis."""
    if samples.is_lazy:
        return _over_chunks(samples, _latest)
    stop = samples.shape[-1] - _is_present(samples.values, samples.weights)[..., ::-1].argmax(-1)
    found = np.zeros((*stop.shape, 2))
    found[..., 0] = start = np.maximum(stop - _IN_MEMORY, 0)
    time = start[..., None] + np.arange(min(_IN_MEMORY, samples.shape[-1]))
    own = samples.map(lambda array: np.take_along_axis(array, time, -1))
    found[..., 1] = fingerprint(own.values, own.weights, time)
    return found


def of_all(samples: SampleArrays) -> Any:
    """The print of all samples that are present."""
    if samples.is_lazy:
        return _over_chunks(samples, _total)[..., 1]
    return fingerprint(samples.values, samples.weights, np.arange(samples.shape[-1]))


def _over_chunks(samples: SampleArrays, merge: Any) -> da.Array:
    *series, times = chunks = samples.chunks
    own, meta = samples.map(partial(rechunked, chunks)), np.empty((0,) * samples.ndim)
    task, sizes = partial(_of_chunk, Positions(times)), (*series, (2,) * len(times))
    each = da.map_blocks(task, own.values, own.weights, chunks=sizes, meta=meta)
    options: dict[str, Any] = {"keepdims": True, "output_size": 2, "split_every": 32}
    return da.reduction(each, merge, merge, -1, dtype=float, meta=meta, **options)


@np.errstate(all="ignore")
def _of_chunk(positions: Positions, values: Any, weights: Any, block_id: Any = ()) -> Floats:
    (start, length), found = positions[block_id[-1]], np.zeros((*values.shape[:-1], 2))
    values, weights = unmasked(values), None if weights is None else unmasked(weights)
    found[..., 0] = -1
    if not is_nothing(values):
        found[..., 0] = np.where(_is_present(values, weights).any(-1), start, -1)
        found[..., 1] = fingerprint(values, weights, start + np.arange(length))
    return found


def _is_present(values: Any, weights: Any) -> Any:
    return ~np.isnan(values) if weights is None else ~np.isnan(values) & ~np.isnan(weights)


def _latest(pairs: Floats, **_: Any) -> Floats:
    return np.take_along_axis(pairs, 2 * pairs[..., ::2].argmax(-1, keepdims=True) + [0, 1], -1)


def _total(pairs: Floats, **_: Any) -> Floats:
    total = pairs[..., 1::2].astype(np.uint64).sum(-1) % (1 << 52)
    return np.stack([0 * total, total], axis=-1).astype(float)
