"""The critical point and exponents of the 2D Ising model, from L = 16 to 256.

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


def line(name, value, error, p_value):
    pull = (value - EXACT[name]) / error
    return f"  {name:<14}{value:.6f} ± {error:.6f}  {pull:+5.1f}σ from exact   p = {p_value:.3f}"


def report(result):
    print("All sizes, with a correction to scaling in 1/L:")
    for name in EXACT:
        print(line(name, result[name], result[f"{name}_error"], result.p_value.sel(fit=name)))
    print(f"  Failed resampled fits: {result.n_failed.sum().item()}")


def report_pure_laws(result, min_size):
    """Corrections to scaling show as a drift with the smallest size, and as small p-values."""
    print(f"L ≥ {min_size}, without corrections, and x = −1 for beta_c:")
    fit = physics.fit_shift(result, "susceptibility_beta", exponent=-1, min_size=min_size)
    print(line("beta_c", fit.limit, fit.limit_error, fit.p_value))
    fit = physics.fit_power_law(result, "binder_slope", min_size=min_size)
    print(line("nu", 1 / fit.exponent, fit.exponent_error / fit.exponent**2, fit.p_value))
    for name, points in ("gamma_over_nu", "susceptibility_max"), ("beta_over_nu", "m_rms"):
        fit = physics.fit_power_law(result, points, min_size=min_size)
        print(line(name, abs(fit.exponent), fit.exponent_error, fit.p_value))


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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small lattices and short runs")
    parser.add_argument("--folder", type=Path, help="for the archive, which is reused, and plot")
    args = parser.parse_args()
    folder = args.folder or Path(tempfile.mkdtemp(prefix="xerr-"))
    if args.quick:
        store, sizes, temperatures, n_samples = "quick.zarr", [16, 24, 32, 48], [2.3], 40_000
    else:
        store, sizes = "ising.zarr", [16, 24, 32, 48, 64, 96, 128, 256]
        temperatures, n_samples = [2.265, 2.28], 300_000

    ds = ising.generate(folder / store, sizes, temperatures, n_samples, rng=1)
    result = physics.finite_size_scaling(ds, omega=1, rng=1)
    report(result)
    for min_size in [16] if args.quick else [16, 32, 64]:
        report_pure_laws(result, min_size)
    draw(ds.sel(L=[L for L in sizes if L.bit_count() == 1]), result, folder / "scaling.png")


if __name__ == "__main__":
    main()
