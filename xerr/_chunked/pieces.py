"""Arithmetic on chunk sizes."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise, product

import numpy as np

from xerr._kernels.arrays import Ints

Chunks = tuple[tuple[int, ...], ...]


def refine(chunks: Chunks, limit: int) -> Chunks:
    """Split chunks, without moving their edges, until none has more than `limit` elements."""
    refined: list[tuple[int, ...]] = []
    for sizes in reversed(chunks):
        largest = max(*sizes, 1)
        most = -(-largest // -(-largest // max(limit, 1)))  # as even as can be
        parts = [min(most, size - start) for size in sizes for start in range(0, size, most)]
        refined.insert(0, tuple(parts) or (0,))
        limit //= most
    return tuple(refined)


def common(many: Sequence[Chunks]) -> Chunks:
    """The chunks that have the edges of all."""
    axes = (sorted({0}.union(*map(accumulate, sizes))) for sizes in zip(*many, strict=True))
    return tuple(tuple(b - a for a, b in pairwise(edges)) or (0,) for edges in axes)


def slices(chunks: Chunks) -> Iterator[tuple[slice, ...]]:
    """The place of each block in the whole array."""
    axes = ([slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))] for sizes in chunks)
    return product(*axes)


def children(coarse: tuple[int, ...], fine: tuple[int, ...]) -> list[range]:
    """For each chunk, those of a refinement that it holds."""
    index = {edge: i for i, edge in enumerate(accumulate(fine, initial=0))}
    return [range(index[a], index[b]) for a, b in pairwise(accumulate(coarse, initial=0))]


def parents(coarse: tuple[int, ...], fine: tuple[int, ...]) -> list[tuple[int, slice]]:
    """For each chunk of a refinement, the one that holds it, and its place there.

    An axis of length 1 broadcasts.
    """
    if sum(coarse) == 1:
        return [(coarse.index(1), slice(None))] * len(fine)
    edges, found = [0, *accumulate(coarse)], []
    for start, stop in pairwise(accumulate(fine, initial=0)):
        i = bisect_right(edges, start) - 1
        is_whole = stop - start == coarse[i]
        found.append((i, slice(None) if is_whole else slice(start - edges[i], stop - edges[i])))
    return found


class Positions:
    """The start and size of each chunk along an axis.

    Every task carries one, so equal sizes are stored once.
    """

    def __init__(self, sizes: tuple[int, ...]) -> None:
        self.runs = [(size, len(list(run))) for size, run in groupby(sizes)]

    def __getitem__(self, index: int) -> tuple[int, int]:
        start = 0
        for size, count in self.runs:
            if index < count:
                return start + index * size, size
            start, index = start + count * size, index - count
        raise IndexError(index)

    def of(self, index: int) -> Ints:
        """All the positions in one chunk."""
        start, size = self[index]
        return np.arange(start, start + size)
