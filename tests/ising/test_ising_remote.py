"""Worker processes and object storage, all on 127.0.0.1."""

import sys

import dask
import pytest
import xarray as xr
from ising.ising_victim import die_once_before

from xerr import ising, open_archive

RUN = {"L": [6, 12], "temperature": 2.3, "n_samples": 2000, "rng": 1}


def test_object_storage(bucket, client):
    url, options = "s3://runs/ising.zarr", {"storage_options": bucket, "progress": False}
    ising.generate(url, 6, 2.3, 500, rng=1, **options)
    with dask.config.set(scheduler=client):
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


def test_simulate_on_workers(client):
    ds = ising.simulate(**RUN, time_chunk=500)
    xr.testing.assert_identical(ds.compute(scheduler=client), ds.compute())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_worker_killed_during_generate(client, tmp_path):
    client.run(die_once_before, "m/c/1/0/2", tmp_path / "killed")
    with dask.config.set(scheduler=client):
        ds = ising.generate(tmp_path / "run.zarr", **RUN, time_chunk=400, progress=False)
    assert (tmp_path / "killed").exists()
    xr.testing.assert_equal(ds, ising.simulate(**RUN))
