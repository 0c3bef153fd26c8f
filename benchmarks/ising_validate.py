"""Longer checks of the Ising generators than the tests can afford. physics_results.py runs them.

A pull is a deviation divided by its error, which comes from 100 batches. Pulls should have mean 0
and standard deviation 1.
"""

import itertools

import numpy as np
import xarray as xr

from xerr import ising

TC, TC_3D = ising.CRITICAL_TEMPERATURE, 1 / 0.221654626
N_BATCHES = 100
# Sweeps per sample, which give the algorithms comparable run times.
SWEEPS = {"wolff": 1, "swendsen-wang": 1, "metropolis": 20, "heatbath": 20, "metropolis-random": 1}


def simulate(algorithm, L, temperature, n_samples, **options):
    seed = list(SWEEPS).index(algorithm)  # or the algorithms would share their warm-up
    options |= {"algorithm": algorithm, "sweeps_per_sample": SWEEPS[algorithm], "rng": seed}
    return ising.simulate(L, temperature, n_samples, **options).compute(scheduler="synchronous")


def batched(values):
    means = values.coarsen(time=values.sizes["time"] // N_BATCHES).mean()
    return means.mean("time"), means.std("time", ddof=1) / np.sqrt(N_BATCHES)


def pull(values, truth):
    mean, error = batched(values)
    return (mean - truth) / error


def against_kaufman(algorithm, n_samples):
    sizes = [2, 3, 4, 5, 7, 8, 9, 12, 16, 17, 33]
    if algorithm == "metropolis-random":  # at L = 33 a batch would be too few τ long
        sizes.pop()
    ds = simulate(algorithm, sizes, [1.6, 2.0, TC, 2.6, 3.0, 5.0], n_samples)
    truth = ising.exact(ds.L, ds.temperature)
    heat = (ds.e - truth.e) ** 2 * ds.L**2 / ds.temperature**2
    yield "2D energy", algorithm, pull(ds.e, truth.e)
    yield "2D specific heat", algorithm, pull(heat, truth.specific_heat)


def against_enumeration(algorithm, n_samples):
    spins = np.array(list(itertools.product([-1, 1], repeat=8))).reshape(-1, 2, 2, 2)
    e = -sum((spins * np.roll(spins, 1, axis)).mean((1, 2, 3)) for axis in (1, 2, 3))
    ds = simulate(algorithm, 2, np.linspace(3, 8, 20), n_samples, ndim=3).squeeze()
    weights = np.exp(-8 * e / ds.temperature.values[:, None])
    yield "3D energy, L = 2", algorithm, pull(ds.e, weights @ e / weights.sum(axis=1))


def between_chains(algorithm, n_samples):
    e = simulate(algorithm, 8, TC, n_samples, n_chains=12).e.squeeze()
    e = (e - e.mean("time")).values
    i, j = np.triu_indices(len(e), 1)
    products = xr.DataArray(e[i] * e[j], dims=["pair", "time"])
    yield "Covariance between chains", algorithm, pull(products, 0)


def between_algorithms(n_samples):
    grid = [3, 4, 5, 6, 9], [3.5, 4.2, TC_3D, 5.0, 7.0]
    runs = xr.concat([simulate(name, *grid, n_samples, ndim=3) for name in SWEEPS], "algorithm")
    for label, values in {"3D energy": runs.e, "3D m²": runs.m**2}.items():
        mean, error = batched(values)
        pooled = mean.weighted(error**-2).mean("algorithm")
        pulls = (mean - pooled) / np.sqrt(error**2 - 1 / (error**-2).sum("algorithm"))
        for algorithm, its_pulls in zip(SWEEPS, pulls, strict=True):
            yield f"{label}, against the others", algorithm, its_pulls


def all_pulls(n_samples):
    """The name of each check, the algorithm, and its pulls."""
    for check in (against_kaufman, against_enumeration, between_chains):
        for algorithm in SWEEPS:
            yield from check(algorithm, n_samples)
    yield from between_algorithms(n_samples // 2)
