"""Metropolis updates at random sites: the textbook dynamics, with detailed balance at each step."""

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr.ising._lattice import Neighbours, Shape, Spins, copy
from xerr.ising._random import draw, draw_site, threshold


def acceptance(ndim: int, temperature: float) -> NDArray[np.uint64]:
    """The largest draw that accepts a flip, by the site's number of broken bonds."""
    costs = [max(4 * (ndim - broken), 0) for broken in range(2 * ndim + 1)]
    return np.array([threshold(cost, temperature) for cost in costs], np.uint64)


@jit(_nrt=False)
def random_site(
    spins: Spins,
    rng: NDArray[np.uint64],
    shape: Shape,
    neighbours: Neighbours,
    limits: NDArray[np.uint64],
    n_sweeps: int,
    frames: Spins,
) -> None:
    """Fill each frame after `n_sweeps` more sweeps of one attempt per site, on average."""
    kinds, steps = neighbours
    for sample in range(len(frames)):
        for _ in range(n_sweeps * len(spins)):
            site = draw_site(rng, len(spins))
            spin, kind, broken = spins[site], kinds[site], np.uint64(0)
            for direction in range(2 * len(shape)):
                broken += spin ^ spins[np.uint64(np.int64(site) + steps[kind, direction])]
            spins[site] = spin ^ (draw(rng) <= limits[broken])
        copy(spins, frames[sample])
