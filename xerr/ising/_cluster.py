"""Wolff and Swendsen-Wang updates, which share one way of growing a cluster.

Wolff, Phys. Rev. Lett. 62, 361 (1989); Swendsen and Wang, Phys. Rev. Lett. 58, 86 (1987).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr.ising._lattice import Shape, Spins, copy, neighbours
from xerr.ising._random import (
    bernoulli,
    binary_digits,
    draw,
    draw_site,
    load_streams,
    store_streams,
    threshold,
)
from xerr.ising._simd import LANES, WIDTH, first_lanes, inline, store

_BYTES = WIDTH // 8


class Workspace(NamedTuple):
    kinds: NDArray[np.uint8]
    steps: NDArray[np.int64]
    digits: NDArray[np.uint32]  # of exp(−2/T), the chance that a bond stays open
    bonds: NDArray[np.uint8]  # trials drawn ahead: a byte for a site, a bit for a direction
    queue: NDArray[np.uint32]


def workspace(shape: Shape, temperature: float) -> Workspace:
    n_sites = math.prod(shape)
    # Each sweep discards its unused trials, so that none belong to a checkpoint.
    n_vectors = min(1 + n_sites // (16 * _BYTES), 16)
    return Workspace(
        *neighbours(shape),
        binary_digits([threshold(2, temperature)]),
        np.empty(n_vectors * _BYTES, np.uint8),
        np.empty(n_sites + 1, np.uint32),
    )


@jit(_nrt=False, no_cpython_wrapper=True)
def _draw_bonds(rng: NDArray[np.uint64], digits: NDArray[np.uint32], bonds: Spins) -> None:
    streams = load_streams(rng)
    for start in range(0, len(bonds), _BYTES):
        (stays_open, _, _), streams = bernoulli(streams, first_lanes(LANES), digits)
        store(bonds, start, ~stays_open)
    store_streams(rng, streams)


@inline
def _grow(
    spins: Spins, rng: Any, shape: Shape, work: Workspace, seed: Any, new: Any, used: int
) -> tuple[int, int]:
    """Set the cluster around `seed` to `new`. Return its size and the bytes of trials used."""
    kinds, steps, digits, bonds, queue = work
    old = spins[seed]
    change = old ^ new
    spins[seed], queue[0] = new, seed
    head, tail = 0, 1
    while head < tail:
        if used == len(bonds):
            _draw_bonds(rng, digits, bonds)
            used = 0
        site, closed = queue[np.uint64(head)], bonds[np.uint64(used)]
        kind = kinds[site]
        head, used = head + 1, used + 1
        for direction in range(2 * len(shape)):
            # Whether a site joins cannot be predicted, so write always and do not branch.
            other = np.uint64(site + steps[kind, direction])
            spin = spins[other]
            joins = (spin == old) & (closed >> direction) & 1
            spins[other] = spin ^ (change * joins)
            queue[np.uint64(tail)] = other
            tail += np.int64(joins)
    return tail, used


@jit(_nrt=False)
def wolff(
    spins: Spins,
    rng: NDArray[np.uint64],
    shape: Shape,
    work: Workspace,
    n_clusters: int,
    n_sweeps: int,
    frames: Spins,
) -> int:
    """Fill each frame after `n_sweeps` more sweeps of `n_clusters` flips. Count flipped spins."""
    flipped = 0
    for sample in range(len(frames)):
        for _ in range(n_sweeps):
            used = len(work.bonds)
            for _ in range(n_clusters):
                seed = draw_site(rng, len(spins))
                size, used = _grow(spins, rng, shape, work, seed, np.uint8(spins[seed] ^ 1), used)
                flipped += size
        copy(spins, frames[sample])
    return flipped


@jit(_nrt=False)
def swendsen_wang(
    spins: Spins,
    rng: NDArray[np.uint64],
    shape: Shape,
    work: Workspace,
    n_sweeps: int,
    frames: Spins,
) -> float:
    """Fill each frame after `n_sweeps` more sweeps. Sum the squares of the cluster sizes."""
    squares = 0.0
    for sample in range(len(frames)):
        for _ in range(n_sweeps):
            used = len(work.bonds)
            for seed in range(len(spins)):
                if spins[seed] < 2:  # 2 and 3 are the new spins of the sites already in a cluster
                    new = np.uint8(2 | (draw(rng) >> 63))
                    size, used = _grow(spins, rng, shape, work, np.uint64(seed), new, used)
                    squares += size * size
            for site in range(len(spins)):
                spins[site] &= 1
        copy(spins, frames[sample])
    return squares
