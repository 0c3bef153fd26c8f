"""The critical point and exponents of the 2D Ising model, from L = 16 to 128.

python examples/finite_size_scaling.py [--quick] [--folder FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xerr import ising, physics

EXACT = {
    "beta_c": 1 / ising.CRITICAL_TEMPERATURE,
    "nu": 1,
    "gamma_over_nu": 7 / 4,
    "beta_over_nu": 1 / 8,
}


def with_corrections(result):
    """For each quantity, its value, its error and the p-value of its fit."""
    return {k: (result[k], result[f"{k}_error"], result.p_value.sel(fit=k)) for k in EXACT}


def pure_laws(result, min_size):
    """Corrections to scaling show as a drift with the smallest size, and as small p-values."""
    fit = physics.fit_shift(result, "susceptibility_beta", exponent=-1, min_size=min_size)
    found = {"beta_c": (fit.limit, fit.limit_error, fit.p_value)}
    fit = physics.fit_power_law(result, "binder_slope", min_size=min_size)
    found["nu"] = 1 / fit.exponent, fit.exponent_error / fit.exponent**2, fit.p_value
    for name, points in ("gamma_over_nu", "susceptibility_max"), ("beta_over_nu", "m_rms"):
        fit = physics.fit_power_law(result, points, min_size=min_size)
        found[name] = abs(fit.exponent), fit.exponent_error, fit.p_value
    return found


def draw(ds, result, path):
    # Each size gets its own temperatures, since the peak narrows as 1/L.
    steps = xr.DataArray(np.linspace(-3, 6, 25), dims="point")
    curves = physics.reweight(ds, result.critical_temperature.item() + steps / ds.L)
    curves = curves.compute()

    figure, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
    physics.plot_curves(curves, "susceptibility", ax=axes[0, 0]).set_yscale("log")
    physics.plot_collapse(
        curves,
        "susceptibility",
        critical_temperature=result.critical_temperature,
        nu=result.nu,
        exponent=result.gamma_over_nu,
        ax=axes[0, 1],
    )
    positions = physics.fit_shift(result, "susceptibility_beta", exponent=-1, omega=1)
    physics.plot_fit(positions, ax=axes[1, 0])
    heights = physics.fit_power_law(result, "susceptibility_max", min_size=result.L[1].item())
    physics.plot_fit(heights, ax=axes[1, 1])
    figure.savefig(path, dpi=80)
    print(f"Wrote {path}")


def study(folder, figure, quick=False):
    """The fits, by their description."""
    if quick:
        store, sizes, temperatures, n_samples = "quick.zarr", [16, 24, 32, 48], [2.3], 40_000
    else:
        store, sizes = "ising.zarr", [16, 24, 32, 48, 64, 96, 128]
        temperatures, n_samples = [2.265, 2.29], 200_000
    ds = ising.generate(folder / store, sizes, temperatures, n_samples, rng=1)
    result = physics.finite_size_scaling(ds, omega=1, rng=1)
    draw(ds.sel(L=[L for L in sizes if L.bit_count() == 1]), result, figure)
    fits = {f"L ≥ {L}, pure laws": pure_laws(result, L) for L in ([16] if quick else [16, 32, 64])}
    return {"All sizes, omega=1": with_corrections(result)} | fits


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small lattices and short runs")
    parser.add_argument("--folder", type=Path, help="for the archive, which is reused, and plot")
    args = parser.parse_args()
    folder = args.folder or Path(tempfile.mkdtemp(prefix="xerr-"))
    for title, fits in study(folder, folder / "scaling.png", args.quick).items():
        print(f"{title}:")
        for name, (value, error, p_value) in fits.items():
            pull = f"{(value - EXACT[name]) / error:+5.1f}σ from exact"
            print(f"  {name:<14}{value:.6f} ± {error:.6f}  {pull}   p = {p_value:.3f}")


if __name__ == "__main__":
    main()
