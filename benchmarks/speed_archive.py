"""The estimators beside `ds.mean`, on 16 long series in Zarr, with Dask's threads.

python benchmarks/speed_archive.py [--folder FOLDER]   (needs 11 GiB of disk)

Each length runs in a fresh process, so that its peak memory is its own.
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


def main(folder):
    found = []
    for factor, repeats in ((1, 5), (10, 1)):
        path = Path(folder, f"long-{factor}.zarr")
        if not path.exists():
            write_archive(path, 16, factor * 2**23, chunks=(1, 2**20))
        methods = ["sbootstrap", "blocking", "jackknife", "gamma", "compare"][
            : 5 if factor == 1 else 1
        ]
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            found.append(pool.apply(measure, (path, methods, repeats)))
    (short, short_peak), (long, long_peak) = found
    rows = [
        (
            f"`{name}`",
            f"{t:.2f} s",
            f"{t / short['mean']:.2f}×",
            *([f"{long[name]:.1f} s", f"{long[name] / t:.1f}×"] if name in long else ["", ""]),
        )
        for name, t in short.items()
    ]
    rows.append(("peak memory", f"{short_peak:.0f} MiB", "", f"{long_peak:.0f} MiB", ""))
    write_table(
        "speed-archive", ["Call", "1 GiB", "Ratio to `mean`", "10 GiB", "Ratio to 1 GiB"], rows
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folder or scratch)
