"""Worker processes and object storage, all on 127.0.0.1."""

import asyncio
import contextlib
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import dask
import fsspec
import pytest
import xarray as xr
from ising.ising_victim import die_once_before

from xerr import ising, open_archive
from xerr.ising import _writer
from xerr.ising._archive import Archive

RUN = {"L": [6, 12], "temperature": 2.3, "n_samples": 2000, "rng": 1}


@contextlib.contextmanager
def on(client):
    # Not by a Client in Dask's config: a Nanny must pickle that to restart its worker.
    with dask.config.set(scheduler=None), client.as_current():
        yield


def before_put(monkeypatch, action):
    """Await `action(key, parameters)` as a request to store an object leaves."""
    system = fsspec.get_filesystem_class("s3")
    call = system._call_s3

    async def patched(self, method, *args, **parameters):
        if method == "put_object":
            await action(parameters["Key"], parameters)
        return await call(self, method, *args, **parameters)

    monkeypatch.setattr(system, "_call_s3", patched)


@contextlib.contextmanager
def stalled(monkeypatch, suffix, call):
    """`call` hangs in its first PUT of this key, which arrives only after the block."""
    hanging, released = threading.Event(), threading.Event()

    async def stall(key, _):
        if key.endswith(suffix) and not hanging.is_set():
            hanging.set()
            await asyncio.to_thread(released.wait, 300)

    before_put(monkeypatch, stall)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call)
        future.add_done_callback(lambda _: hanging.set())
        try:
            assert hanging.wait(300)
            assert not future.done()
            yield future
        finally:
            released.set()


@pytest.mark.slow
def test_object_storage(bucket, client):
    url, options = "s3://runs/ising.zarr", {"storage_options": bucket, "progress": False}
    ising.generate(url, 6, 2.3, 500, rng=1, **options)
    with on(client):
        ising.generate(url, 6, 2.3, 900, **options)
    expected = ising.simulate(6, 2.3, 900, rng=1).compute()
    xr.testing.assert_equal(open_archive(url, storage_options=bucket), expected)
    xr.testing.assert_equal(xr.open_zarr(url, storage_options=bucket), expected)

    with pytest.raises(ValueError, match="algorithm="):
        ising.generate(url, 6, 2.3, 900, algorithm="heatbath", **options)
    with pytest.raises(FileExistsError, match="not an archive"):
        ising.generate("s3://runs", **RUN, **options)
    with pytest.raises(FileNotFoundError, match="no archive"):
        open_archive("s3://runs/absent.zarr", storage_options=bucket)


@pytest.mark.slow
def test_growth_in_a_folder_that_the_console_made(bucket):
    url, options = "s3://runs/grown.zarr", {"storage_options": bucket, "progress": False}
    fsspec.filesystem("s3", **bucket).call_s3("put_object", Bucket="runs", Key="grown.zarr/")
    run = {"n_samples": 40, "snapshot_every": 20, "rng": 1}
    ising.generate(url, 4, 2.5, **run, **options)
    ising.generate(url, [4, 6], [2.0, 2.5], n_chains=1, **run, **options)
    expected = ising.simulate([4, 6], [2.0, 2.5], n_chains=1, **run).compute()
    xr.testing.assert_equal(open_archive(url, storage_options=bucket), expected)
    plain = xr.open_zarr(url, storage_options=bucket)
    xr.testing.assert_equal(plain.compute().sortby("temperature"), expected)
    assert not fsspec.filesystem("s3", **bucket).find("runs/grown.zarr/e/c")


@pytest.mark.parametrize(
    ("key", "change"),
    [("m/c/0/0/0", {}), (".zarr/zarr.json", {}), ("m/0/0/0/0", {"n_chains": 1})],
    ids=["samples", "metadata", "copy"],
)
@pytest.mark.slow
def test_a_stalled_writer_undoes_nothing(bucket, monkeypatch, tmp_path, key, change):
    url = f"s3://runs/{tmp_path.name}.zarr"
    run = {"L": 4, "temperature": 2.5, "rng": 1, "storage_options": bucket, "progress": False}
    ising.generate(url, n_samples=20, **run)
    run |= change
    with stalled(monkeypatch, key, lambda: ising.generate(url, n_samples=40, **run)) as first:
        ising.generate(url, n_samples=60, **run)
    assert "another call to generate" in str(first.exception())
    expected = ising.simulate(4, 2.5, 60, rng=1, **change)
    xr.testing.assert_equal(open_archive(url, storage_options=bucket), expected)


