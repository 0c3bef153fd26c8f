"""However a run ends, the same call finishes it with the data of an undisturbed one."""

import itertools
import shutil
import sys

import pytest
import xarray as xr
from ising.ising_victim import fill_the_disk, killed_before

from xerr import ising, open_archive
from xerr.ising._stores import Folder

pytestmark = pytest.mark.threads


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_sigkill_at_several_moments(tmp_path):
    run = {"L": [8, 12], "temperature": 2.3, "n_samples": 500, "time_chunk": 100, "rng": 1}
    expected = ising.simulate(**run).compute()

    # While laying the archive out, between two variables, and between samples and their state.
    for key in ["m/zarr.json", "m/c/1/0/2", "checkpoints/state_L8/c/0/0"]:
        with (
            killed_before(key, tmp_path, run),
            pytest.raises(RuntimeError, match="another call to generate is writing"),
        ):
            ising.generate(tmp_path, **run)
        if key == "m/zarr.json":
            with pytest.raises(ValueError, match="no samples yet"):
                open_archive(tmp_path)
        else:
            with pytest.warns(UserWarning, match="unfinished"):
                partial = open_archive(tmp_path).compute()
            assert 0 < partial.e.isnull().mean() <= partial.attrs["missing_fraction"] < 1
            xr.testing.assert_equal(partial.fillna(expected), expected)

    (tmp_path / f"zarr.{'0' * 32}.partial").touch()  # as a kill inside a write leaves it
    xr.testing.assert_equal(ising.generate(tmp_path, **run, progress=False), expected)
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize("extending", [False, True])
@pytest.mark.slow
def test_a_failure_at_every_write(tmp_path, monkeypatch, extending):
    run = {"L": 5, "temperature": 2.3, "time_chunk": 30, "rng": 1}
    if extending:
        run["snapshot_every"] = 15
        ising.generate(tmp_path / "short", **run, n_samples=35, progress=False)
    expected = ising.simulate(**run, n_samples=50).compute()
    for writes_left in itertools.count():
        store = tmp_path / str(writes_left)
        if extending:
            shutil.copytree(tmp_path / "short", store)
        with monkeypatch.context() as patch:
            fill_the_disk(patch, writes_left)
            try:
                ising.generate(store, **run, n_samples=50, progress=False)
                break
            except OSError:
                pass
        resumed = ising.generate(store, **run, n_samples=50, progress=False)
        xr.testing.assert_equal(resumed, expected)
    assert writes_left >= 10


def test_a_resumed_run_starts_from_its_checkpoint_inside_a_chunk(tmp_path, monkeypatch):
    # With one snapshot a batch and no wait, a checkpoint follows every ten samples.
    run = {"L": 5, "temperature": 2.3, "n_samples": 100, "snapshot_every": 10, "rng": 1}
    write, written = Folder.set, []

    async def failing_once(self, key, value):
        written.append(key)
        if written.count("m/c/0/0/0") == 7 and key == "m/c/0/0/0":
            raise OSError("no space left")
        await write(self, key, value)

    monkeypatch.setattr(Folder, "set", failing_once)
    with pytest.raises(OSError, match="no space"):
        ising.generate(tmp_path, **run, checkpoint_seconds=0, progress=False)
    with pytest.warns(UserWarning, match=r"40 samples \(40%\), in 1 of 1 chains"):
        assert open_archive(tmp_path).m.count() == 60

    resumed = ising.generate(tmp_path, **run, checkpoint_seconds=0, progress=False)
    assert written.count("m/c/0/0/0") == 7 + 4
    xr.testing.assert_equal(resumed, ising.simulate(**run))
