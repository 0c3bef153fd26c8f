"""`xerr analyze` on samplers' files, missing values, and unusual paths and labels."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.programs import write_arviz, write_h5md

import xerr
from xerr._cli import reading

X = 5 + np.random.default_rng(0).normal(size=(4, 200, 2))


@pytest.fixture
def analyze(run):
    """The rows of the result."""

    def analyze(arguments):
        status, _, err = run(f"analyze {arguments} --method gamma -o out.csv --overwrite")
        assert status == 0, err
        return pd.read_csv("out.csv")

    return analyze


@pytest.mark.parametrize("is_large", [False, True])
def test_emcee_and_h5md(analyze, monkeypatch, is_large):
    monkeypatch.setattr(reading, "_WHOLE", 0 if is_large else 1 << 30)
    with pytest.importorskip("h5py").File("a.h5", "w") as root:
        root["mcmc/chain"] = np.concatenate([X.swapaxes(0, 1), np.zeros((50, 4, 2))])
        root["mcmc"].attrs.update(iteration=200, nwalkers=4)
    np.testing.assert_allclose(analyze("a.h5").value, X.mean((0, 1)))
    by_group = analyze("a.h5 --group mcmc --dim phony_dim_0")
    np.testing.assert_allclose(by_group.value, X.mean(1).ravel())
    write_h5md("b.h5", X[0])
    found = analyze("b.h5")
    np.testing.assert_allclose(found.value, X[0].mean(0))
    assert found.units.tolist() == ["eV", "bar"]


def test_arviz(analyze):
    write_arviz("a.nc", X).to_zarr("a.zarr", group="posterior", zarr_format=2)
    for path in "a.nc", "a.zarr":
        np.testing.assert_allclose(analyze(path).value, X.mean((0, 1)))
    assert analyze("a.nc --group lik").variable.tolist() == ["lp"]


def test_axis(analyze, refused):
    np.save("a.npy", X)
    assert "pass --axis 1." in refused("analyze a.npy")
    np.testing.assert_allclose(analyze("a.npy --axis 1").value, X.mean(1).ravel())


@pytest.mark.parametrize("marks", [["-99.99"], ["-1e+30"], ["-9999", "999.9"], ["?"], ["-", "-x"]])
def test_the_advice_on_missing_values_can_be_pasted(run, analyze, marks):
    cells = [*X[0, :100, 0], *marks, *marks, *X[0, 100:, 0]]
    Path("a.dat").write_text("t x\n" + "".join(f"{i} {x}\n" for i, x in enumerate(cells)))
    option = re.search(
        r"pass (--missing.*?)\.(?: |$)", run("analyze a.dat --method gamma").err, re.M
    )[1]
    assert analyze(f"a.dat {option}").value.item() == pytest.approx(X[0, :, 0].mean())


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
def test_labels_of_bytes(run, analyze, engine):
    ds = xr.Dataset({"e": (("time", "element"), X[0])}, {"element": [b"Fe", b"Ni"]})
    ds.to_netcdf("a.nc", engine=engine)
    assert analyze("a.nc").element.tolist() == ["Fe", "Ni"]
    assert " Ni " in run("analyze a.nc --method gamma --select element=Ni").out
    assert xerr.gamma(ds).err.table().index.tolist() == [("e", "Fe"), ("e", "Ni")]


def test_file_names_that_are_not_utf8(run, analyze):
    names = [os.fsdecode(b"caf\xe9%d.dat" % i) for i in range(2)]
    try:
        for name, x in zip(names, X, strict=False):
            np.savetxt(name, x[:, 0])
    except OSError:
        pytest.skip("the file system refuses such names")
    found = analyze("caf*.dat --chain-dim none")
    assert found.file.tolist() == ["caf\\xe90.dat", "caf\\xe91.dat"]
    xerr.open_table(names[0]).to_netcdf("a.nc")
    pytest.importorskip("h5netcdf")
    os.rename("a.nc", names[1])
    assert analyze(names[1]).value.item() == pytest.approx(found.value[0])


@pytest.mark.parametrize(("folder", "neighbour"), [("L[8]", "L8"), ("a::b", "a")])
def test_a_folder_is_never_a_pattern_or_a_url(run, analyze, folder, neighbour):
    for name, x in (folder, X[0, :, 0]), (neighbour, X[1, :, 0]):
        xr.Dataset({"e": ("time", x)}).to_zarr("new.zarr", zarr_format=2)
        os.mkdir(name)
        shutil.move("new.zarr", f"{name}/a.zarr")
        np.savetxt(f"{name}/a.dat", x)
    for path in "a.zarr", "*.dat":
        found = analyze(shlex.quote(f"{folder}/{path}"))
        assert found.value.item() == pytest.approx(X[0, :, 0].mean())
    assert run(f"analyze '{folder}/a.dat' --method gamma -o '{folder}/out.zarr'").status == 0
    assert Path(folder, "out.zarr", "col0").is_dir()
    assert sorted(os.listdir(neighbour)) == ["a.dat", "a.zarr"]
