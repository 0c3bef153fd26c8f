"""Correlations at the critical point of the 2D Ising model: in time, and between E and |M|.

python examples/critical_slowing_down.py [--quick] [--plot FILE]
"""

import argparse

import matplotlib.pyplot as plt
import xarray as xr

import xerr
from xerr import ising, physics

TC = ising.CRITICAL_TEMPERATURE


def tau_in_sweeps(L, algorithm, n_samples, rng):
    # Metropolis needs about L² sweeps to decorrelate, so most of its samples would be wasted.
    sweeps = max(L // 16, 1) ** 2 if algorithm == "metropolis" else 1
    ds = ising.simulate(L, TC, n_samples, algorithm=algorithm, sweeps_per_sample=sweeps, rng=rng)
    tau = xerr.tau(abs(ds.m).rename("tau")).compute()
    return tau[["tau", "tau_error"]] * sweeps


def study(path, quick=False):
    """For each algorithm, the fit of τ ∝ L^z. It holds the points as `data`."""
    sizes, n_samples = ([8, 16, 32], 50_000) if quick else ([16, 32, 64, 128], 200_000)
    figure, ax = plt.subplots(figsize=(5, 4), layout="constrained")
    # A Wolff sweep is a whole number of clusters, which flip only roughly N spins. Its τ thus
    # jumps from size to size, and fits a power law poorly.
    fits = {}
    for rng, algorithm in enumerate(["metropolis", "wolff", "swendsen-wang"], 1):
        taus = xr.concat([tau_in_sweeps(L, algorithm, n_samples, rng) for L in sizes], "L")
        fits[algorithm] = physics.fit_power_law(taus, "tau")
        physics.plot_fit(fits[algorithm], ax=ax)
        ax.annotate(algorithm, (sizes[-1], 1.25 * taus.tau[-1].item()), ha="right")
    if path:
        ax.set(ylabel="τ of |m|, in sweeps", ymargin=0.1)
        figure.savefig(path, dpi=80)
    return fits


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small lattices and short runs")
    parser.add_argument("--plot", help="the file to draw τ against L in")
    args = parser.parse_args()
    for algorithm, fit in study(args.plot, args.quick).items():
        print(
            f"\nτ of |m| in {algorithm} sweeps", fit[["data", "data_error"]].err.table(), sep="\n"
        )
        print(f"z = {fit.exponent:.3f} ± {fit.exponent_error:.3f}, p = {fit.p_value:.2g}")

    ds = ising.simulate(64, TC, 250_000 if args.quick else 1_000_000, rng=3)
    print("\nL = 64", physics.observables(ds).compute().err.table()["estimate"], sep="\n")


if __name__ == "__main__":
    main()
