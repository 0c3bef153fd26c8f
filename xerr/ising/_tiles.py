"""The lattice as tiles of 8 × 8 or 4 × 4 × 4 spins, one 64-bit word each.

Within a tile, x is the fastest digit of a bit's position, then y, then z. Where the side does not
divide L, the last tile along each axis is narrower.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr.ising._lattice import Shape, Spins
from xerr.ising._simd import inline, popcount

Tiles = NDArray[Any]

_TILE = np.dtype(
    [
        ("spins", np.uint64),
        ("sites", np.uint64),  # the bits that are part of the lattice
        ("free", np.uint64),  # sites in no cluster yet
        ("reached", np.uint64),  # sites that the cluster has entered, and has yet to grow from
        ("trials", np.uint64, 8),  # random bonds: forwards and backwards along each axis
        ("inner", np.uint64, 3),  # by axis: sites whose next site is in this tile
        ("next", np.uint32, 3),
        ("previous", np.uint32, 3),
        ("span", np.uint8, 3),  # by axis: the shift from the first face to the last
    ],
    align=True,
)
# The sites with x = 0, with y = 0 and with z = 0, in two dimensions and in three.
_FIRST_FACES = np.array(
    [[0x0101010101010101, 0xFF, 0], [0x1111111111111111, 0x000F000F000F000F, 0xFFFF]], np.uint64
)


def _blocks(shape: Shape) -> tuple[int, int]:
    """The side of a tile, and the number of tiles along an axis."""
    side = 8 if len(shape) == 2 else 4
    return side, -(-shape[0] // side)


def pack(spins: Spins, shape: Shape) -> NDArray[np.uint64]:
    ndim, (side, count) = len(shape), _blocks(shape)
    padded = np.zeros((side * count,) * ndim, np.uint8)
    padded[(slice(shape[0]),) * ndim] = spins.reshape(shape)
    split = padded.reshape((count, side) * ndim)
    by_tile = split.transpose(*range(0, 2 * ndim, 2), *range(1, 2 * ndim, 2))
    return np.packbits(by_tile.ravel(), bitorder="little").view(np.uint64)


def unpack(words: NDArray[np.uint64], shape: Shape) -> Spins:
    """One row of spins for each row of words."""
    ndim, (side, count) = len(shape), _blocks(shape)
    bits = np.unpackbits(words.view(np.uint8), bitorder="little")
    # Move each run along x as one integer, which is several times faster than byte by byte.
    runs = bits.view(f"u{side}").reshape(-1, *(count,) * ndim, *(side,) * (ndim - 1), 1)
    split = runs.transpose(0, *(1 + axis + half for axis in range(ndim) for half in (0, ndim)))
    padded = split.ravel().view(np.uint8).reshape(-1, *(side * count,) * ndim)
    lattices = np.ascontiguousarray(padded[(slice(None), *(slice(shape[0]),) * ndim)])
    return lattices.reshape(len(words), shape[0] ** ndim)


def new_tiles(shape: Shape) -> Tiles:
    """The geometry of the lattice, with every spin down."""
    L, ndim, (side, count) = shape[0], len(shape), _blocks(shape)
    tiles = np.zeros(count**ndim, _TILE)
    tiles["sites"] = tiles["free"] = pack(np.ones(shape, np.uint8), shape)
    numbers = np.arange(len(tiles)).reshape((count,) * ndim)
    for axis in range(ndim):
        stride = side**axis
        width = np.minimum(side, L - side * (numbers.ravel() // count**axis % count))
        tiles["span"][:, axis] = (width - 1) * stride
        last_face = (tiles["sites"] & _FIRST_FACES[ndim - 2][axis]) << tiles["span"][:, axis]
        tiles["inner"][:, axis] = tiles["sites"] & ~last_face
        tiles["next"][:, axis] = np.roll(numbers, -1, ndim - 1 - axis).ravel()
        tiles["previous"][:, axis] = np.roll(numbers, 1, ndim - 1 - axis).ravel()
    return tiles


@inline
def geometry(shape: Shape, axis: int) -> Any:
    """The shift from a site to the next along an axis, and the bits of a tile's first face."""
    return 1 << (6 // len(shape) * axis), _FIRST_FACES[len(shape) - 2, axis]


@inline
def random_site(shape: Shape, bits: Any) -> Any:
    """A tile and a bit. The choice ignores the spins, so it need not be exactly uniform."""
    digits = 6 // len(shape)
    count = ((shape[0] - 1) >> digits) + 1
    tile = position = 0
    for axis in range(len(shape)):
        x = int(np.int64((bits >> 21 * axis) & 0x1FFFFF) * shape[0]) >> 21
        tile = tile * count + (x >> digits)
        position = (position << digits) | (x & ((1 << digits) - 1))
    return np.uint32(tile), np.uint64(1) << position


@inline
def record(tiles: Tiles, shape: Shape, sample: int, counts: Any, frames: Any) -> None:
    """Write the numbers of broken bonds and of up spins, and the words if `frames` has rows."""
    broken = up = 0
    for index in range(len(tiles)):
        tile = tiles[index]
        up += popcount(tile.spins)
        for axis in range(len(shape)):
            stride, face = geometry(shape, axis)
            beyond = (tiles[tile.next[axis]].spins & face) << tile.span[axis]
            ahead = ((tile.spins >> stride) & tile.inner[axis]) | beyond
            broken += popcount(tile.spins ^ ahead)
        if len(frames):
            frames[sample, index] = tile.spins
    counts[sample, 0], counts[sample, 1] = broken, up
