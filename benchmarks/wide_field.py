"""The main job on a field that is written a few steps to a chunk: its time and its memory.

python benchmarks/wide_field.py [PART ...] [--folder FOLDER]

The parts are "speed" (the default), "memory" and "kill". The first two need 2 GiB of disk.
Each measurement runs in a fresh process, so that its peak memory is its own.
"""

import logging
import os
import shutil
import signal
import time
import warnings
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import xarray as xr
import zarr
from distributed import Client, LocalCluster, futures_of
from harness import best_times, in_fresh_process, peak_memory, run_parts, write_table

import xerr

DIMS, CHUNKS, PHI = ("time", "lat", "lon"), (100, 180, 360), 0.8
N_STEPS = 8000
COLUMNS = ("`sbootstrap`", "Ratio to `mean`", "Peak of a process", "Restarts")
SMALL = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
SMALL |= {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}


def write_field(path):
    """AR(1) about 280, as float32."""
    options = {"dtype": "f4", "fill_value": np.nan, "dimension_names": DIMS, "chunks": CHUNKS}
    array = zarr.open_group(path, mode="w").create_array(
        "x", shape=(N_STEPS, *CHUNKS[1:]), **options
    )
    rng = np.random.default_rng(0)
    state = rng.standard_normal(CHUNKS[1:], "f4")
    for start in range(0, N_STEPS, CHUNKS[0]):
        block = rng.standard_normal(CHUNKS, "f4") * np.float32(np.sqrt(1 - PHI**2))
        for step in block:
            step += PHI * state
            state = step
        array[start : start + CHUNKS[0]] = block + 280


def field(folder):
    if not (path := Path(folder, "wide.zarr")).exists():
        write_field(path)
    return path


def ten_times(path):
    """The same chunks ten times over, as hard links that take no room."""
    if not (long := path.with_name("long.zarr")).exists():
        shutil.copytree(path, long, copy_function=os.link)
        (long / "x" / "zarr.json").unlink()  # the only file that is to differ
        shutil.copy(path / "x" / "zarr.json", long / "x")
        zarr.open_array(long / "x").resize((10 * N_STEPS, *CHUNKS[1:]))
        count, chunks = N_STEPS // CHUNKS[0], long / "x" / "c"
        for i in range(count, 10 * count):
            shutil.copytree(chunks / str(i % count), chunks / str(i), copy_function=os.link)
    return long


def calls(ds, scratch):
    """Both write their result to Zarr."""
    output = {"store": Path(scratch, "result.zarr"), "mode": "w", "consolidated": False}
    return {
        "mean": lambda: ds.mean("time", skipna=False).to_zarr(**output),
        "sbootstrap": lambda: xerr.sbootstrap(ds, rng=1).to_zarr(**output),
    }


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def opened(path):
    return xr.open_zarr(path, consolidated=False)


def on_threads(path, scratch):
    with dask.config.set(num_workers=2):
        return *best_times(calls(opened(path), scratch), 2).values(), peak_memory(), 0


def once_on_threads(path, scratch):
    with dask.config.set(num_workers=2):
        return seconds(calls(opened(path), scratch)["sbootstrap"]), peak_memory()


def on_workers(client, measure):
    workers = set(client.nthreads())
    times = list(measure())
    return *times, max(client.run(peak_memory).values()), len(workers - set(client.nthreads()))


def cells(mean, own, peak, restarts):
    return f"{own:.1f} s", f"{own / mean:.1f}×", f"{peak:.0f} MiB", str(restarts)


def speed(folder):
    """The 2 GB field, from Zarr to Zarr."""
    path = field(folder)
    rows = [("Two threads", *cells(*in_fresh_process(on_threads, path, folder)))]
    with LocalCluster(**SMALL) as cluster, Client(cluster) as client:
        found = on_workers(client, lambda: best_times(calls(opened(path), folder), 2).values())
    rows.append(("Two workers of 1 GB", *cells(*found)))
    write_table("wide-field", ["Run on", *COLUMNS], rows)


def memory(folder):
    """The peak on two threads, and with ten times the steps."""
    rows = []
    for name, path in ("2 GB", field(folder)), ("20 GB", ten_times(field(folder))):
        own, peak = in_fresh_process(once_on_threads, path, folder)
        rows.append((name, f"{own:.1f} s", f"{peak:.0f} MiB"))
    write_table("wide-field-memory", ["Field", "`sbootstrap`", "Peak memory"], rows)


def kill(folder):
    """20 GB in large tiles, made up as they are read: once whole, and once with a worker killed."""
    noise = da.random.default_rng(0).random((9700, 360, 1440), "f4", chunks=(100, 360, 720))
    ds = xr.Dataset({"x": (DIMS, noise)})
    with LocalCluster(**SMALL) as cluster, Client(cluster) as client:
        found = on_workers(client, lambda: map(seconds, calls(ds, folder).values()))
        again = xerr.sbootstrap(ds, rng=1).persist()
        time.sleep(found[1] / 2)
        if all(future.done() for future in futures_of(again)):
            raise RuntimeError("The job ended before a worker could be killed.")
        os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        after, before = again.compute(), opened(Path(folder, "result.zarr")).compute()
    xr.testing.assert_allclose(after, before, rtol=1e-12, atol=0)
    verdict = "Identical" if after.equals(before) else "The same to 12 digits"
    row = "Two workers of 1 GB", *cells(*found), verdict
    write_table("wide-field-kill", ["Run on", *COLUMNS, "Result after a kill"], [row])


PARTS = {"speed": speed, "memory": memory, "kill": kill}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(PARTS, __doc__)
