"""The main job on a field that is written a few steps to a chunk: its time and its memory.

python benchmarks/wide_field.py [--folder FOLDER]   (needs 21 GiB of disk)

Each measurement runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import logging
import os
import signal
import tempfile
import time
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from distributed import Client, LocalCluster, as_completed, futures_of
from harness import best_times, in_fresh_process, peak_memory, write_table

import xerr

DIMS, CHUNKS, PHI = ("time", "lat", "lon"), (100, 180, 360), 0.8
SMALL = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
SMALL |= {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}


def write_field(path, n_steps):
    """AR(1) about 280, as float32."""
    options = {"dtype": "f4", "fill_value": np.nan, "dimension_names": DIMS, "chunks": CHUNKS}
    array = zarr.open_group(path, mode="w").create_array(
        "x", shape=(n_steps, *CHUNKS[1:]), **options
    )
    rng = np.random.default_rng(0)
    state = rng.standard_normal(CHUNKS[1:], "f4")
    for start in range(0, n_steps, CHUNKS[0]):
        block = rng.standard_normal(CHUNKS, "f4") * np.float32(np.sqrt(1 - PHI**2))
        for step in block:
            step += PHI * state
            state = step
        array[start : start + CHUNKS[0]] = block + 280


def calls(path, scratch):
    """Both go from Zarr to Zarr."""
    ds = xr.open_zarr(path, consolidated=False)
    output = {"store": Path(scratch, "result.zarr"), "mode": "w", "consolidated": False}
    return {
        "mean": lambda: ds.mean("time", skipna=False).to_zarr(**output),
        "sbootstrap": lambda: xerr.sbootstrap(ds, rng=1).to_zarr(**output),
    }


def on_threads(path, scratch, repeats):
    return *best_times(calls(path, scratch), repeats).values(), peak_memory(), "none"


def on_workers(path, scratch, repeats):
    with LocalCluster(**SMALL) as cluster, Client(cluster) as client:
        workers = set(client.nthreads())
        times = best_times(calls(path, scratch), repeats)
        restarts = len(workers - set(client.nthreads()))
        return *times.values(), max(client.run(peak_memory).values()), str(restarts)


def large_tiles(scratch):
    """20 GB of 1440 × 2880 points, made up as they are read: once whole, once with a kill."""
    noise = da.random.default_rng(0).random((1200, 1440, 2880), "f4", chunks=(100, 360, 720))
    field = xr.DataArray(noise, dims=DIMS, name="x")
    with LocalCluster(**SMALL) as cluster, Client(cluster) as client:
        workers, times, path = set(client.nthreads()), [], Path(scratch, "tiles.zarr")
        for lazy in field.mean("time", skipna=False), xerr.sbootstrap(field, rng=1):
            start = time.perf_counter()
            lazy.to_zarr(path, mode="w", consolidated=False)
            times.append(time.perf_counter() - start)
        restarts = len(workers - set(client.nthreads()))
        peak = max(client.run(peak_memory).values())

        again = lazy.persist()
        futures = futures_of(again)
        for _ in zip(range(len(futures) // 2), as_completed(futures), strict=False):
            pass
        os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        xr.testing.assert_equal(again.compute(), xr.open_zarr(path, consolidated=False).compute())
        print("After a worker was killed half-way, the result was the same.")
    return *times, peak, str(restarts)


def main(folder):
    rows = []
    for name, n_steps, repeats in ("2 GB", 8000, 3), ("20 GB", 80_000, 1):
        if not (path := Path(folder, f"wide-{n_steps}.zarr")).exists():
            write_field(path, n_steps)
        rows.append((name, "Two threads", *in_fresh_process(on_threads, path, folder, repeats)))
        rows.append((name, "Two workers of 1 GB", *on_workers(path, folder, repeats)))
    rows.append(("20 GB in large tiles", "Two workers of 1 GB", *large_tiles(folder)))
    cells = [
        (name, where, f"{own:.1f} s", f"{own / mean:.1f}×", f"{peak:.0f} MiB", restarts)
        for name, where, mean, own, peak, restarts in rows
    ]
    header = ["Field", "Run on", "`sbootstrap`", "Ratio to `mean`", "Peak of a process", "Restarts"]
    write_table("wide-field", header, cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folder or scratch)
