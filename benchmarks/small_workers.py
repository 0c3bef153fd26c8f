"""8 GiB archives on two worker processes with 1 GB each.

python benchmarks/small_workers.py [--folder FOLDER]   (needs 24 GiB of disk)
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client, LocalCluster
from harness import TAU, peak_memory, write_archive, write_table
from known_processes import ar1_error

import xerr

LAYOUTS = {
    "long": (16, 2**26, (1, 2**20), False),
    "time-major": (1024, 2**20, (1024, 512), True),
    "time-major, wide": (16384, 2**16, (16384, 32), True),
}


def measure(name, path):
    ds, times = xr.open_zarr(path), []
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": "1GB"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        workers = set(client.nthreads())
        for lazy in (ds.mean("time", skipna=False), xerr.sbootstrap(ds, rng=1)):
            start = time.perf_counter()
            result = lazy.compute()
            times.append(time.perf_counter() - start)
        restarts = len(workers - set(client.nthreads()))
        peak = max(client.run(peak_memory).values())
    ratio = np.median(result.x_error) / ar1_error(ds.sizes["time"], TAU)
    shape = f"{ds.sizes['series']} × {ds.sizes['time']}"
    return (
        name,
        shape,
        *(f"{t:.0f} s" for t in times),
        f"{peak:.0f} MiB",
        str(restarts),
        f"{ratio:.3f}",
    )


def main(folder, layouts):
    rows = []
    for name in layouts:
        path = Path(folder, f"{name}.zarr")
        if not path.exists():
            write_archive(path, *LAYOUTS[name])
        rows.append(measure(name, path))
    header = [
        "Layout",
        "Series × samples",
        "`mean`",
        "`sbootstrap`",
        "Worker's peak",
        "Restarts",
        "Error / exact",
    ]
    write_table("small-workers", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    parser.add_argument("--layout", choices=LAYOUTS, action="append")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.folder or scratch, arguments.layout or LAYOUTS)
