"""The algorithms behind one interface, each with its tables for one size and temperature."""

import functools
import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from xerr.ising import _cluster, _multispin, _random, _random_site, _tiles
from xerr.ising._lattice import Shape, Spins

Counts = NDArray[np.int64]
State = NDArray[np.uint64]

_PILOT_SWEEPS = 32
# Above this temperature nearly every Wolff or random-site move flips exactly one spin, so a fixed
# number of moves would conserve the parity of the up spins. A coin then decides on the last move.
_HOT = 100.0


class Update(Protocol):
    def __call__(
        self, spins: Spins, rng: State, n_sweeps: int, counts: Counts, keep: bool
    ) -> Spins:
        """Advance `spins` and `rng` in place, by `n_sweeps` sweeps for each row of `counts`.

        Each row gets the numbers of broken bonds and of up spins. If `keep` is set, the result
        has a row of spins for each.
        """


def make_update(algorithm: str, shape: Shape, temperature: float) -> Update:
    if algorithm in ("metropolis", "heatbath"):
        return _checkerboard(shape, temperature, heatbath=algorithm == "heatbath")
    if algorithm == "metropolis-random":
        return _random_sites(shape, temperature)
    return _clusters(shape, temperature, single=algorithm == "wolff")


def _checkerboard(shape: Shape, temperature: float, *, heatbath: bool) -> Update:
    chances = [_random.threshold(cost, temperature, heatbath=heatbath) for cost in (4, 8, 12)]
    digits = _random.binary_digits(chances)

    def update(spins: Spins, rng: State, n_sweeps: int, counts: Counts, keep: bool) -> Spins:
        frames = np.empty((len(counts) * keep, len(spins)), np.uint8)
        words = _multispin.empty_words(shape)
        _multispin.checkerboard(
            spins, rng, shape, words, digits, heatbath, n_sweeps, counts, frames
        )
        return frames

    return update


def _random_sites(shape: Shape, temperature: float) -> Update:
    tables, hot = _random_site.tables(shape, temperature), temperature > _HOT

    def update(spins: Spins, rng: State, n_sweeps: int, counts: Counts, keep: bool) -> Spins:
        frames = np.empty((len(counts) * keep, len(spins)), np.uint8)
        _random_site.metropolis(spins, rng, shape, tables, hot, n_sweeps, counts, frames)
        return frames

    return update


def _clusters(shape: Shape, temperature: float, *, single: bool) -> Update:
    work, hot = _cluster.workspace(shape, temperature), temperature > _HOT
    n_clusters = clusters_per_sweep(shape, temperature) if single else 0

    def update(spins: Spins, rng: State, n_sweeps: int, counts: Counts, keep: bool) -> Spins:
        frames = np.empty((len(counts) * keep, len(work.tiles)), np.uint64)
        work.tiles["spins"] = _tiles.pack(spins, shape)
        if single:
            _cluster.wolff(work, shape, rng, n_clusters, hot, n_sweeps, counts, frames)
        else:
            _cluster.swendsen_wang(work, shape, rng, n_sweeps, counts, frames)
        spins[:] = _tiles.unpack(work.tiles["spins"][np.newaxis].copy(), shape)[0]
        return _tiles.unpack(frames, shape)

    return update


@functools.lru_cache(maxsize=1024)
def clusters_per_sweep(shape: Shape, temperature: float) -> int:
    """The number of Wolff clusters that flip about N spins between them.

    Stopping once N spins have flipped would end most sweeps on a large cluster, and bias every
    average. So the number comes from a pilot run, whose seed is fixed so that all chains at one
    size and temperature are the same process.
    """
    work, rng = _cluster.workspace(shape, temperature), _random.new_state(np.random.SeedSequence(0))
    counts, frames = np.empty((1, 2), np.int64), np.empty((0, 0), np.uint64)
    _cluster.swendsen_wang(work, shape, rng, _PILOT_SWEEPS, counts, frames)
    squares = _cluster.swendsen_wang(work, shape, rng, _PILOT_SWEEPS, counts, frames)
    # A Wolff cluster is a Swendsen-Wang cluster picked in proportion to its size.
    n_sites = math.prod(shape)
    mean_size = squares / (_PILOT_SWEEPS * n_sites)
    return round(n_sites / mean_size)