@pytest.mark.slow
def test_a_stalled_task_that_dask_has_run_again_undoes_nothing(bucket, monkeypatch):
    """Both then hold the same claim."""
    archive = Archive("s3://runs/twice.zarr", bucket)
    run = {"L": 4, "temperature": 2.5, "snapshot_every": 20, "rng": 1}  # saved every 20 samples
    ising.generate(archive.url, n_samples=20, **run, storage_options=bucket, progress=False)
    settings = archive.prepare(archive.record().settings, 60, 1, lambda: None)
    with _writer.claimed(archive) as claim:
        task = (archive, claim, settings, next(settings.points()))
        with stalled(monkeypatch, "m/c/0/0/0", lambda: _writer.write_chain(*task, 40, 0)) as first:
            _writer.write_chain(*task, 60, 0)
        first.result()
    expected = ising.simulate(**run, n_samples=60)
    xr.testing.assert_equal(open_archive(archive.url, storage_options=bucket), expected)


def test_a_server_without_conditional_writes(bucket, monkeypatch):
    from botocore.exceptions import ClientError
    from s3fs.errors import translate_boto_error

    refused = []

    async def refuse(key, parameters):
        if parameters.keys() & {"IfMatch", "IfNoneMatch"}:
            refused.append(key)
            reply = {"Error": {"Code": "NotImplemented"}}
            reply["ResponseMetadata"] = {"HTTPStatusCode": 501}
            raise translate_boto_error(ClientError(reply, "PutObject"))

    before_put(monkeypatch, refuse)
    ds = ising.generate("s3://runs/plain", 4, 2.5, 9, rng=1, storage_options=bucket, progress=False)
    assert refused
    xr.testing.assert_equal(ds, ising.simulate(4, 2.5, 9, rng=1))


@pytest.mark.slow
def test_a_cluster_does_not_answer_with_what_an_archive_held_before(bucket, client):
    archive = Archive("s3://runs/reopened.zarr", bucket)
    run = {"L": 4, "temperature": 2.5, "rng": 1, "storage_options": bucket, "progress": False}
    ising.generate(archive.url, n_samples=20, **run)
    archive.prepare(archive.record().settings, 50, 1, lambda: None)
    with pytest.warns(UserWarning, match="unfinished"):
        early = client.persist(open_archive(archive.url, storage_options=bucket).e.count().data)
    assert early.compute(scheduler=client) == 20
    ising.generate(archive.url, n_samples=50, **run)
    late = client.persist(open_archive(archive.url, storage_options=bucket).e.count().data)
    assert late.compute(scheduler=client) == 50


def test_simulate_on_workers(client):
    ds = ising.simulate(**RUN, time_chunk=500)
    xr.testing.assert_identical(ds.compute(scheduler=client), ds.compute())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_worker_killed_during_generate(client, tmp_path):
    client.wait_for_workers(2, timeout=120)  # another test may just have killed one
    client.run(die_once_before, "m/c/1/0/2", tmp_path / "killed")
    before = set(client.run(os.getpid).values())
    with on(client):
        ds = ising.generate(tmp_path / "run.zarr", **RUN, time_chunk=400, progress=False)
    assert (tmp_path / "killed").exists()
    xr.testing.assert_equal(ds, ising.simulate(**RUN))
    client.wait_for_workers(len(before), timeout=120)
    after = set(client.run(os.getpid).values())
    assert (len(after), len(after - before)) == (len(before), 1)  # the killed worker is back


@pytest.mark.parametrize(
    ("protocol", "name"),
    [("memory", "L[8]"), ("memory", "L[8, 16]"), ("memory", "L*"), ("s3", "L[8]")],
)
def test_a_path_is_never_a_pattern(request, protocol, name):
    options = request.getfixturevalue("bucket") if protocol == "s3" else {}
    folder = f"runs/patterns-{name.encode().hex()}"
    system, run = fsspec.filesystem(protocol, **options), {"n_samples": 20, "rng": 1}

    def generate(name, **more):
        url = f"{protocol}://{folder}/{name}.zarr"
        return ising.generate(url, 4, 2.5, **run, **more, storage_options=options, progress=False)

    def stored(name):
        system.invalidate_cache()
        return {file: system.cat_file(file) for file in system.find(f"{folder}/{name}.zarr")}

    generate("L8"), generate(name)
    before = stored("L8")
    grown = generate(name, n_chains=2)
    assert stored("L8") == before
    xr.testing.assert_equal(grown, ising.simulate(4, 2.5, **run, n_chains=2))
    assert not [file for file in stored(name) if "/e/c/" in file]  # its own old chunks are gone
