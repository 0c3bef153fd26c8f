"""The array types that the kernels pass around, and a few operations on rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def read_only(values: NDArray[Any]) -> Floats:
    """One type for any input, so that a kernel is compiled once. It copies only if it must."""
    view = np.ascontiguousarray(values, np.float64).view()
    view.flags.writeable = False
    return view


def pick(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """`values[rows]`, for increasing rows. A single row stands for all, and stays as it is."""
    return values if len(values) in (1, len(rows)) else values[rows]


def at(values: NDArray[Any], columns: Ints) -> NDArray[Any]:
    """One element of each row."""
    return np.take_along_axis(values, columns[:, None], -1)[:, 0]


def alike(keys: NDArray[Any]) -> Iterator[tuple[Any, Ints]]:
    """Each distinct row of `keys`, and where it stands."""
    if (keys == keys[:1]).all():
        yield from ((key, np.arange(len(keys))) for key in keys[:1])
    else:
        distinct, which = np.unique(keys, axis=0 if keys.ndim > 1 else None, return_inverse=True)
        yield from ((key, np.flatnonzero(which == i)) for i, key in enumerate(distinct))


def power_of_two(size: Floats) -> Floats:
    """A unit for numbers of this size, by which they can be divided without rounding."""
    return np.ldexp(0.5, np.frexp(size)[1])


def even_edges(size: int, n_blocks: int) -> Ints:
    """Edges of `n_blocks` blocks whose lengths differ by one at most."""
    return np.arange(n_blocks + 1, dtype=np.int64) * size // n_blocks


def block_sums(values: Floats, edges: Ints) -> Floats:
    """Sums between edges that span the last axis. Blocks may be empty."""
    filled = edges[1:] > edges[:-1]
    sums = np.zeros((*values.shape[:-1], filled.size))
    sums[..., filled] = np.add.reduceat(values, edges[:-1][filled], axis=-1)
    return sums
