"""Worker processes and object storage, all on 127.0.0.1."""

import os
import signal
import sys

import pytest
import xarray as xr
from processes import DIAGNOSTICS, ESTIMATORS, ar1, run, series
from xarray.testing import assert_allclose


@pytest.fixture(scope="module")
def x():
    return series(ar1(0.8, (3, 2, 20_000), 0)).chunk(run=2, chain=1, time=7000)


@pytest.mark.parametrize("method", [*ESTIMATORS, *DIAGNOSTICS, "runs", "compare"])
def test_every_method(client, x, method):
    result = run(method, x, **({} if method == "equilibration" else {"chain_dim": "chain"}))
    assert_allclose(result.compute(scheduler=client), result.compute(), rtol=1e-12)


def test_functions_travel_to_the_workers(client, x):
    for options in (
        {"of_means": lambda a: a.sum("run") ** 2, "keep_replicates": True},
        {"statistic": lambda samples, axis: abs(samples).mean(axis)},
    ):
        result = run("sbootstrap", x[..., :2000], **options)
        assert_allclose(result.compute(scheduler=client), result.compute(), rtol=1e-12)


def test_object_storage(client, bucket, x):
    options = {"storage_options": bucket, "consolidated": False}
    x.to_zarr("s3://runs/samples.zarr", **options)
    result = run("jackknife", xr.open_zarr("s3://runs/samples.zarr", **options))
    result.to_zarr("s3://runs/errors.zarr", compute=False, **options).compute(scheduler=client)
    assert_allclose(xr.open_zarr("s3://runs/errors.zarr", **options), run("jackknife", x))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_worker_killed_during_an_analysis(client, x, tmp_path):
    marker = tmp_path / "killed"

    def die_once(block, block_id=None):
        if block_id == (1, 1, 1) and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    fragile = x.copy(data=x.data.map_blocks(die_once, meta=x.data._meta))
    result = run("sbootstrap", fragile).compute(scheduler=client)
    assert marker.exists()
    assert_allclose(result, run("sbootstrap", x).compute(), rtol=1e-12)
