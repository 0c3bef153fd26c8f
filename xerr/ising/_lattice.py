"""The periodic lattice with one byte per spin (1 up, 0 down): neighbours, starts, measurements."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr.ising._simd import inline

Shape = tuple[int, ...]
Spins = NDArray[np.uint8]


class Neighbours(NamedTuple):
    """Neighbour j of a site is ``site + steps[kinds[site], j]``.

    A site's kind says which faces of the box it lies on. At one byte per site, this stays in the
    cache where a table of neighbours would not.
    """

    kinds: NDArray[np.uint8]
    steps: NDArray[np.int64]


def neighbours(shape: Shape) -> Neighbours:
    L, ndim = shape[0], len(shape)
    place = np.array([0, *[1] * (L - 2), 2], np.uint8)
    moves = [(1, L - 1), (1, -1), (1 - L, -1)]  # from the first, an inner and the last place
    kinds = place
    for _ in range(ndim - 1):
        kinds = np.add.outer(3 * kinds, place)
    steps = [
        [move * L**axis for axis, pair in enumerate(reversed(pairs)) for move in pair]
        for pairs in itertools.product(moves, repeat=ndim)
    ]
    return Neighbours(kinds.ravel(), np.array(steps, np.int64))


def initial_spins(shape: Shape, start: str, seed: np.random.SeedSequence) -> Spins:
    n_sites = math.prod(shape)
    if start == "aligned":
        return np.ones(n_sites, np.uint8)
    if start == "antialigned":
        return ((1 + sum(np.indices(shape, np.uint8, sparse=True))) % 2).ravel()  # type: ignore
    # Raw output, unlike the methods of a Generator, is stable between versions of NumPy.
    words = np.random.SFC64(seed).random_raw(n_sites // 64 + 1)
    return np.unpackbits(words.view(np.uint8), count=n_sites)


@inline
def _differences(spins: Spins, a: int, b: int, length: int) -> int:
    found = np.int32(0)
    for i in range(length):  # unsigned indices and a narrow sum let this vectorise
        found = np.int32(found + (spins[np.uint64(a + i)] ^ spins[np.uint64(b + i)]))
    return int(found)


@jit(_nrt=False)
def count(frames: Spins, L: int, counts: NDArray[np.int64]) -> None:
    """Write each frame's numbers of broken bonds and of up spins to a row of `counts`."""
    n_sites = frames.shape[1]
    for sample in range(len(frames)):
        spins = frames[sample]
        broken, stride = 0, 1
        while stride < n_sites:
            # Pair all sites a stride apart in one long run, then mend the periodic seams.
            block = stride * L
            broken += _differences(spins, 0, stride, n_sites - stride)
            for end in range(block, n_sites + 1, block):
                broken += _differences(spins, end - stride, end - block, stride)
                if end < n_sites:
                    broken -= _differences(spins, end - stride, end, stride)
            stride = block
        up = np.int32(0)
        for site in range(n_sites):
            up = np.int32(up + spins[site])
        counts[sample, 0], counts[sample, 1] = broken, up


def structure_factor(frames: Spins, shape: Shape) -> NDArray[np.float64]:
    """|Σ s exp(ik·x)|²/N at k = 2π/L, averaged over the axes, for each frame."""
    L, ndim = shape[0], len(shape)
    angles = [2 * math.pi * x / L for x in range(L)]
    waves = np.array([(math.cos(angle), math.sin(angle)) for angle in angles])
    power = np.zeros(len(frames))
    _add_power(frames.reshape(len(frames), -1, L, L), waves, np.empty((3, L), np.int32), power)
    # s = 2·byte − 1, and the constant has no weight at this wave vector.
    return 4 * power / (ndim * L**ndim)


@jit(_nrt=False)
def _add_power(
    frames: Spins, waves: NDArray[np.float64], planes: NDArray[np.int32], power: NDArray[np.float64]
) -> None:
    n_frames, depth, L, _ = frames.shape
    for sample in range(n_frames):
        for axis in range(3):
            for x in range(L):
                planes[axis, x] = 0
        for z in range(depth):
            for y in range(L):
                row = np.int32(0)
                for x in range(L):
                    spin = frames[sample, z, y, x]
                    planes[0, x] += spin
                    row = np.int32(row + spin)
                planes[1, y] += row
                planes[2, z] += row
        for axis in range(3 if depth > 1 else 2):
            real = imaginary = 0.0
            for x in range(L):
                excess = planes[axis, x] - planes[axis, 0]  # so a uniform lattice gives exactly 0
                real += excess * waves[x, 0]
                imaginary += excess * waves[x, 1]
            power[sample] += real * real + imaginary * imaginary


@inline
def copy(source: Spins, target: Spins) -> None:
    for site in range(len(source)):  # compiles far faster than a slice assignment
        target[site] = source[site]
