"""The few directions in which the means of a group of series can move."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints

_ANY_ORDER = {"reassoc", "contract"}


@jit()
def decompose(
    rows: Floats, order: Ints, edges: Ints, point: Ints, steps: Floats, modes: Floats
) -> Ints:
    """Write `rows` as `steps` @ `modes`, and return the range of each group's modes at its point.

    A group is the rows `order` between two `edges`. This is Gram and Schmidt's process, after
    which each mode is scaled so that its sum has an error of about one.
    """
    ends, size, stop = np.zeros((2, point.size), np.int64), rows.shape[1], 0
    for group in range(point.size):
        own, members = modes[point[group]], order[edges[group] : edges[group + 1]]
        stop = first = stop if group and point[group] == point[group - 1] else 0
        if members.size >= size:  # then the bins themselves are the fewer directions
            for t in range(size):
                own[stop, t], stop = 1.0, stop + 1
                for i in members:
                    steps[i, first + t] = rows[i, t]
        else:
            for i in members:
                left, whole = own[stop], _dot(rows[i], rows[i])
                if not 0 < whole < np.inf:
                    continue
                _add(left, 1.0, rows[i])
                for m in range(first, stop):
                    steps[i, m] = _dot(left, own[m]) / _dot(own[m], own[m])
                    _add(left, -steps[i, m], own[m])
                squares = _dot(left, left)
                if squares > 1e-22 * whole:
                    steps[i, stop], stop = np.sqrt(_squared_blocks(left) + squares / 100), stop + 1
                for t in range(size):
                    left[t] = left[t] * (1 / steps[i, stop - 1]) if squares > 1e-22 * whole else 0
        ends[0, group], ends[1, group] = first, stop
    return ends


@jit()
def combine(
    slopes: Floats, modes: Floats, point: Ints, ends: Ints, groups: Ints, estimates: Ints
) -> Floats:
    """The linear part of each of the `estimates` in one of the `groups`."""
    sums = np.zeros((groups.size, modes.shape[2]))
    for i, group in enumerate(groups):
        for m in range(ends[0, group], ends[1, group]):
            _add(sums[i], slopes[point[group], estimates[i], m], modes[point[group], m])
    return sums


@jit(inner=True, fastmath=_ANY_ORDER)
def _squared_blocks(row: Floats) -> float:
    """The squares of the sums of 16 blocks, between a row's first value and its last."""
    first, stop, squares = 0, row.size, 0.0
    while row[first] == 0:
        first += 1
    while row[stop - 1] == 0:
        stop -= 1
    for k in range(16):
        block, total = (
            row[first + k * (stop - first) // 16 : first + (k + 1) * (stop - first) // 16],
            0.0,
        )
        for t in range(block.size):
            total += block[t]
        squares += total**2
    return squares


@jit(inner=True, fastmath=_ANY_ORDER)
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(a.size):
        total += a[t] * b[t]
    return total


@jit(inner=True, fastmath={"contract"})
def _add(target: Floats, factor: float, values: Floats) -> None:
    for t in range(target.size):
        target[t] += factor * values[t]
