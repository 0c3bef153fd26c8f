"""Arrays in binary files, and the back end for xarray."""

import gzip
import io
import os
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


@pytest.mark.parametrize("shape", [(6, 600), (6, 600, 2), (4, 2, 50), (200, 5000)])
def test_time_along_another_axis(write, shape):
    x, axis = np.random.default_rng(0).normal(size=shape), int(np.argmax(shape))
    path, says = write(saved(np.save, x)), pytest.raises if shape[0] < 100 else pytest.warns
    with says(ValueError if shape[0] < 100 else UserWarning, match=f"pass axis={axis}"):
        open_table(path)
    for given in axis, axis - x.ndim, 0:
        found = open_table(path, axis=given).to_dataarray().transpose("time", ...).squeeze()
        np.testing.assert_array_equal(found, np.moveaxis(x, given, 0))


def test_the_times_settle_the_axis(write):
    x = np.random.default_rng(0).normal(size=(6, 600))
    assert open_table(write(saved(np.savez, step=np.arange(6), x=x))).sizes["time"] == 6
    path = write(saved(np.savez, step=np.arange(600), x=x))
    with pytest.raises(ValueError, match=r"'x' has the shape.*axis=1"):
        open_table(path)
    ds = xr.open_dataset(path, engine="xerr", axis=1)
    assert (ds.time[-1], ds.x.values.tolist()) == (599, x.T.tolist())
    with pytest.raises(ValueError, match="no array with axis=2"):
        open_table(path, axis=2)
    with pytest.raises(ValueError, match="axis= is for arrays"):
        open_table(write("1 2\n"), axis=1)


def test_rows_that_may_never_have_been_written(read):
    with pytest.warns(UserWarning, match="only the first 5 of the 8 samples"):
        read(saved(np.save, np.vstack([X, np.zeros((3, 2))])))
    assert len(read(saved(np.save, [1, 0, 1, 1, 0, 0]))["col0"]) == 6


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


@pytest.mark.parametrize("path", ["run*.dat", "run0.dat", ["run0.dat"]], ids=str)
def test_each_reading_has_its_own_dask_keys(tmp_path, monkeypatch, path):
    opened = []
    for value, folder in enumerate("abb"):  # another folder, and then a file that has changed
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        Path("run0.dat").write_text(f"t x Step\n0 {value} {value}\n")
        os.utime("run0.dat", (0, 0))
        opened.append(xr.open_dataset(path, engine="xerr", chunks={}))
    joined = xr.concat(opened, "reading", coords=["Step"], data_vars="all", compat="equals")
    assert joined.x.chunks
    assert joined.x.values.ravel().tolist() == joined.Step.values.ravel().tolist() == [0, 1, 2]


def test_variables_to_drop_as_an_array(write):
    path = write("a b c\n1 2 3\n")
    assert list(xr.open_dataset(path, engine="xerr", drop_variables=np.array(["a", "c"]))) == ["b"]
