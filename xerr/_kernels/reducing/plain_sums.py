"""The sums of samples without weights, by whichever kernel suits their order in memory."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.reducing.power_sums import TILE, across_series, along_time, along_time_with_gaps

_SLAB = 1 << 16  # samples converted to float64 at a time
_MIN_ACROSS = 16  # series side by side that are worth a vector loop

Sums = dict[str, NDArray[Any]]  # the arrays of a `Summary`, with a row for each series


def plain_sums(x: NDArray[Any], edges: Ints, order: int, centre: bool) -> Sums:
    """The axes of `x` are in falling order of their strides, but for time, which is last."""
    length = x.shape[-1]
    shift = _typical(x).ravel() if centre else np.zeros(x[..., 0].size)
    is_unknown = np.isnan(shift)
    shift[is_unknown] = 0
    n_inner = _n_adjacent_axes(x) if order <= 2 else 0
    found = _across(x, n_inner, edges, shift, order) if n_inner else _along(x, edges, shift, order)

    n = found["moments"][:, 0]
    span = np.zeros((n.size, 2), np.int64)
    span[:, 1] = np.where(n > 0, length, 0)
    if (gappy := np.flatnonzero((n > 0) & (n < length))).size:
        is_present = ~np.isnan(rows_of(x, gappy))
        span[gappy, 0] = is_present.argmax(-1)
        span[gappy, 1] = length - is_present[:, ::-1].argmax(-1)
    if (late := gappy[is_unknown[gappy]]).size:  # their typical samples were all missing
        rows = rows_of(x, late)
        shift[late] = rows[np.arange(late.size), span[late, 0]]
        again = _along(rows, edges, shift[late], order)
        found["sums"][late], found["moments"][late] = again["sums"], again["moments"]
    return found | {"shift": shift, "span": span}


def rows_of(x: NDArray[Any], series: Ints) -> NDArray[Any]:
    """`x.reshape(-1, length)[series]`, without a copy of the others."""
    return x[np.unravel_index(series, x.shape[:-1])]


def slabs(rows: NDArray[Any]) -> list[slice]:
    step = max(_SLAB // rows.shape[1], 1 if rows.strides[-1] == rows.itemsize else 8)
    return [slice(first, min(first + step, len(rows))) for first in range(0, len(rows), step)]


def _typical(x: NDArray[Any]) -> Floats:
    """The median of three samples: exact for a constant, and unmoved by one wild value."""
    a, b, c = (x[..., i].astype(float) for i in (0, x.shape[-1] // 2, -1))
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))


def _n_adjacent_axes(x: NDArray[Any]) -> int:
    """How many of the last series axes make up one run of memory. 0 if that is too short."""
    if x.dtype not in (np.float32, np.float64) or x.strides[-1] < 0 or not x.flags.aligned:
        return 0
    size, count = 1, 0
    for n, stride in zip(x.shape[-2::-1], x.strides[-2::-1], strict=True):
        if n > 1 and stride != size * x.itemsize:
            break
        size, count = size * n, count + 1
    return count if size >= _MIN_ACROSS else 0


def _across(x: NDArray[Any], n_inner: int, edges: Ints, shift: Floats, order: int) -> Sums:
    outer, length, stride = x.shape[: -1 - n_inner], x.shape[-1], x.strides[-1] // x.itemsize
    shift, work = shift.reshape(int(np.prod(outer)), -1), np.zeros(5 * TILE)
    sums = np.empty((len(shift), order + 1, edges.size - 1, shift.shape[1]))
    high = np.zeros((len(shift), 3, shift.shape[1]))
    for i, index in enumerate(np.ndindex(outer)):
        reach = (length - 1) * stride + shift.shape[1]
        flat = as_strided(x[index], (reach,), (x.itemsize,), writeable=False)
        across_series(flat, stride, edges, shift[i], work, sums[i], high[i])
    moments = np.hstack([sums[:, :2].sum(2), high]).transpose(0, 2, 1).reshape(-1, 5)
    if (moments[:, 0] == length).all():
        counts = np.diff(edges)[None].astype(float)
    else:
        counts = sums[:, 0].transpose(0, 2, 1).copy("K").reshape(shift.size, -1)
    powers = sums[:, 1:].transpose(0, 3, 1, 2).copy("K").reshape(shift.size, order, -1)
    return {"sums": powers, "counts": counts, "moments": moments}


def _along(x: NDArray[Any], edges: Ints, shift: Floats, order: int) -> Sums:
    rows, n_bins = x.reshape(shift.size, -1), edges.size - 1
    is_unbinned, counts = n_bins == rows.shape[1], np.diff(edges)[None].astype(float)
    cuts = (edges[[0, -1]] if is_unbinned else edges).astype(np.uint64)  # unsigned: no checks
    sums, moments = np.empty((len(rows), order, n_bins)), np.zeros((len(rows), 9))
    moments[:, 0] = rows.shape[1]
    for i in slabs(rows):
        own, bins = read_only(rows[i]), np.empty((i.stop - i.start, 5, cuts.size - 1))
        if order == 1:
            along_time(own, cuts, shift[i], bins if is_unbinned else sums[i], moments[i])
        if order > 1 or np.isnan(moments[i, 1]).any():
            along_time_with_gaps(own, cuts, shift[i], bins, moments[i])
            moments[i, :5], sums[i] = bins.sum(-1), bins[:, 1 : order + 1]
        if is_gappy := (moments[i, 0] < rows.shape[1]).any():
            counts = counts.repeat(len(rows), 0) if len(counts) < len(rows) else counts
            counts[i] = own == own if is_unbinned else bins[:, 0]
        if is_unbinned:
            np.subtract(own, shift[i, None], out=sums[i, 0])
            if is_gappy:
                sums[i, 0][own != own] = 0
            for k in range(1, order):
                np.multiply(sums[i, k - 1], sums[i, 0], out=sums[i, k])
    return {"sums": sums, "counts": counts, "moments": moments[:, : 2 * max(order, 2) + 1].copy()}
