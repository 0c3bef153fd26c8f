"""What a local archive asks of the operating system."""

import errno
import os
import stat
import sys
from pathlib import Path

import pytest
import xarray as xr

from xerr import ising
from xerr.ising import _stores

RUN = {"L": 4, "temperature": 2.5, "n_samples": 50, "time_chunk": 20, "rng": 1}


@pytest.mark.skipif(sys.platform == "win32", reason="cannot sync a folder")
def test_all_is_on_the_disk_before_a_later_write_promises_it(tmp_path, monkeypatch):
    """A power cut keeps a file's bytes only after its fsync, and its name after its folder's."""
    monkeypatch.setattr(_stores, "SYNC", True)
    synced_files, synced_names, promises = set(), set(), []
    replace, store = os.replace, tmp_path / "new" / "run.zarr"

    def identities(paths):
        return {(path, path.stat().st_ino) for path in paths if path.name != "lock"}

    def fsync(descriptor):
        status = os.fstat(descriptor)
        if not stat.S_ISDIR(status.st_mode):
            synced_files.add((status.st_ino, status.st_size, status.st_mtime_ns))
        for folder in [tmp_path, *tmp_path.rglob("*")]:
            if os.path.samestat(folder.stat(), status) and folder.is_dir():
                synced_names.update(identities(folder.iterdir()))

    def checked_replace(source, target):
        status = source.stat()
        assert (status.st_ino, status.st_size, status.st_mtime_ns) in synced_files
        if "n_done/c/" in str(target) or "state_L4/c/" in str(target):
            assert identities(set(tmp_path.rglob("*")) - {source}) <= synced_names
            promises.append(target)
        replace(source, target)

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(os, "replace", checked_replace)
    ising.generate(store, **RUN, progress=False)
    assert len(promises) == 6


@pytest.mark.parametrize("code", [errno.EINVAL, errno.EIO])
def test_a_failed_sync_is_an_error_unless_there_is_none_to_be_had(tmp_path, monkeypatch, code):
    def fsync(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(_stores, "SYNC", True)
    monkeypatch.setattr(os, "fsync", fsync)
    if code == errno.EIO:
        with pytest.raises(OSError, match=os.strerror(code)):
            ising.generate(tmp_path, **RUN, progress=False)
    else:
        assert ising.generate(tmp_path, **RUN, progress=False).e.count() == 50


def test_a_reader_and_the_writer_wait_for_each_other_as_windows_needs(tmp_path, monkeypatch):
    refusals = []

    def busy_at_first(function):
        def busy(*paths):
            if "n_done" in Path(paths[-1]).parts and refusals.count(function) < 2:
                refusals.append(function)
                raise PermissionError("the file is in use by another process")
            return function(*paths)

        return busy

    monkeypatch.setattr(os, "replace", busy_at_first(os.replace))
    monkeypatch.setattr(Path, "read_bytes", busy_at_first(Path.read_bytes))
    ds = ising.generate(tmp_path, **RUN, progress=False)
    assert len(refusals) == 4
    xr.testing.assert_equal(ds, ising.simulate(**RUN))


def test_plain_xarray_gets_new_dask_keys_after_each_checkpoint(tmp_path, monkeypatch):
    seen, write = {}, _stores.Folder.set

    async def spy(self, key, value):
        if key.startswith("e/c/"):
            os.utime(tmp_path, (0, 0))  # so that the clock's resolution plays no part
            await write(self, key, value)
            seen[key] = tmp_path.stat().st_mtime
        else:
            await write(self, key, value)

    monkeypatch.setattr(_stores.Folder, "set", spy)
    ising.generate(tmp_path, **RUN, progress=False)
    assert len(seen) == 3
    assert all(seen.values())
    name = xr.open_zarr(tmp_path).e.data.name
    os.utime(tmp_path, (0, 0))
    assert xr.open_zarr(tmp_path).e.data.name != name  # the keys do follow that time


def test_a_file_system_without_hard_links(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "no hard links")

    monkeypatch.setattr(os, "link", refuse)
    found = ising.generate(tmp_path / "run.zarr", **RUN, progress=False)
    xr.testing.assert_equal(found, ising.simulate(4, 2.5, 50, rng=1))
