import json
import os

import dask
import numpy as np
import pytest
import xarray as xr
import zarr
from ising.ising_victim import fill_the_disk

from xerr import ising, open_archive
from xerr.ising import _writer
from xerr.ising._archive import Archive

pytestmark = pytest.mark.threads

RUN = {"L": [4, 6], "temperature": 2.5, "n_samples": 100, "rng": 1}


def generate(store, **changes):
    return ising.generate(store, **{**RUN, "progress": False, **changes})


def simulate(**changes):
    return ising.simulate(**RUN | changes)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def store(tmp_path):
    generate(tmp_path / "run.zarr")
    return tmp_path / "run.zarr"


def test_holds_what_simulate_gives_and_opens_with_plain_xarray(tmp_path):
    extras = {"n_chains": 2, "structure_factor": True, "snapshot_every": 30, "time_chunk": 64}
    generate(tmp_path, **extras)
    expected = ising.simulate(**RUN, **extras).assign_attrs(xerr_archive_format=1)
    xr.testing.assert_identical(xr.open_zarr(tmp_path), expected)
    xr.testing.assert_identical(xr.open_zarr(tmp_path, consolidated=False), expected)
    xr.testing.assert_identical(open_archive(tmp_path), expected.assign_attrs(missing_fraction=0))
    assert open_archive(tmp_path).e.chunks == ((1, 1), (1,), (1, 1), (64, 36))


def test_extends_with_the_stored_seed(tmp_path):
    options = {"snapshot_every": 30, "algorithm": "metropolis"}
    seed = generate(tmp_path, rng=None, time_chunk=64, **options).attrs["seed"]
    longer = generate(tmp_path, rng=None, n_samples=250, **options)
    xr.testing.assert_equal(longer, ising.simulate([4, 6], 2.5, 250, rng=seed, **options))


def test_repeating_a_finished_call_changes_nothing(store):
    before = contents(store)
    generate(store)
    assert contents(store) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rng": 2}, r"seed=1 \(not 2\)"),
        ({"L": [4, 8]}, r"L=6 \(left out here\)"),
        ({"temperature": 2.5000001}, "temperature="),
        ({"algorithm": "heatbath", "n_chains": 2, "ndim": 3}, "ndim=2.*algorithm='wolff'"),
        ({"structure_factor": True}, "structure_factor=False"),
        ({"n_samples": 99}, "never shortens"),
    ],
)
def test_other_settings_are_refused(store, change, cause):
    before = contents(store)
    with pytest.raises(ValueError, match=cause):
        generate(store, **change)
    assert contents(store) == before


@pytest.mark.parametrize("kind", ["file", "folder", "checkpoints", "zarr2", "zarr3", "array"])
def test_what_is_not_an_archive_is_left_alone(tmp_path, kind):
    path = tmp_path / "theirs"
    if kind == "file":
        path.write_text("mine")
    elif kind in ("folder", "checkpoints"):
        (path / kind).mkdir(parents=True)
        (path / kind / "notes.txt").write_text("mine")
    else:
        theirs = xr.Dataset({"e": ("time", [1.0])})
        theirs.to_zarr(path, zarr_format=2 if kind == "zarr2" else 3, consolidated=False)
        path = path / "e" if kind == "array" else path
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match="not an archive"):
        generate(path)
    with pytest.raises((FileNotFoundError, ValueError), match=r"no archive|not an xerr archive"):
        open_archive(path)
    assert contents(tmp_path) == before


def test_a_copy_can_be_read_but_not_extended(store, tmp_path):
    part = open_archive(store).isel(time=slice(10)).drop_encoding()
    part.to_zarr(tmp_path / "copy", consolidated=False)
    xr.testing.assert_equal(open_archive(tmp_path / "copy"), part)
    with pytest.raises(FileExistsError, match="not an archive"):
        generate(tmp_path / "copy")


def test_a_newer_format_is_refused(store):
    metadata = json.loads((store / "zarr.json").read_text())
    metadata["attributes"]["xerr_archive_format"] += 1
    (store / "zarr.json").write_text(json.dumps(metadata))
    for call in (open_archive, generate):
        with pytest.raises(ValueError, match=r"format 2.*upgrade xerr"):
            call(store)


def test_bad_stores(tmp_path):
    with pytest.raises(FileNotFoundError, match="no archive"):
        open_archive(tmp_path / "absent")
    with pytest.raises(TypeError, match="path or a URL"):
        generate({})
    with pytest.raises(ValueError, match="chain of URLs"):
        generate(tmp_path / "a::b")
    with pytest.raises(ValueError, match="local path"):
        generate(tmp_path, storage_options={"anon": True})
    with pytest.raises(ValueError, match="checkpoint_seconds"):
        generate(tmp_path, checkpoint_seconds=np.nan)


@pytest.mark.parametrize("clutter", [".DS_Store", "._notes", "Thumbs.db"])
def test_a_file_managers_clutter_is_no_obstacle(tmp_path, clutter):
    (tmp_path / clutter).write_text("view")
    generate(tmp_path)
    (tmp_path / "checkpoints" / clutter).write_text("view")
    xr.testing.assert_equal(generate(tmp_path, n_samples=120), simulate(n_samples=120))
    assert (tmp_path / clutter).read_text() == "view"


