"""Do the errors of xerr.physics match the scatter between independent archives?

python benchmarks/physics_calibration.py [n_archives]
"""

import sys
import warnings

import numpy as np
import xarray as xr

import xerr
from xerr import ising, physics


def compare(result, name):
    """The quoted error over the real scatter, along the dim `archive`."""
    values, errors = result[name], result[f"{name}_error"]
    ratio = np.sqrt((errors**2).mean("archive")) / values.std("archive", ddof=1)
    ratios = " ".join(f"{r:.2f}" for r in np.ravel(ratio))
    print(f"  {name:<28}{ratios}   ({values.isnull().sum().item()} NaN)", flush=True)


def scaling(n_archives, lengths=(5000, 5000, 5000)):
    print(f"finite_size_scaling: L = 8, 16, 32; T = 2.28, 2.4; {lengths} samples. Error / scatter:")
    length, n = xr.DataArray(list(lengths), dims="L"), max(lengths)
    archives = (ising.simulate([8, 16, 32], [2.28, 2.4], n, rng=i) for i in range(n_archives))
    archives = (a.where(a.time < length) for a in archives)
    results = [physics.finite_size_scaling(a.compute(), n_resamples=100, rng=1) for a in archives]
    result = xr.concat(results, "archive")
    for name in "susceptibility_beta", "susceptibility_max", *result.fit.values:
        compare(result, name)


def unequal_runs(n_archives):
    scaling(n_archives, (40_000, 8000, 1500))


def single_runs(L, temperatures, n_samples, n_archives, rng):
    ds = ising.simulate(L, temperatures, n_samples, n_chains=n_archives, rng=rng)
    return ds.rename(chain="archive").squeeze("L").compute()


def peaks(n_archives):
    print("peaks: L = 16; T = 2.35; 5000 samples. Error / scatter:")
    result = physics.peaks(
        single_runs(16, 2.35, 5000, n_archives, rng=1000), n_resamples=100, rng=1
    )
    for name in "susceptibility_temperature", "specific_heat_temperature":
        compare(result, name)


def flat_curves(n_archives):
    e, m = np.random.default_rng(1002).normal(size=(2, n_archives, 3000))
    dims = "archive", "time"
    ds = xr.Dataset({"e": (dims, e / 100), "m": (dims, m)}, {"temperature": 1.0})
    flags = physics.peaks(ds, n_sites=10_000, n_resamples=100, rng=1).specific_heat_max_flags
    print(
        f"peaks: {(flags == 0).sum().item()} of {n_archives} flat curves give a peak with no flag"
    )


def trusted_range(n_archives):
    print("reweight: L = 32; T = 2.27; 20,000 samples. Pulls from exact where trusted:")
    temperatures = np.linspace(2.17, 2.37, 11)
    ds = single_runs(32, 2.27, 20_000, n_archives, rng=1001)
    parts = (ds.isel(archive=slice(i, i + 5)) for i in range(0, n_archives, 5))
    curves = xr.concat(
        [physics.reweight(part, temperatures, n_resamples=100, rng=1) for part in parts], "archive"
    )
    exact = ising.exact(32, temperatures).squeeze("L").rename(e="energy")
    trusted = curves.energy_flags & 64 == 0
    columns = {"trusted": trusted.mean("archive")}
    for name in "energy", "specific_heat":
        pulls = ((curves[name] - exact[name]) / curves[f"{name}_error"]).where(trusted)
        columns |= {f"{name} mean": pulls.mean("archive"), f"{name} sd": pulls.std("archive")}
    print(xr.Dataset(columns).reset_coords(drop=True).to_dataframe().round(2).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    for study in trusted_range, scaling, unequal_runs, peaks, flat_curves:
        study(int(sys.argv[1]) if sys.argv[1:] else 150)
