"""The layouts of emcee, ArviZ, H5MD and NetCDF in HDF5 files."""

import numpy as np
import pytest
import xarray as xr
from readers.programs import write_arviz, write_h5md

from xerr._readers import open_table

h5py = pytest.importorskip("h5py")
X = np.random.default_rng(0).normal(size=(4, 30, 2))


def sample(path, name="mcmc", steps=7):
    """Stop a real sampler after some of the 20 steps for which it has reserved rows."""
    emcee = pytest.importorskip("emcee")
    backend = emcee.backends.HDFBackend(str(path), name)
    sampler = emcee.EnsembleSampler(4, 2, lambda x: (-x @ x, x[0]), backend=backend)
    list(zip(range(steps), sampler.sample(X[:, 0], iterations=20), strict=False))
    return backend


def test_emcee(tmp_path):
    backend, other = sample(tmp_path / "a.h5"), sample(tmp_path / "b.h5", steps=3)
    ds = open_table(tmp_path / "a.h5").transpose("time", "chain", ...)
    np.testing.assert_array_equal(ds.mcmc_chain, backend.get_chain())
    np.testing.assert_array_equal(ds.mcmc_log_prob, backend.get_log_prob())
    np.testing.assert_array_equal(ds.mcmc_blobs, backend.get_blobs())
    both = open_table(tmp_path / "*.h5").mcmc_log_prob
    assert both.count("time").values.tolist() == [7] * 4 + [3] * 4
    np.testing.assert_array_equal(both[4:, :3].T, other.get_log_prob())

    sample(tmp_path / "a.h5", "short", steps=0)
    with pytest.raises(ValueError, match=r"table=1 \(the group '/short'\)"):
        open_table(tmp_path / "a.h5")
    with pytest.raises(ValueError, match="not yet written a step"):
        open_table(tmp_path / "a.h5", table=1)
    with pytest.raises(ValueError, match="axis= does not apply"):
        open_table(tmp_path / "b.h5", axis=1)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_arviz(tmp_path, engine):
    pytest.importorskip(engine.replace("netcdf4", "netCDF4"))
    posterior = write_arviz(tmp_path / "a.nc", X, engine)
    xr.testing.assert_equal(open_table(tmp_path / "a.nc").drop_vars("file"), posterior)
    assert list(open_table(tmp_path / "a.nc", table=1)) == ["lp"]


def test_h5md(tmp_path):
    write_h5md(path := tmp_path / "a.h5", X[0])
    ds = open_table(path)
    assert list(ds) == ["observables_energy_value", "observables_pressure_value"]
    np.testing.assert_array_equal(ds.to_dataarray().T, X[0])
    assert (ds.time[-1], ds.time.units, ds.step[-1]) == (14.5, "ps", 290)
    assert (ds.observables_energy_value.units, ds.observables_pressure_value.units) == ("eV", "bar")

    with h5py.File(path, "a") as root:  # at fixed intervals, and less often
        group = root.create_group("particles/all/position")
        group["value"], group["step"], group["time"] = X, 100, 5.0
        group["time"].attrs["offset"] = 1.0
    with pytest.warns(UserWarning, match=r"different steps.*table=1 \(position\)"):
        xr.testing.assert_identical(open_table(path), ds)
    assert open_table(path, table=1).time.values.tolist() == [1, 6, 11, 16]


def test_links_and_dimension_scales_in_plain_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["step"], root["a"], root["b"] = np.arange(30), X[0, :, 0], X[0, :, 1]
        root["step"].make_scale()
        root["a"].dims[0].attach_scale(root["step"])
        root["hard"], root["soft"] = root["a"], h5py.SoftLink("/b")
    ds = open_table(tmp_path / "a.h5")
    assert (list(ds), ds.time[-1]) == (["a", "b"], 29)


def test_netcdf_names_its_time_and_packs_its_values(tmp_path):
    x = X[..., 0].round(2)
    x[1, 3] = np.nan
    packed = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -1}
    xr.Dataset({"x": (("site", "time"), x)}).to_netcdf(tmp_path / "a.nc", encoding={"x": packed})
    ds = open_table(tmp_path / "a.nc")
    assert list(ds.variables) == ["x"]
    np.testing.assert_allclose(ds.x.T, x, atol=1e-12)
