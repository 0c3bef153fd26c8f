"""The error of a statistic that is no function of means: the distance between two peaks.

The ten-state Potts model has a first-order transition, where its energy histogram has one peak
for each phase. Their distance falls towards the latent heat, 0.696, as the lattice grows.

python examples/latent_heat.py [--quick]
"""

import argparse

import numba
import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import xerr

Q, L = 10, 12
BETA = 1.407  # where this lattice spends about as long in each phase
VALLEY = -1.3  # an energy between the phases


@numba.njit
def potts_energies(n_samples, sweeps_per_sample, rng):
    """The energy per site of H = −Σ δ(sᵢ, sⱼ), under Metropolis updates."""
    spins = np.zeros((L, L), np.int64)
    accept = np.exp(-BETA * np.arange(5))
    energy, energies = -2 * L * L, np.empty(n_samples)
    for sample in range(n_samples):
        for _ in range(sweeps_per_sample):
            for x in range(L):
                for y in range(L):
                    new, rise = int(Q * rng.random()), 0
                    for dx, dy in (-1, 0), (1 - L, 0), (0, -1), (0, 1 - L):
                        neighbour = spins[x + dx, y + dy]
                        rise += (neighbour == spins[x, y]) - (neighbour == new)
                    if rise <= 0 or rng.random() < accept[rise]:
                        spins[x, y] = new
                        energy += rise
        energies[sample] = energy / L**2
    return energies


def peak_distance(energies):
    levels = np.arange(2 * L * L + 1) / L**2 - 2
    counts, _ = np.histogram(energies, levels.size, (-2 - 0.5 / L**2, 0.5 / L**2))
    smooth = gaussian_filter1d(counts.astype(float), 0.05 * L**2, mode="constant")

    def peak(side):
        i = np.where(side, smooth, 0)[1:-1].argmax() + 1
        # A parabola through the top three levels, or the statistic would move in steps.
        left, top, right = smooth[i - 1 : i + 2]
        return levels[i] + (left - right) / (2 * (left - 2 * top + right)) / L**2

    return peak(levels > VALLEY) - peak(levels <= VALLEY)


def statistic(samples, axis):
    return np.apply_along_axis(peak_distance, axis, samples)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a short run")
    n_samples = 10_000 if parser.parse_args().quick else 50_000
    energies = potts_energies(500 + n_samples, 50, np.random.default_rng(1))[500:]
    e = xr.DataArray(energies, dims="time", name="peak_distance")
    print(xerr.sbootstrap(e, "time", statistic, rng=1).err.table())


if __name__ == "__main__":
    main()
