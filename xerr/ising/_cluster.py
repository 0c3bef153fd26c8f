"""Wolff and Swendsen-Wang updates, which grow their clusters by whole tiles of 64 spins.

A tile draws its random bonds when a cluster first touches it. A bond between two tiles has a trial
on each side, but only the side that joins a cluster first can make use of its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr.ising._lattice import Shape
from xerr.ising._random import (
    bernoulli,
    binary_digits,
    draw,
    load_streams,
    store_streams,
    threshold,
    toss,
)
from xerr.ising._simd import LANES, WIDTH, first_lanes, inline, popcount, store
from xerr.ising._tiles import Tiles, geometry, new_tiles, random_site, record

_NONE, _ALL = np.uint64(0), ~np.uint64(0)


class Workspace(NamedTuple):
    tiles: Tiles
    digits: NDArray[np.uint32]  # of exp(−2/T), the chance that a bond stays open
    queue: NDArray[np.uint32]  # a ring of the tiles that have reached sites
    touched: NDArray[np.uint32]  # the tiles that the last cluster was the first to touch


def workspace(shape: Shape, temperature: float) -> Workspace:
    tiles = new_tiles(shape)
    return Workspace(
        tiles,
        binary_digits([threshold(2, temperature)]),
        np.empty(2 ** len(tiles).bit_length(), np.uint32),
        np.empty(len(tiles), np.uint32),
    )


@inline
def _draw_trials(tile: Any, shape: Shape, rng: NDArray[np.uint64], digits: Any) -> None:
    streams = load_streams(rng)
    for start in range(0, 2 * len(shape), WIDTH // 64):
        (stays_open, _, _), streams = bernoulli(streams, first_lanes(LANES), digits)
        store(tile.trials, start, ~stays_open)
    store_streams(rng, streams)


@inline
def _flood(tile: Any, shape: Shape, unlike: Any) -> Any:
    """The sites that closed bonds within the tile connect to its reached sites."""
    like = (tile.spins ^ unlike) & tile.free
    cluster, before = tile.reached, _NONE
    while cluster != before:
        before = cluster
        for _ in range(2):  # a wasted step costs less than a mispredicted exit
            for axis in range(len(shape)):
                stride, _ = geometry(shape, axis)
                bonds = tile.trials[2 * axis] & tile.inner[axis] & like & (like >> stride)
                cluster |= ((cluster & bonds) << stride) | ((cluster >> stride) & bonds)
    return cluster


@inline
def _enter(work: Workspace, index: Any, sites: Any, unlike: Any, tail: int) -> int:
    """Let the cluster into a tile, and queue the tile if it is not waiting already."""
    tile = work.tiles[index]
    sites &= (tile.spins ^ unlike) & tile.free
    is_news = (sites != 0) & (tile.reached == 0)
    tile.reached |= sites
    work.queue[np.uint64(tail & (len(work.queue) - 1))] = index  # cheaper than a branch
    return tail + is_news


@inline
def _grow(work: Workspace, shape: Shape, rng: Any, index: Any, seed: Any, flip: Any) -> Any:
    """Take the cluster of a seed out of the free sites, and flip it if `flip` is all ones.

    Return its size and the number of entries in ``work.touched``.
    """
    tiles = work.tiles
    unlike = _NONE if tiles[index].spins & seed else _ALL
    tiles[index].reached, work.queue[0] = seed, index
    head, tail, size, n_touched = 0, 1, 0, 0
    while head < tail:
        index = work.queue[np.uint64(head & (len(work.queue) - 1))]
        tile = tiles[index]
        head += 1
        if tile.free == tile.sites:
            _draw_trials(tile, shape, rng, work.digits)
            work.touched[n_touched] = index
            n_touched += 1

        joined = _flood(tile, shape, unlike)
        tile.spins ^= joined & flip
        tile.free ^= joined
        tile.reached = _NONE
        size += popcount(joined)

        for axis in range(len(shape)):
            _, face = geometry(shape, axis)
            forwards = ((joined & tile.trials[2 * axis]) >> tile.span[axis]) & face
            tail = _enter(work, tile.next[axis], forwards, unlike, tail)
            previous = tile.previous[axis]
            backwards = (joined & tile.trials[2 * axis + 1] & face) << tiles[previous].span[axis]
            tail = _enter(work, previous, backwards, unlike, tail)
    return size, n_touched


@jit(_nrt=False)
def wolff(
    work: Workspace,
    shape: Shape,
    rng: NDArray[np.uint64],
    n_clusters: int,
    hot: bool,
    n_sweeps: int,
    counts: NDArray[np.int64],
    frames: NDArray[np.uint64],
) -> None:
    """Record a sample every `n_sweeps` sweeps of `n_clusters` flips; if `hot`, maybe one fewer."""
    for sample in range(len(counts)):
        for _ in range(n_sweeps):
            for _ in range(n_clusters - (hot and toss(rng))):
                index, seed = random_site(shape, draw(rng))
                _, n_touched = _grow(work, shape, rng, index, seed, _ALL)
                for i in range(n_touched):
                    tile = work.tiles[work.touched[i]]
                    tile.free = tile.sites
        record(work.tiles, shape, sample, counts, frames)


@jit(_nrt=False)
def swendsen_wang(
    work: Workspace,
    shape: Shape,
    rng: NDArray[np.uint64],
    n_sweeps: int,
    counts: NDArray[np.int64],
    frames: NDArray[np.uint64],
) -> float:
    """Record a sample after every `n_sweeps` sweeps. Return the sum of squared cluster sizes."""
    tiles, squares = work.tiles, 0.0
    for sample in range(len(counts)):
        for _ in range(n_sweeps):
            for index in range(len(tiles)):
                tile, coins = tiles[index], draw(rng)  # a coin for each site that may be a seed
                while tile.free:
                    seed = tile.free & -tile.free
                    flip = _ALL if coins & seed else _NONE
                    size, _ = _grow(work, shape, rng, np.uint32(index), seed, flip)
                    squares += size * size
            for index in range(len(tiles)):
                tiles[index].free = tiles[index].sites
        record(tiles, shape, sample, counts, frames)
    return squares
