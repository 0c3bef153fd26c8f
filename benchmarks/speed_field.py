"""The estimators beside `ds.mean`, on a field of many short series in Zarr, with Dask's threads.

python benchmarks/speed_field.py [--folder FOLDER]   (needs 3 GiB of disk)

Each size runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from harness import best_times, in_fresh_process, peak_memory, print_table
from known_processes import ar1

import xerr

METHODS = ("gamma", "blocking", "jackknife", "sbootstrap")
RATIO = {"of_means": lambda a: a.x / a.y, "pointwise": ["lat", "lon"]}


def write_field(path, n_lat):
    """Two float32 variables of 1000 × n_lat × 180 with τ = 3, in chunks of 100 × 90 × 180."""

    def band(offset, block_id):
        series = ar1(np.random.default_rng([offset, *block_id]), (90, 180, 1000), 3)
        return (offset + series).astype("f4").transpose(2, 0, 1)

    def variable(offset):
        chunks = ((1000,), (90,) * (n_lat // 90), (180,))
        data = da.map_blocks(band, offset, chunks=chunks, meta=np.empty((0, 0, 0), "f4"))
        return ("time", "lat", "lon"), data.rechunk({0: 100})

    with warnings.catch_warnings(action="ignore"):  # consolidation is not yet in the format
        xr.Dataset({"x": variable(5), "y": variable(10)}).to_zarr(path)


def measure(path, kinds, repeats):
    both = xr.open_zarr(path)
    ds, calls = both[["x"]], {}
    for method in ("mean", *METHODS):

        def lazy(data=ds, method=method, **options):
            if method == "mean":
                return data.mean("time")
            return getattr(xerr, method)(data, **options)

        own = {
            "mean": lambda lazy=lazy: lazy().compute(num_workers=2),
            "one thread": lambda lazy=lazy: lazy().compute(num_workers=1),
            "var": lambda lazy=lazy: lazy(statistic="var").compute(num_workers=2),
            "ratio": lambda lazy=lazy: lazy(both, **RATIO).compute(num_workers=2),
        }
        calls |= {(method, kind): own[kind] for kind in kinds}
    return best_times(calls, repeats), peak_memory()


def main(folder):
    small, large = (Path(folder, f"field-{n_lat}.zarr") for n_lat in (180, 1800))
    for path, n_lat in (small, 180), (large, 1800):
        if not path.exists():
            in_fresh_process(write_field, path, n_lat)
    t, _ = in_fresh_process(measure, small, ["mean", "one thread", "var", "ratio"], 5)
    rows = [
        [
            f"`{m}`",
            f"{t[m, 'mean']:.2f} s",
            f"{t[m, 'mean'] / t['mean', 'mean']:.1f}×",
            f"{t[m, 'one thread'] / t[m, 'mean']:.2f}×",
            *(f"{t[m, k] / t[m, 'mean']:.1f}×" * (m != "mean") for k in ("var", "ratio")),
        ]
        for m in ("mean", *METHODS)
    ]
    print_table(["Call", "Time", "Beside `mean`", "Two threads", "Variance", "Ratio"], rows)

    (one, low), (ten, high) = (in_fresh_process(measure, p, ["mean"], 2) for p in (small, large))
    rows = [[f"`{m}`", f"{ten[m, k]:.1f} s", f"{ten[m, k] / one[m, k]:.1f}×"] for m, k in one]
    rows.append(["peak memory", f"{high:.0f} MiB", f"{high / low:.2f}×"])
    print_table(["Call", "Ten times the series", "Beside the field"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folder or scratch)