@pytest.mark.parametrize("host", ["", "localhost"])
def test_file_urls(tmp_path, monkeypatch, host):
    monkeypatch.chdir(tmp_path)
    generate((tmp_path / "my run").as_uri().replace("file://", f"file://{host}"))
    assert os.listdir() == ["my run"]
    os.rename("my run", "100%25")  # a name that is there is taken as it is
    xr.testing.assert_equal(open_archive(f"file://{host}{tmp_path}/100%25"), simulate())


def test_a_huge_grid_is_refused_before_it_is_spelt_out(tmp_path):
    with pytest.raises(ValueError, match="the limit is 1,048,576"):
        generate(tmp_path, temperature=range(1, 10**12))


def add(store, ds):
    with pytest.warns(UserWarning, match="Consolidated metadata"):
        ds.to_zarr(store, mode="a")


def test_adding_a_variable_does_not_disown_the_archive(store):
    attrs = open_archive(store).attrs
    add(store, xr.Dataset({"note": ("L", [1.0, 2.0])}, attrs={"by": "me", "seed": 7}))
    assert "xerr_archive_format" not in xr.open_zarr(store).attrs
    assert open_archive(store).attrs == attrs | {"by": "me"}

    longer = generate(store, n_samples=150, temperature=[2.5, 3.0])
    expected = simulate(n_samples=150, temperature=[2.5, 3.0]).assign(note=("L", [1.0, 2.0]))
    xr.testing.assert_equal(longer, expected)
    assert xr.open_zarr(store).assign_attrs(missing_fraction=0).attrs == attrs | {"by": "me"}


@pytest.mark.parametrize(
    ("name", "sizes", "change"),
    [
        ("mine", {"time": 100}, {"n_samples": 150}),
        ("time", {"time": 100}, {"n_samples": 150}),
        ("mine", {"L": 2, "other": 3}, {"L": [4, 5, 6]}),
        ("mine", {"temperature": 1}, {"temperature": [2.5, 3.0]}),
        ("chain", {"chain": 2}, {"n_chains": 2}),
    ],
)
def test_an_added_variable_that_would_not_fit_is_refused(store, name, sizes, change):
    add(store, xr.Dataset({name: (list(sizes), np.ones(list(sizes.values())))}))
    before = contents(store)
    with pytest.raises(ValueError, match=rf"'{name}' \(along {next(iter(sizes))}\)"):
        generate(store, **change)
    assert contents(store) == before
    assert name in generate(store).variables

    del zarr.open_group(store)[name]  # as the message advises
    xr.testing.assert_equal(generate(store, **change), simulate(**change))


def test_an_archive_that_has_outgrown_an_added_variable_opens_without_it(store):
    zarr.create_array(store, name="mine", data=np.ones(40), dimension_names=["time"])
    with pytest.warns(UserWarning, match="Consolidated metadata"):
        zarr.consolidate_metadata(store)
    with pytest.warns(UserWarning, match="outgrown mine"):
        xr.testing.assert_equal(open_archive(store), simulate())


def test_a_mistyped_extension_shrinks_and_loses_nothing(tmp_path, monkeypatch):
    options = {"time_chunk": 64, "snapshot_every": 50}
    generate(tmp_path, **options)
    with monkeypatch.context() as patch:
        fill_the_disk(patch, 25)
        with pytest.raises(OSError, match="no space"):
            generate(tmp_path, n_samples=2 * 10**11, **options)
    behind, ahead = sorted(zarr.open_array(tmp_path / "checkpoints/n_done")[:, 0].tolist())
    assert behind == 100
    assert 130 < ahead < 400

    with pytest.raises(ValueError, match="100 samples that are done"):
        generate(tmp_path, n_samples=99, **options)
    # The chain that ran ahead keeps its samples out of sight, also when its chunks are copied.
    for change in [{"n_samples": 110}, {"n_samples": 120, "n_chains": 1}, {"n_samples": 400}]:
        options |= change
        xr.testing.assert_equal(generate(tmp_path, **options), simulate(**options))


def test_a_task_that_outlives_its_call_writes_nothing(store):
    archive = Archive(str(store), None)
    settings = archive.prepare(archive.record().settings, 200, 64, lambda: None)
    with _writer.claimed(archive) as claim:
        pass
    before = contents(store)
    with pytest.raises(RuntimeError, match="taken over"):
        _writer.write_chain(archive, claim, settings, next(settings.points()), 200, 0)
    assert contents(store) == before


def test_the_largest_lattices_start_first(tmp_path, monkeypatch):
    started, write_chain = [], _writer.write_chain

    def spy(archive, claim, settings, point, *args):
        started.append(point.L)
        write_chain(archive, claim, settings, point, *args)

    monkeypatch.setattr(_writer, "write_chain", spy)
    with dask.config.set(scheduler="threads", num_workers=1):
        generate(tmp_path, L=[4, 12, 2, 9], n_chains=3)
    assert started == np.repeat([12, 9, 4, 2], 3).tolist()


def test_progress_goes_to_stderr_unless_silenced(tmp_path, capsys):
    generate(tmp_path)
    assert capsys.readouterr() == ("", "")
    generate(tmp_path, n_samples=400, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert " 25% " in err.splitlines()[0]
    assert " 100% " in err.splitlines()[-1]
