"""What `--output` and `--plot` write, and what they leave alone."""

import csv
import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xerr
from xerr._cli import cluster, writing


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(("path", "engine"), [("out.nc", "netcdf4"), ("out.zarr", "zarr")])
def test_stores_hold_the_whole_result(run, data, path, engine):
    assert (
        run(f"analyze run.csv --method compare --seed 1 -o {path}").err == f"xerr: wrote {path}\n"
    )
    with xr.open_dataset(path, engine=engine) as saved:
        xr.testing.assert_allclose(saved, xerr.compare(data, rng=1), rtol=1e-12)
        assert saved.attrs["seed"] == 1


def test_csv_and_json_keep_every_digit(run, data):
    grid = xr.concat([data, 2 * data], "n").assign_coords(n=[8, 16])
    grid.to_zarr("in.zarr", consolidated=False)
    for path in ("out.csv", "out.json", "out.zarr"):
        run(f"analyze in.zarr --seed 1 -o {path}")
    expected = xr.open_zarr("out.zarr").sel(n=16).load()
    from_csv = list(csv.DictReader(Path("out.csv").read_text().splitlines()))[3]
    from_json = json.loads(Path("out.json").read_text())["results"][3]
    for row in (from_csv, from_json):
        assert (row["variable"], int(row["n_"]), int(row["n"])) == ("m", 16, 1000)
        assert float(row["value"]) == expected.m.item()
        assert float(row["error"]) == expected.m_error.item()


def test_json_is_strict(run):
    Path("in.csv").write_text("a,b\n1,inf\n1,2\n1,3\n")
    run("analyze in.csv -o out.json")
    a, b = json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)["results"]
    assert (a["value"], a["tau"], a["flags"]) == (1, None, ["constant"])
    assert (b["error"], b["flags"]) == (None, ["nonfinite"])


def test_text_in_csv_cannot_become_a_formula(run):
    ds = xr.Dataset({"=A1": (("@d", "time"), -np.ones((1, 5)), {"units": " +1"})})
    ds.assign_coords({"@d": np.array(["-x"], object)}).to_zarr("in.zarr", consolidated=False)
    run("analyze in.zarr -o out.csv")
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [row[key] for key in ("variable", "'@d", "units")] == ["'=A1", "'-x", "' +1"]
    assert row["value"] == "-1.0"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run.csv -o old.json", "Pass --overwrite"),
        ("run.csv -o out.xlsx", "must end in one of"),
        ("run.csv -o missing/out.csv", "No such folder"),
        ("run.csv -o run.csv --overwrite", "would change the input"),
        ("r*.csv -o link.csv --overwrite", "would change the input"),
        ("in.zarr -o in.zarr/out.csv", "would change the input"),
        ("notes.zarr/n.dat -o notes.zarr --overwrite", "would change the input"),
        ("run.csv -o notes.zarr --overwrite", "not just a Zarr store"),
        ("run.csv -o folder.zarr --overwrite", "not just a Zarr store"),
        ("run.csv --plot folder.png --overwrite", "not a file"),
    ],
)
def test_a_bad_destination_is_refused_before_any_work(
    refused, data, monkeypatch, arguments, message
):
    for store in ("in.zarr", "notes.zarr"):
        data.to_zarr(store, consolidated=False)
    for name in ("old.json", "notes.zarr/n.dat", "folder.zarr/thesis.tex", "folder.png/a"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("1\n2\n")
    Path("link.csv").symlink_to("run.csv")
    before = files()
    monkeypatch.setattr(cluster, "compute", pytest.fail)
    assert message in refused(f"analyze {arguments}")
    assert files() == before


def test_overwriting_replaces_a_store_whole(run, data):
    run("analyze run.csv -o out.zarr")
    assert run("analyze run.csv -v m -o out.zarr --overwrite").status == 0
    assert not Path("out.zarr/e").exists()
    assert sorted(os.listdir()) == ["out.zarr", "run.csv"]


def test_a_failed_write_keeps_the_old_file_and_prints_the_numbers(run, data, monkeypatch):
    def fill_disk(result, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.csv").write_text("old")
    before = files()
    monkeypatch.setitem(writing.WRITERS, ".csv", fill_disk)
    status, out, err = run("analyze run.csv -o out.csv --overwrite")
    assert (status, err) == (1, "xerr: error: No space left on device\n")
    assert "estimate" in out
    assert files() == before


def test_a_file_that_appears_meanwhile_is_kept_and_so_is_the_result(run, data, monkeypatch):
    def compute(lazy):
        Path("out.json").write_text("theirs")
        return lazy.compute()

    monkeypatch.setattr(cluster, "compute", compute)
    status, _, err = run("analyze run.csv -o out.json")
    assert (status, Path("out.json").read_text()) == (1, "theirs")
    assert json.loads(Path(err.split("kept as ")[1].strip()).read_text())["results"]


@pytest.mark.parametrize(
    ("options", "text"), [("-v e", "Does it level off?"), ("--plot-kind autocorr", "lag [samples]")]
)
def test_plot(run, data, options, text):
    assert run(f"analyze run.csv --plot p.svg {options}").status == 0
    assert text in Path("p.svg").read_text(encoding="utf-8")
