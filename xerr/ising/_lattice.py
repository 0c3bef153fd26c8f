"""The lattice with one byte per spin (1 up, 0 down): its starts and structure factor."""

import math

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit

Shape = tuple[int, ...]
Spins = NDArray[np.uint8]


def initial_spins(shape: Shape, start: str, seed: np.random.SeedSequence) -> Spins:
    n_sites = math.prod(shape)
    if start == "aligned":
        return np.ones(n_sites, np.uint8)
    if start == "antialigned":
        return ((1 + sum(np.indices(shape, np.uint8, sparse=True))) % 2).ravel()  # type: ignore
    # Raw output, unlike the methods of a Generator, is stable between versions of NumPy.
    words = np.random.SFC64(seed).random_raw(n_sites // 64 + 1)
    return np.unpackbits(words.view(np.uint8), count=n_sites)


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
