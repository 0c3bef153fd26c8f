"""Metropolis updates at random sites: the textbook dynamics, with detailed balance at each step."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr.ising._lattice import Shape, Spins
from xerr.ising._random import draw, threshold, toss
from xerr.ising._simd import inline


class Tables(NamedTuple):
    """Neighbour j of a site is ``site + steps[kinds[site], j]``.

    A site's kind says which faces of the box it lies on. At one byte per site, this stays in the
    cache where a table of neighbours would not.
    """

    kinds: NDArray[np.uint8]
    steps: NDArray[np.int64]
    limits: NDArray[np.uint64]  # the largest draw that accepts, by the site's broken bonds


def tables(shape: Shape, temperature: float) -> Tables:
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
    limits = [threshold(max(4 * (ndim - n), 0), temperature) for n in range(2 * ndim + 1)]
    return Tables(kinds.ravel(), np.array(steps, np.int64), np.array(limits, np.uint64))


@inline
def _broken_bonds(spins: Spins, shape: Shape, tables: Tables, site: Any) -> int:
    broken = 0
    for direction in range(2 * len(shape)):
        other = np.uint64(np.int64(site) + tables.steps[tables.kinds[site], direction])
        broken += spins[site] != spins[other]
    return broken


@jit(_nrt=False)
def metropolis(
    spins: Spins,
    rng: NDArray[np.uint64],
    shape: Shape,
    tables: Tables,
    hot: bool,
    n_sweeps: int,
    counts: NDArray[np.int64],
    frames: Spins,
) -> None:
    """Fill each row of `counts`, and of `frames` if it has rows, after `n_sweeps` more sweeps."""
    broken = up = 0
    for i in range(len(spins)):
        broken += _broken_bonds(spins, shape, tables, np.uint64(i))
        up += int(spins[i] == 1)
    broken //= 2
    for sample in range(len(counts)):
        for _ in range(n_sweeps):
            for _ in range(len(spins) - (hot and toss(rng))):
                # The choice ignores the spins, so being uniform only to 2⁻³² biases no average.
                site = ((draw(rng) >> 32) * np.uint64(len(spins))) >> 32
                here = _broken_bonds(spins, shape, tables, site)
                flip = draw(rng) <= tables.limits[here]
                broken += flip * 2 * (len(shape) - here)
                up += flip * (1 - 2 * int(spins[site] == 1))
                spins[site] ^= flip
        counts[sample, 0], counts[sample, 1] = broken, up
        if len(frames):
            for i in range(len(spins)):  # compiles far faster than a slice assignment
                frames[sample, i] = spins[i]
