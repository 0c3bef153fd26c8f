"""`by=` compared with xarray's own `groupby().mean()` with flox, on fields in Zarr.

python benchmarks/speed_groups.py [--folder FOLDER]   (needs 1 GiB of disk)

Each row runs in a fresh process on two threads, so that its peak memory is its own.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import dask.array as da
import flox  # noqa: F401  (without it, xarray would take its slower way)
import numpy as np
import pandas as pd
import xarray as xr
from harness import best_times, in_fresh_process, peak_memory, write_table
from known_processes import ar1

import xerr

# The frequency, the shape, the steps in a chunk, and the groups.
FIELDS = {
    "monthly": ("MS", (1000, 180, 180), 100, ["time.month", "time.season"]),
    "monthly-wide": ("MS", (1000, 360, 180), 100, ["time.month"]),
    "daily": ("D", (10_957, 90, 36), 365, ["time.dayofyear"]),
}


def write_field(path, frequency, shape, n_steps):
    """Float32 with τ = 3, in chunks of 90 latitudes."""
    n, n_lat, n_lon = shape

    def band(block_id):
        series = ar1(np.random.default_rng(block_id), (90, n_lon, n), 3)
        return series.astype("f4").transpose(2, 0, 1)

    chunks = (n,), (90,) * (n_lat // 90), (n_lon,)
    data = da.map_blocks(band, chunks=chunks, meta=np.empty((0, 0, 0), "f4"))
    time = {"time": pd.date_range("1940", periods=n, freq=frequency)}
    with warnings.catch_warnings(action="ignore"):  # consolidation is not yet in the format
        xr.Dataset({"x": (("time", "lat", "lon"), data.rechunk({0: n_steps}))}, time).to_zarr(path)


def measure(path, by):
    """The seconds of each, and the peak memory of xerr, which runs first."""
    ds = xr.open_zarr(path)
    ours = {"xerr": lambda: xerr.sbootstrap(ds, by=by).compute(num_workers=2)}
    theirs = {"flox": lambda: ds.groupby(by).mean().compute(num_workers=2)}
    times, memory = best_times(ours, 1), peak_memory()
    return times | best_times(theirs, 3), memory


def main(folder):
    rows = []
    for name, (frequency, shape, n_steps, groups) in FIELDS.items():
        if not (path := Path(folder, f"{name}.zarr")).exists():
            in_fresh_process(write_field, path, frequency, shape, n_steps)
        for by in groups:
            t, memory = in_fresh_process(measure, path, by)
            field = f"{' × '.join(map(str, shape))}, {name.partition('-')[0]}"
            times = f"{t['flox']:.2f} s", f"{t['xerr']:.2f} s", f"{t['xerr'] / t['flox']:.1f}×"
            rows.append([field, f"`{by}`", *times, f"{memory:.0f} MiB"])
    header = ["Field", "`by`", "`groupby().mean()`", "`sbootstrap`", "Ratio", "Peak memory"]
    write_table("speed-groups", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folder or scratch)
