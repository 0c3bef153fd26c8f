"""The estimators beside `ds.mean`, on 16 long series in Zarr, with Dask's threads.

python benchmarks/speed_archive.py [--folder FOLDER] [--size 1]

It runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import tempfile
from pathlib import Path

import xarray as xr
from harness import best_times, peak_memory, write_archive, write_table

import xerr


def measure(path, methods, repeats):
    ds = xr.open_zarr(path)
    calls = {"mean": lambda: ds.mean("time", skipna=False).compute()}
    calls |= {name: lambda name=name: getattr(xerr, name)(ds).compute() for name in methods}
    return best_times(calls, repeats), peak_memory()


def main(folder, size):
    if not (path := Path(folder, f"long-{size}.zarr")).exists():
        write_archive(path, 16, size * 2**23, chunks=(1, 2**20))
    methods = ["sbootstrap", "blocking", "jackknife", "gamma"]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        times, peak = pool.apply(measure, (path, methods, 3))
    rows = [(f"`{k}`", f"{t:.2f} s", f"{t / times['mean']:.2f}×") for k, t in times.items()]
    rows.append(("Peak memory", f"{peak:.0f} MiB", ""))
    write_table(size == 1 and "speed-archive", ["Call", f"{size} GiB", "Ratio to `mean`"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    parser.add_argument("--size", type=int, default=1, help="of the archive, in GiB")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.folder or scratch, arguments.size)
