"""A free-energy profile and a free-energy difference, from biased walkers in a double well.

The barrier of 8 kT is flattened by a fixed bias, and weights undo that. In one dimension the
answers are known exactly.

python examples/enhanced_sampling.py [--quick]
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.integrate import quad

import xerr


def potential(s):
    """In kT."""
    return 8 * (s**2 - 1) ** 2 + 0.75 * s


def bias(s):
    return -0.8 * np.minimum(potential(s), 10)


def walk(n_walkers, n_steps, rng):
    """Metropolis steps in the biased potential, from the deeper well."""
    s, positions = np.full(n_walkers, -1.0), np.empty((n_walkers, n_steps))
    for step in range(n_steps):
        new = s + rng.normal(0, 0.2, n_walkers)
        rise = potential(new) + bias(new) - potential(s) - bias(s)
        positions[:, step] = s = np.where(rng.exponential(size=n_walkers) > rise, new, s)
    return xr.Dataset(
        {"s": (("walker", "time"), positions), "bias": (("walker", "time"), bias(positions))}
    )


def weight(low, high):
    return quad(lambda s: np.exp(-potential(s)), low, high)[0]


def main(n_steps):
    run = walk(4, n_steps, np.random.default_rng(1))
    options = {"log_weights": "bias", "chain_dim": "walker", "discard": 500, "rng": 1}

    sides = xr.Dataset({"right": run.s > 0, "bias": run.bias})
    difference = xerr.sbootstrap(
        sides, of_means=lambda a: {"ΔF": np.log(1 / a.right - 1)}, **options
    )
    print(difference.err.table())
    print(f"exact: {np.log(weight(-3, 0) / weight(0, 3)):.3f}")

    edges = np.linspace(-1.4, 1.4, 29)
    profile = run.err.histogram(bins={"s": edges}, of_means=lambda p: {"F": -np.log(p)}, **options)
    exact = -np.log(
        np.vectorize(weight)(edges[:-1], edges[1:]) / np.diff(edges) / weight(-1.4, 1.4)
    )
    is_near = abs(profile.F - exact) < 2 * profile.F_error
    print(f"bins within two errors of the exact profile: {is_near.mean():.0%}")

    figure, ax = plt.subplots(layout="constrained")
    ax.plot(profile.s_bin, exact, color="0.6", label="exact")
    profile.err.plot.errorbar(ax=ax)
    ax.set(xlabel="s", ylabel="free energy / kT")
    ax.legend()
    figure.savefig("enhanced_sampling.png", dpi=150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a fifth of the steps")
    main(20_000 if parser.parse_args().quick else 100_000)
