"""Series written by other people's programs, whose answers are published."""

import re

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, flags, noise, run
from pytest import approx

import xerr


def through_zarr(ds, folder):
    """Stored in chunks that do not divide the series, and read in yet others."""
    n = ds.sizes["time"]
    ds.chunk(time=n // 7 + 3).to_zarr(folder, consolidated=False, mode="w")
    return xr.open_zarr(folder, consolidated=False).chunk(time=(1, n // 3, n - n // 3 - 1))


@pytest.mark.parametrize(
    ("name", "mean", "error", "tau"), [("sw", 0.3892, 0.0015, 4.2), ("single", 0.377, 0.010, 190)]
)
def test_ising(real_data, tmp_path, name, mean, error, tau):
    values = np.loadtxt(real_data / f"ising-L64/{name}.dat")
    ds, n = through_zarr(xr.Dataset({"x": ("time", values)}), tmp_path), values.size
    for method in ESTIMATORS:
        result = run(method, ds).compute()
        assert result.x == approx(mean, abs=error / 20)
        assert result.x_error == approx(error, rel=3 * noise(n, tau))
        assert flags(result) == set()
    assert xerr.tau(ds, method="sokal", max_bins=None).x.compute() == approx(tau, rel=0.03)
    published = np.loadtxt(real_data / f"ising-L64/{name}.acf")[:500]
    rho = xerr.autocorr(ds, max_lag=499).x.values
    assert rho * (n - 1) / (n - np.arange(500)) == approx(published, abs=1e-9)


def test_stan(real_data, tmp_path):
    ds = through_zarr(
        xerr.open_table(str(real_data / "stan/bern*.csv")).drop_vars("file"), tmp_path
    )
    for method in ESTIMATORS:
        result = run(method, ds, chain_dim="chain").compute()
        assert result.theta == approx(0.251297410482, abs=1e-12)
        assert result.theta_error == approx(0.00327, rel=3 * noise(4000, 1.5))
        assert flags(result, "divergent__") == {"constant"}
        assert "chains_disagree" in flags(result, "stepsize__")
    assert xerr.rhat(ds, chain_dim="chain").theta.compute() == approx(1.00721797, abs=1e-8)


@pytest.mark.parametrize("name", ["Mavro", "Michelso", "NumAcc1", "NumAcc3"])
def test_nist(real_data, name):
    path = real_data / f"nist/{name}.dat"
    mean, deviation, lag_one = map(
        float, re.findall(r"^Sample .*:\s+(\S+)\s*$", path.read_text(), re.M)
    )
    (x,) = xerr.open_table(path).values()
    x = x.rename("x").chunk(time=x.size // 3)
    for method in ("sbootstrap", "jackknife", "blocking"):
        assert run(method, x).x.compute() == approx(mean, rel=1e-14)
        assert run(method, x, "time", "std").x.compute() * np.sqrt(x.size / (x.size - 1)) == approx(
            deviation, rel=1e-9
        )
    assert xerr.autocorr(x, max_lag=1).x.values[1] == approx(lag_one, rel=1e-9)
