import json

import dask
import numpy as np
import pytest
import xarray as xr

from xerr import ising, open_archive
from xerr.ising import _writer
from xerr.ising._archive import Archive

RUN = {"L": [4, 6], "temperature": 2.5, "n_samples": 100, "rng": 1}


def generate(store, **changes):
    return ising.generate(store, **{**RUN, "progress": False, **changes})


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
        ({"L": [4, 6, 8]}, r"L=\(4, 6\)"),
        ({"temperature": 2.5000001}, "temperature="),
        ({"algorithm": "heatbath", "n_chains": 2}, "algorithm='wolff'.*n_chains=None"),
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


def test_a_task_that_outlives_its_call_writes_nothing(store):
    archive = Archive(str(store), None)
    settings = archive.stored_settings()
    archive.prepare(settings, 200, 64, new=False)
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
