"""Slow, literal Ising calculations that share nothing with the package."""

import numpy as np

ALGORITHMS = ["wolff", "swendsen-wang", "metropolis", "metropolis-random", "heatbath"]


def energy(spins, ndim):
    """Per spin, over the last `ndim` axes."""
    axes = tuple(range(-ndim, 0))
    return -sum((spins * np.roll(spins, 1, axis)).mean(axes) for axis in axes)


def all_states(L, ndim):
    """The energy and magnetization per spin of every configuration."""
    n_sites = L**ndim
    spins = 2.0 * ((np.arange(2**n_sites)[:, None] >> np.arange(n_sites)) & 1) - 1
    return energy(spins.reshape(-1, *[L] * ndim), ndim), spins.mean(axis=1)


def boltzmann(e, n_sites, temperature):
    weights = np.exp(-(e - e.min()) * n_sites / temperature)
    return weights / weights.sum()


def batched(values, n_batches=50):
    """The mean over time, and its error from the scatter between batches."""
    means = values.coarsen(time=values.sizes["time"] // n_batches).mean()
    return means.mean("time"), means.std("time", ddof=1) / np.sqrt(n_batches)
