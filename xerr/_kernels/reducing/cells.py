"""The summaries of a histogram's cells, without an array of cells by time."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summarise import summarise
from xerr._kernels.reducing.summary import Summary

OUTSIDE = -1  # a sample in no cell counts with the weight 0, as in NumPy's densities


def summarise_cells(
    places: NDArray[Any],
    cell: NDArray[Any],
    height: Floats,
    start: int,
    grid: Grid,
    weights: NDArray[Any] | None,
    is_log: bool,
) -> Summary:
    """`places` holds each sample's cell, or NaN. `cell` runs along other axes than it."""
    length, shape = places.shape[-1], np.broadcast_shapes(places.shape, cell.shape)[:-1]
    weights = np.where(
        places == OUTSIDE, -np.inf if is_log else 0.0, 1 if weights is None else weights
    )
    whole = summarise(
        np.where(np.isinf(places), np.inf, 0 * places), start, grid, 1, True, weights, is_log
    )

    # The samples in these cells, with the series that each falls into.
    order, flat = np.argsort(cell, None), places.reshape(-1, length)
    lowest, highest = cell.flat[order[[0, -1]]]
    slots = np.full(int(highest - lowest) + 1, -1)
    slots[cell.ravel() - lowest] = np.arange(cell.size)
    row, time = np.nonzero((lowest <= flat) & (flat <= highest))
    slot, w = slots[flat[row, time].astype(int) - lowest], weights.reshape(-1, length)[row, time]
    level = np.nan_to_num(whole.level.ravel(), neginf=0)[row]
    w = np.exp((w if is_log else np.log(w)) - level)
    row, time, slot, w = (own[(slot >= 0) & ~np.isnan(w)] for own in (row, time, slot, w))
    series = _numbers(places.shape[:-1], shape)[row] + _numbers(cell.shape[:-1], shape)[slot]

    n_bins, size = whole.sums.shape[-1], prod(shape)
    bins = np.searchsorted(grid.edges(start, start + length), time, "right") - 1
    sums = np.bincount(series * n_bins + bins, w, size * n_bins).reshape(*shape, 1, n_bins)
    spread = whole.broadcast_to(shape)
    # A cell that holds all the weight is a constant, and must come out as exactly one.
    n_used = np.count_nonzero(weights * (0 * places + 1) > (-np.inf if is_log else 0), axis=-1)
    is_full = np.bincount(series, w > 0, size).reshape(shape) == np.maximum(n_used, 1)
    sums[is_full] = 0

    def with_powers(totals: Floats, of_cells: Floats) -> Floats:
        own = np.where(is_full, 0, np.bincount(series, of_cells, size).reshape(shape))
        return np.stack([totals[..., 0], own + 0 * totals[..., 1], own], axis=-1)  # NaN if spoilt

    return replace(
        spread,
        unit=np.broadcast_to(height[..., 0], shape),
        shift=is_full.astype(float),
        sums=sums.astype(float, copy=False),
        moments=with_powers(spread.moments, w),
        squares=with_powers(spread.squares, w * w),
    )


def _numbers(own: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    """Where the elements of an array that broadcasts to `shape` start in it."""
    return np.ravel_multi_index(np.indices(own).reshape(len(own), -1), shape)
