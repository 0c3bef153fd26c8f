"""Checksums of the last stretch of each series, by which an update knows its own run.

Two runs of a series of zeros and ones may well end alike. So the stretch reaches back, in whole
chunks, until one of their series has changed its value often enough to tell runs apart.
"""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from xerr._chunked.arrays import SampleArrays, rechunked, unmasked
from xerr._chunked.pieces import Positions
from xerr._chunked.window import is_nothing
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.records import MODULUS, fingerprint

_ENOUGH_CHANGES = 32
_SHORTEST, _LONGEST = 256, 1 << 20  # steps in memory that stand for a chunk

# A stretch is known by its start, checksum, number of changes, and first and last value.
_EMPTY = np.array([0, 0, 0, np.nan, np.nan])


def of_last_stretch(samples: SampleArrays) -> Any:
    """Where each chain's last stretch starts, and its checksum, along a last axis."""
    return _from_the_end(samples, _ENOUGH_CHANGES)[..., :2]


def of_all(samples: SampleArrays) -> Any:
    """The checksum of all samples that are present."""
    return _from_the_end(samples, np.inf)[..., 1]


def _from_the_end(samples: SampleArrays, enough: float) -> Any:
    merge = partial(_merged, enough)
    if samples.is_lazy:
        *series, times = chunks = samples.chunks
        own, meta = samples.map(partial(rechunked, chunks)), np.empty((0,) * samples.ndim)
        task, sizes = partial(_of_chunk, Positions(times)), (*series, (_EMPTY.size,) * len(times))
        each = da.map_blocks(task, own.values, own.weights, chunks=sizes, meta=meta)
        options: dict[str, Any] = {"keepdims": True, "output_size": _EMPTY.size, "split_every": 32}
        return da.reduction(each, merge, merge, -1, dtype=float, meta=meta, **options)

    found, stop, size = np.tile(_EMPTY, (*samples.shape[:-1], 1)), samples.shape[-1], _SHORTEST
    while stop and _is_short(found, enough).any():
        start = max(stop - size, 0)
        own = samples.part((*[slice(None)] * (samples.ndim - 1), slice(start, stop)))
        found = merge(np.concatenate([_of_stretch(start, own.values, own.weights), found], -1))
        stop, size = start, min(2 * size, _LONGEST)
    return found


def _of_chunk(positions: Positions, values: Any, weights: Any, block_id: Any = ()) -> Floats:
    weights = None if weights is None else unmasked(weights)
    return _of_stretch(positions[block_id[-1]][0], unmasked(values), weights)


@np.errstate(all="ignore")
def _of_stretch(start: int, values: Any, weights: Any) -> Floats:
    found, time = np.tile(_EMPTY, (*values.shape[:-1], 1)), np.arange(values.shape[-1])
    if not values.size or is_nothing(values):
        return found
    found[..., 0], found[..., 1] = start, fingerprint(values, weights, start + time)
    is_missing = np.isnan(values) if weights is None else np.isnan(values) | np.isnan(weights)
    if is_missing.any():  # a gap repeats the nearest sample before it, or else the first
        latest = np.maximum.accumulate(np.where(is_missing, 0, time), -1)
        values = np.take_along_axis(
            values, np.maximum(latest, is_missing.argmin(-1)[..., None]), -1
        )
    found[..., 2] = np.count_nonzero(values[..., 1:] != values[..., :-1], -1)
    found[..., 3:] = values[..., [0, -1]]
    found[is_missing.all(-1)] = _EMPTY
    return found


def _is_short(stretch: Floats, enough: float) -> Any:
    return np.isnan(stretch[..., 3]) | (stretch[..., 2].max(initial=0) < enough)


def _merged(enough: float, stretches: Floats, **_: Any) -> Floats:
    """The shortest run of the last stretches that has enough changes. They follow each other."""
    *earlier, found = np.split(stretches, stretches.shape[-1] // _EMPTY.size, -1)
    for own in reversed(earlier):
        is_empty = np.isnan(found[..., 3])
        both = own.copy()
        both[..., 1] = (own[..., 1] + found[..., 1]) % MODULUS
        both[..., 2] += found[..., 2] + (~is_empty & (own[..., 4] != found[..., 3]))
        both[..., 4] = np.where(is_empty, own[..., 4], found[..., 4])
        is_needed = _is_short(found, enough) & ~np.isnan(own[..., 3])
        found = np.where(is_needed[..., None], both, found)
    return found
