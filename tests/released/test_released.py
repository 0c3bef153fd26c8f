"""What was released keeps working: the interface, and the files that users stored with it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from released import interface

import xerr

HERE = Path(__file__).parent
# Each archive holds 40 samples of these runs, and `continued.zarr` the 100 that its release gave.
RUNS = {"L": [4, 6], "temperature": 2.3, "n_chains": 2, "structure_factor": True}
RUNS |= {"snapshot_every": 25, "progress": False}
ALGORITHMS = ["metropolis", "heatbath", "wolff", "swendsen-wang"]


@pytest.mark.parametrize("part", interface.PARTS)
def test_the_interface_has_lost_nothing(part):
    now = interface.PARTS[part]()
    for name, released in json.loads(interface.PINNED.read_text())[part].items():
        if released.get("max_bins") == "keyword, 16384":  # which "auto" gives to few series
            released["max_bins"] = "keyword, 'auto'"
        if released.get("max_rows") == "keyword, 10000":  # beyond which "auto" shortens a table
            released["max_rows"] = "keyword, 'auto'"
        if name.startswith("xerr.physics."):  # whose options are pinned one by one
            released.pop("**", None)
        assert {key: now[name].get(key) for key in released} == released, name
        added = [value for key, value in now[name].items() if key not in released]
        assert not any(value.endswith("required") for value in added), name


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(HERE / "format-1.tar.gz", tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_format_1_archive_opens_and_continues_bit_for_bit(stored, algorithm):
    archive = stored / f"{algorithm}.zarr"
    continued = xr.open_zarr(stored / "continued.zarr", group=algorithm, consolidated=False)
    opened = xerr.open_archive(archive)
    assert opened.attrs["xerr_archive_format"] == 1
    xr.testing.assert_equal(opened, continued.isel(time=slice(40), snapshot=slice(1)))
    longer = xerr.ising.generate(archive, n_samples=100, algorithm=algorithm, **RUNS)
    xr.testing.assert_equal(longer, continued)


def test_a_format_1_archive_grows(stored):
    continued = xr.open_zarr(stored / "continued.zarr", group="wolff", consolidated=False)
    whole = RUNS | {"L": [4, 6, 8], "temperature": [2.0, 2.3], "n_chains": 3, "n_samples": 100}
    xerr.ising.generate(stored / "wolff.zarr", **whole)
    grown = xerr.open_archive(stored / "wolff.zarr").compute()
    old = grown.sel(continued.coords).isel(x=slice(6), y=slice(6))
    xr.testing.assert_equal(old, continued)
    del whole["progress"]
    xr.testing.assert_equal(grown, xerr.ising.simulate(**whole, rng=int(grown.attrs["seed"])))


def test_a_format_1_archive_outlives_its_root_attributes(stored):
    archive = stored / "wolff.zarr"
    attrs = xerr.open_archive(archive).attrs
    del attrs["xerr_version"], attrs["numpy_version"]  # which were nowhere else
    with pytest.warns(UserWarning, match="Consolidated metadata"):
        xr.Dataset({"note": ("L", [1, 2])}).to_zarr(archive, mode="a")
    assert xerr.open_archive(archive).attrs == attrs
    longer = xerr.ising.generate(archive, n_samples=100, **RUNS).drop_vars("note")
    continued = xr.open_zarr(stored / "continued.zarr", group="wolff", consolidated=False)
    xr.testing.assert_equal(longer, continued)
    assert xr.open_zarr(archive).attrs["xerr_archive_format"] == 1


def test_a_saved_result_is_still_understood(stored):
    result = xr.open_zarr(stored / "result.zarr", consolidated=False)
    printed = json.loads((stored / "table.json").read_text())
    rows = result.err.table().astype(str)[list(printed)].itertuples(index=False, name=None)
    assert sorted(rows) == sorted(zip(*printed.values(), strict=True))


def stored_summary(folder, number, name):
    """A summary of the first 300 samples, and all the samples."""
    shutil.unpack_archive(HERE / f"summary-{number}.tar.gz", folder, filter="data")
    return (xr.open_zarr(folder / f"{own}.zarr", consolidated=False) for own in (name, "samples"))


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("name", ["plain", "weighted"])
def test_a_stored_summary_answers_and_is_brought_up_to_date(tmp_path, number, name):
    summary, samples = stored_summary(tmp_path, number, name)
    assert summary.attrs["xerr_summary_format"] == number
    options = {"max_bins": 64} | ({"log_weights": "z", "discard": 10} if name == "weighted" else {})
    updated = xerr.summarize(samples, previous=summary, **options)
    for own, part in (summary, samples.isel(time=slice(300))), (updated, samples):
        found, expected = xerr.gamma(own, "time", "var"), xerr.gamma(part, "time", "var", **options)
        xr.testing.assert_allclose(found.compute(), expected.compute(), rtol=1e-9)


@pytest.mark.parametrize("change", [np.abs, lambda rows: rows.clip(min=0)])
def test_a_format_1_summary_whose_sums_no_longer_add_up_is_refused(tmp_path, change):
    summary, _ = stored_summary(tmp_path, 1, "plain")
    with pytest.raises(ValueError, match="has been changed"):
        xerr.gamma(summary.x.copy(data=change(summary.x.values)))
