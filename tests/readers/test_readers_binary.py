"""Arrays in binary files, and the back end for xarray."""

import gzip
import io
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xerr._readers import open_table

X = np.random.default_rng(0).normal(size=(5, 2))


def saved(save, *args, **arrays):
    save(file := io.BytesIO(), *args, **arrays)
    return file.getvalue()


def test_npy(read):
    a, b = X.T.tolist()
    assert read(saved(np.save, X[:, 0])) == {"col0": a}
    assert read(gzip.compress(saved(np.save, X)), names=["a", "b"]) == {"a": a, "b": b}
    fields = np.rec.fromarrays([np.arange(5), X[:, 0]], names="step,e")
    assert read(saved(np.save, fields)) == {"time": [0, 1, 2, 3, 4], "e": a}
    with pytest.warns(UserWarning, match="2 samples of 101 series"):
        read(saved(np.save, np.zeros((2, 101))))


def test_npz(write):
    path = write(saved(np.savez_compressed, time=np.arange(5) / 2, r=X, beta=0.4, box=[1, 2, 3]))
    with pytest.warns(UserWarning, match=r"left out \['box'\]"):
        ds = open_table(path)
    xr.testing.assert_equal(
        ds, xr.Dataset({"r": (("time", "r_dim1"), X)}, {"time": np.arange(5) / 2})
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.save, np.array([{}])), "Python objects"),
        (saved(np.save, X)[:-8], "damaged"),
        (saved(np.save, X + 1j), "no array of real numbers"),
        (saved(np.savez, x=X)[:-30], "damaged"),
        (b"a.out".ljust(257, b"\0") + b"ustar\0", "tar archive"),
    ],
    ids=["pickle", "cut", "complex", "cut zip", "tar"],
)
def test_binary_files_that_hold_no_series(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_hdf5(tmp_path, monkeypatch):
    h5py, path = pytest.importorskip("h5py"), tmp_path / "run.h5"
    with h5py.File(path, "w") as root:
        root["step"], root["obs/e"], root["title"] = np.arange(5), X[:, 0], "a run"
        root["obs/e"].attrs["units"] = "eV"
    ds = open_table(path)
    assert (ds.obs_e.values.tolist(), ds.obs_e.units, ds.time[-1]) == (X[:, 0].tolist(), "eV", 4)
    with h5py.File(path, "a") as root:
        root.create_dataset("empty", (10**9,), float)
    with pytest.raises(ValueError, match="200 times its size"):
        open_table(path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"xerr\[hdf5\]"):
        open_table(path)


def test_edr_beside_the_xvg_that_gromacs_made_of_it():
    folder = Path(pytest.importorskip("pyedr").__file__).parent / "tests" / "data"
    ds, xvg = (open_table(folder / f"cat_small.{suffix}") for suffix in ("edr", "xvg"))
    xr.testing.assert_allclose(ds[["Potential", "Pressure"]], xvg[["Potential", "Pressure"]])
    assert (ds.time.units, ds.Pressure.units) == ("ps", "bar")


def test_the_xarray_engine(write):
    paths = [write(f"t;a;b\n{i};{i},5;0\n{i + 1};7;0\n", f"{i}.csv") for i in (0, 2)]
    xr.testing.assert_identical(xr.open_dataset(paths[0], engine="xerr"), open_table(paths[0]))
    with xr.open_mfdataset(paths, engine="xerr", decimal=",", drop_variables="b") as ds:
        assert ds.a.chunks == ((2, 2),)
        assert (list(ds), ds.a.values.tolist()) == (["a"], [0.5, 7, 2.5, 7])
    assert xr.open_dataset(write('@ s0 legend "e"\n0 1.5\n', "e.xvg")).e == 1.5
