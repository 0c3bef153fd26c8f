"""The least, mean and greatest sample in each of a few bins, found chunk by chunk."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Floats, Ints

_MAX_BINS = 1000


class Envelope(NamedTuple):
    """Bins along the sampling dimension. Those with no finite sample are NaN."""

    low: xr.DataArray
    mean: xr.DataArray
    high: xr.DataArray
    centres: Ints  # the position of each bin's middle sample


def envelope(array: xr.DataArray, dim: Hashable) -> Envelope:
    """Reduce a chunked array lazily. Up to 1000 samples, a bin is one sample."""
    array = array.transpose(..., dim)
    data, n = array.data, array.sizes[dim]
    width = -(-n // _MAX_BINS)

    # A bin that spans chunks comes in pieces, which are merged once they are small.
    bounds = np.cumsum((0, *data.chunks[-1])).tolist()
    starts = [_piece_starts(a, b, width) for a, b in pairwise(bounds)]
    chunks = ((4,), *data.chunks[:-1], tuple(map(len, starts)))
    pieces = data.map_blocks(_reduce, width, new_axis=0, chunks=chunks, meta=np.empty(0))
    firsts = np.flatnonzero(np.concatenate(starts) % width == 0)
    chunks = ((3,), *data.chunks[:-1], (firsts.size,))
    bins = pieces.rechunk({-1: -1}, method="tasks").map_blocks(
        _merge, firsts, chunks=chunks, meta=np.empty(0)
    )

    edges = np.append(np.arange(0, n, width), n)
    low, mean, high = (xr.DataArray(part, dims=array.dims) for part in bins)
    return Envelope(low, mean, high, (edges[:-1] + edges[1:] - 1) // 2)


def _piece_starts(start: int, stop: int, width: int) -> Ints:
    """Where the chunk begins, and where each bin begins within it."""
    return np.arange(start - start % width, stop if stop > start else 0, width).clip(start)


def _reduce(chunk: Any, width: int, block_info: Any = None) -> Floats:
    start, stop = block_info[0]["array-location"][-1]
    cuts = _piece_starts(start, stop, width) - start
    finite = np.isfinite(chunk)
    x = np.where(finite, chunk.astype(float, copy=False), np.nan)
    return _combine((x, x, np.where(finite, x, 0), finite), cuts)


def _merge(pieces: Floats, firsts: Ints) -> Floats:
    low, high, total, count = _combine(pieces, firsts)
    return np.stack([low, total / np.where(count > 0, count, np.nan), high])


def _combine(parts: Any, cuts: Ints) -> Floats:
    """Minima, maxima, sums and counts, from each cut to the next."""
    rules = zip((np.fmin, np.fmax, np.add, np.add), parts, strict=True)
    return np.stack([rule.reduceat(part, cuts, axis=-1, dtype=float) for rule, part in rules])
