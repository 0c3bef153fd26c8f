"""From an array of samples to its `Summary`, within the range of floats."""

from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats, Ints, power_of_two, read_only
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.power_sums import power_sums
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.reducing.weighted_sums import weighted_sums

_SLAB = 1 << 16  # samples converted to float64 at a time
_NEVER = np.iinfo(np.int64).max

Sums = dict[str, NDArray[Any]]


def summarise(
    x: NDArray[Any],
    start: int,
    grid: Grid,
    order: int,
    centre: bool = True,
    weights: NDArray[Any] | None = None,
    is_log: bool = False,
) -> Summary:
    """Reduce the samples from `start` on, which lie along the last axis of `x`.

    Without `centre` the shift is zero, so that bins of one sample hold the samples exactly.
    """
    *shape, length = x.shape
    rows, edges = x.reshape(-1, length), grid.edges(start, start + length)
    reduce: Any = partial(_plain, edges, order, centre)
    if weights is not None:
        numbers = np.arange(prod(weights.shape[:-1])).reshape(weights.shape[:-1])
        which = np.broadcast_to(numbers, shape).ravel()
        reduce = partial(_weighted, edges, order, weights.reshape(-1, length), is_log, which)
    found, unit = reduce(rows, slice(None)), np.ones(len(rows))
    total, squares = found["moments"][:, 0], found["moments"][:, 2]
    size = abs(found["shift"]) + np.sqrt(squares / np.where(total > 0, total, 1))
    if centre and (extreme := ~(abs(np.log2(size)) < 256 / max(order, 2))).any():
        odd = np.flatnonzero(extreme & (total > 0))
        peak = np.fmax.reduce(abs(rows[odd].astype(float)), axis=-1)
        odd, peak = odd[peak > 0], peak[peak > 0]
        unit[extreme] = 5e-324  # zeros give way to any unit when they are merged
        unit[odd] = power_of_two(peak)
        for name, values in reduce(rows[odd] / unit[odd, None], odd).items():
            if name != "counts":
                found[name][odd] = values
    span, counts = found["span"], found["counts"]
    found["span"] = np.where(span[:, :1] < span[:, 1:], span + start, (_NEVER, 0))
    if (counts.sum(-1) == length).all():
        found["counts"] = np.diff(edges)[None].astype(float)
    flat = Summary(grid, grid.bin_of(start), unit, products=np.zeros((len(rows), 4, 0)), **found)
    return flat.rearranged(lambda array: array.reshape(*shape, *array.shape[1:]))


def _blank(n_rows: int, order: int, n_bins: int, highest: int) -> Sums:
    found = {"shift": np.zeros(n_rows), "sums": np.empty((n_rows, order, n_bins))}
    return found | {"moments": np.zeros((n_rows, highest + 1)), "span": np.zeros((n_rows, 2), int)}


def _slabs(rows: NDArray[Any]) -> list[slice]:
    step = max(_SLAB // rows.shape[1], 1 if rows.strides[-1] == rows.itemsize else 8)
    return [slice(first, min(first + step, len(rows))) for first in range(0, len(rows), step)]


def _plain(edges: Ints, order: int, centre: bool, rows: NDArray[Any], _: Any) -> Sums:
    found = _blank(len(rows), order, edges.size - 1, 2 * max(order, 2))
    counts = np.diff(edges)[None].astype(float)
    for i in _slabs(rows):
        own = np.empty((i.stop - i.start, edges.size - 1))
        power_sums(read_only(rows[i]), edges, centre, *[a[i] for a in found.values()] + [own])
        if (gappy := np.flatnonzero(found["moments"][i, 0] < rows.shape[1])).size:
            counts = counts.repeat(len(rows), 0) if len(counts) < len(rows) else counts
            counts[i][gappy] = own[gappy]
    return found | {"counts": counts}


def _weighted(
    edges: Ints,
    order: int,
    weights: NDArray[Any],
    is_log: bool,
    which: Ints,
    rows: NDArray[Any],
    chosen: Any,
) -> Sums:
    """Row `which[chosen][i]` of the weights goes with row i of the samples."""
    found, which = _blank(len(rows), order, edges.size - 1, 2 * order), which[chosen]
    found |= {name: np.empty((len(rows), edges.size - 1)) for name in ("counts", "mass")}
    found["squares"], level = np.zeros_like(found["moments"]), np.zeros(len(rows))
    for i in _slabs(rows):
        used, own = np.unique(which[i], return_inverse=True)
        x, given = (
            read_only(rows[i]),
            weights[used[0] : used[0] + 1] if used.size == 1 else weights[used],
        )
        w, levels = _relative(given, is_log) if is_log else (read_only(given), np.zeros(used.size))
        level[i] = levels[own]
        weighted_sums(x, w, own, edges, *(a[i] for a in found.values()))
        # Weights far from 1, or large only where this row is missing, get a scale of their own.
        for j in np.flatnonzero(~(abs(np.log2(found["moments"][i, 0])) < 64)):
            k = slice(i.start + j, i.start + j + 1)
            w, level[k] = _relative(np.where(np.isnan(x[j]), np.nan, given[own[j]])[None], is_log)
            found["moments"][k] = found["squares"][k] = 0
            weighted_sums(x[j : j + 1], w, np.zeros(1, int), edges, *(a[k] for a in found.values()))
    return found | {"level": level}


def _relative(weights: NDArray[Any], is_log: bool) -> tuple[Floats, Floats]:
    """Each row of weights over its largest, and the log of that: −∞ if there is none."""
    weights = read_only(weights)
    peak = np.fmax.reduce(weights, axis=-1, initial=-np.inf if is_log else 0)[:, None]
    if not is_log:
        return read_only(weights / np.where(peak > 0, peak, 1)), np.log(peak[:, 0])
    found = weights - np.where(np.isfinite(peak), peak, 0)
    return read_only(np.exp(found, out=found)), peak[:, 0]
