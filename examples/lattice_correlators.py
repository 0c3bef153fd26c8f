"""From correlators on two lattices to a mass in the continuum.

The correlators are made up: a ground state and an excited one, with noise that is correlated
between times and between configurations. In physical units the mass is 1 + 2a², so its limit is 1.

python examples/lattice_correlators.py [--quick] [--plot FILE]
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xerr


def ensemble(a, n_t, n_configs, tau, rng):
    """A correlator for each configuration, at the lattice spacing `a`."""
    t, mass, phi = np.arange(n_t), a * (1 + 2 * a**2), (2 * tau - 1) / (2 * tau + 1)
    noise = rng.standard_normal((n_configs + 200, n_t + 50))
    for axis, memory in enumerate([phi, 0.9]):
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis)
    signal = np.exp(-mass * t) + 0.8 * np.exp(-4 * mass * t)
    samples = signal + 0.03 * np.exp(-0.7 * mass * t) * noise[200:, 50:]
    return xr.Dataset({"c": (("config", "t"), samples), "a": a}, {"t": t})


def effective_mass(means):
    """In physical units."""
    return {"mass": np.log(means.c / means.c.shift(t=-1)).isel(t=slice(-1)) / means.a}


def plateau(means):
    """The effective mass where the excited state has died away."""
    mass = effective_mass(means)["mass"]
    return {"mass": mass.isel(t=slice(round(2.2 / means.a.item()), None))}


def constant(t, mass):
    return mass


def continuum(means):
    """The limit of a straight line in a² through the averages over both plateaus."""
    (m1, x1), (m2, x2) = ((plateau(own)["mass"].mean("t"), own.a**2) for own in means.values())
    return {"limit": (m2 * x1 - m1 * x2) / (x1 - x2)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="short runs")
    parser.add_argument("--plot", help="the file to draw the effective masses and the fits in")
    args = parser.parse_args()
    n, rng = 1000 if args.quick else 10_000, np.random.default_rng(1)
    ensembles = {"coarse": ensemble(0.2, 20, 2 * n, 1, rng), "fine": ensemble(0.1, 40, n, 4, rng)}

    figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    for ax, (name, ds) in zip(panels, ensembles.items(), strict=True):
        masses = ds.err.sbootstrap("config", of_means=effective_mass, rng=1)
        masses.isel(t=slice(masses.sizes["t"] // 4, None)).err.plot.errorbar(ax=ax, color="0.7")
        options = {"of_means": plateau, "correlated": True, "rng": 1}
        ds.err.plot.fit("t", constant, "config", ax=ax, **options)
        ax.set_title(name)
        fit = ds.err.curvefit("t", constant, "config", **options)
        print(f"{name}: chi2 = {fit.chi2:.1f} for {fit.dof:d} dof, p = {fit.p_value:.2f}")
        print(fit.err.table(), end="\n\n")
    if args.plot:
        figure.savefig(args.plot, dpi=80)

    result = xerr.combine(continuum, ensembles, "config", rng=1)
    print(result.err.table())
    print(result.limit_budget.to_series().round(2))


if __name__ == "__main__":
    main()
