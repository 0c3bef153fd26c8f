"""Exact checks of the bit-level code, at sizes that end inside, on and beyond a word or a tile."""

import math

import numba
import numpy as np
import pytest
from ising.ising_reference import ALGORITHMS, energy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from xerr import ising
from xerr.ising import _random, _simd
from xerr.ising._updates import make_update

SHAPES = [(L,) * 2 for L in (2, 3, 8, 9, 17, 32, 33, 66)] + [(L,) * 3 for L in (2, 3, 4, 5, 18, 33)]
FROZEN = 0.01  # no move that costs energy is ever made


@numba.njit
def one_vector_of_trials(rng, digits, out):
    everywhere = _simd.first_lanes(8)
    hits, streams = _random.bernoulli(_random.load_streams(rng), everywhere, digits)
    _random.store_streams(rng, streams)
    for i in range(3):
        _simd.store(out, 32 * i, hits[i])
    return _random.draw(rng)


def test_trials_are_the_digit_of_p_at_the_first_heads_of_numpys_sfc64():
    chances = [_random.threshold(cost, 2.3) for cost in (2, 4, 8)]
    digits = np.array([[int(digit) for digit in f"{p:064b}"] for p in chances])
    longest = 0
    for seed in range(100):
        *vector, scalar = map(np.random.SFC64, np.random.SeedSequence(seed).spawn(5))
        tosses = np.stack([stream.random_raw(64) for stream in vector], axis=1)
        first_heads = np.unpackbits(tosses.view(np.uint8), axis=1).argmax(axis=0)
        longest = max(longest, first_heads.max())

        out, rng = np.empty(96, np.uint8), _random.new_state(np.random.SeedSequence(seed))
        assert one_vector_of_trials(rng, _random.binary_digits(chances), out) == scalar.random_raw()
        np.testing.assert_array_equal(np.unpackbits(out).reshape(3, 256), digits[:, first_heads])
    assert longest >= _random._ROUNDS  # the rare, further rounds were tested too


@pytest.mark.parametrize("T", [0.3, 2.3, 1e6])
def test_thresholds(T):
    w = math.exp(-4 / T)
    assert _random.threshold(4, T) == pytest.approx(w * 2**64, rel=1e-13)
    assert _random.threshold(4, T, heatbath=True) == pytest.approx(w / (1 + w) * 2**64, rel=1e-13)


def frozen_history(algorithm, shape, n_sweeps):
    """Pairs of spins before and after a sweep, each from a fresh random start."""
    update, starts = make_update(algorithm, shape, FROZEN), np.random.default_rng(0)
    rng = _random.new_state(np.random.SeedSequence(0))
    for _ in range(n_sweeps):
        before = starts.integers(0, 2, shape, np.uint8)
        after = before.flatten()
        update(after, rng, 1, np.empty((1, 2), np.int64), False)
        yield 2 * before.astype(int) - 1, 2 * after.reshape(shape).astype(int) - 1


def field(spins):
    return sum(np.roll(spins, by, axis) for axis in range(spins.ndim) for by in (1, -1))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("algorithm", ["metropolis", "heatbath"])
def test_a_frozen_sweep_follows_the_local_field(algorithm, shape):
    L = shape[0]
    layer = np.indices(shape).sum(axis=0) % L
    colours = np.where((L % 2 == 1) & (layer == L - 1), 2, layer % 2)
    for spins, after in frozen_history(algorithm, shape, 5):
        rested = 0
        for colour in range(3):
            local, turn = field(spins), colours == colour
            if algorithm == "metropolis":
                wrong = turn & (after != np.where(local == 0, -spins, np.sign(local)))
                assert (after == spins)[wrong].all()
                rested += wrong.sum()
            else:
                assert (after == np.sign(local))[turn & (local != 0)].all()
            spins = np.where(turn, after, spins)
        assert rested <= 1


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("algorithm", ["wolff", "swendsen-wang"])
def test_frozen_clusters_are_the_connected_domains(algorithm, shape):
    sites = np.arange(math.prod(shape)).reshape(shape)
    here = np.tile(sites.ravel(), len(shape))
    there = np.concatenate([np.roll(sites, 1, axis).ravel() for axis in range(len(shape))])
    for before, after in frozen_history(algorithm, shape, 5):
        alike = before.flat[here] == before.flat[there]
        bonds = coo_array((np.ones(alike.sum()), (here[alike], there[alike])), (sites.size,) * 2)
        _, domain = connected_components(bonds, directed=False)
        share = np.bincount(domain, (before != after).ravel()) / np.bincount(domain)
        assert set(share) <= {0, 1}
        if algorithm == "wolff":
            assert share.sum() == 1
        else:
            assert abs(share.mean() - 0.5) < 4.5 * 0.5 / np.sqrt(len(share))


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_measurements_are_those_of_the_snapshots(algorithm, ndim):
    sizes = [shape[0] for shape in SHAPES if len(shape) == ndim]
    options = {"ndim": ndim, "algorithm": algorithm, "n_warmup": 0, "rng": 1}
    ds = ising.simulate(
        sizes, 1.1 * 2 ** (ndim - 1), 7, structure_factor=True, snapshot_every=2, **options
    ).compute()
    axes = tuple(range(1, ndim + 1))
    for L in sizes:
        run = ds.sel(L=L).squeeze("temperature").isel(time=slice(1, None, 2))
        spins = run.spins.values[:, *[slice(L)] * ndim].astype(float)
        assert run.spins.count() == np.count_nonzero(abs(spins) == 1) == 3 * L**ndim
        power = abs(np.fft.fftn(spins, axes=axes)) ** 2 / L**ndim
        smallest = np.mean([power[:, *k] for k in np.eye(ndim, dtype=int)], axis=0)
        np.testing.assert_allclose(run.e, energy(spins, ndim), atol=1e-14)
        np.testing.assert_allclose(run.m, spins.mean(axes), atol=1e-14)
        np.testing.assert_allclose(run.structure_factor, smallest, atol=1e-10)
