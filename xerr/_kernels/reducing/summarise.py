"""From an array of samples to its `Summary`, within the range of floats."""

from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats, Ints, power_of_two
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.plain_sums import Sums, plain_sums, rows_of
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.reducing.weighted_sums import weighted_sums

_NEVER = np.iinfo(np.int64).max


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
    # The series are numbered in the order in which they lie in memory, so that none is moved.
    axes = sorted(range(x.ndim - 1), key=lambda axis: -abs(x.strides[axis]))
    x = x.transpose(*axes, -1)
    *shape, length = x.shape
    edges = grid.edges(start, start + length)
    if weights is None:
        reduce: Any = partial(_unweighted, edges, order, centre)
    else:
        weights = weights.transpose(*axes, -1)
        numbers = np.arange(prod(weights.shape[:-1])).reshape(weights.shape[:-1])
        which = np.broadcast_to(numbers, shape).ravel()
        reduce = partial(_weighted, edges, order, weights.reshape(-1, length), is_log, which)
    found, unit = reduce(x, slice(None)), np.ones(prod(shape))

    total, squares = found["moments"][:, 0], found["moments"][:, 2]
    size = abs(found["shift"]) + np.sqrt(squares / np.where(total > 0, total, 1))
    limit = 2.0 ** (256 // max(order, 2))
    if centre and (extreme := ~((size > 1 / limit) & (size < limit))).any():
        unit[extreme] = 5e-324  # zeros give way to any unit when they are merged
        odd = np.flatnonzero(extreme & (total > 0))
        rows = rows_of(x, odd).astype(float)
        peak = np.fmax.reduce(abs(rows), axis=-1)
        if (peak > 0).any():
            odd, rows = odd[peak > 0], rows[peak > 0]
            unit[odd] = power_of_two(peak[peak > 0])
            for name, values in reduce(rows / unit[odd, None], odd).items():
                if name != "counts":
                    found[name][odd] = values

    span = found["span"]
    is_empty = span[:, 0] >= span[:, 1]
    span += start
    span[is_empty] = _NEVER, 0
    if len(found["counts"]) > 1 and (found["counts"].sum(-1) == length).all():
        found["counts"] = np.diff(edges)[None].astype(float)
    flat = Summary(grid, grid.bin_of(start), unit, products=np.zeros((unit.size, 4, 0)), **found)

    def in_place(array: NDArray[Any]) -> NDArray[Any]:
        array = array.reshape(*shape, *array.shape[1:])
        return array.transpose(*np.argsort(axes), *range(len(axes), array.ndim))

    return flat.rearranged(in_place)


def _unweighted(edges: Ints, order: int, centre: bool, x: NDArray[Any], _: Any) -> Sums:
    return plain_sums(x, edges, order, centre)


def _weighted(
    edges: Ints, order: int, weights: Floats, is_log: bool, which: Ints, x: Any, chosen: Any
) -> Sums:
    return weighted_sums(x.reshape(-1, x.shape[-1]), weights, which[chosen], is_log, edges, order)
