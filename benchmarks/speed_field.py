"""xerr compared with xarray's own reductions, on a field of many short series in Zarr.

python benchmarks/speed_field.py [PART ...] [--folder FOLDER]

The parts are "speed" (the default), "variants" and "growth". The last needs 1.5 GiB of disk.
Each size runs in a fresh process with two threads, so that its peak memory is its own.
"""

import warnings
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from harness import best_times, in_fresh_process, peak_memory, run_parts, write_table
from known_processes import ar1

import xerr

METHODS = ("sbootstrap", "gamma", "blocking", "jackknife")
INDEX = xr.DataArray(ar1(np.random.default_rng(0), (1000,), 3), dims="time")
CALLS = {
    "ds.mean": lambda ds: ds[["x"]].mean("time"),
    "xr.corr": lambda ds: xr.corr(ds.x, INDEX, "time"),
    **{name: lambda ds, name=name: getattr(xerr, name)(ds.x) for name in METHODS},
    "trend": lambda ds: xerr.trend(ds.x),
    "quantile": lambda ds: xerr.quantile(ds.x, 0.9),
    "corr": lambda ds: xerr.corr(ds.x, INDEX),
}
# What each call is compared with, and the most that it should cost in those units.
TARGETS = dict.fromkeys(METHODS, ("ds.mean", 4)) | {"sbootstrap": ("ds.mean", 5)}
TARGETS |= {"trend": ("ds.mean", 7), "quantile": ("ds.mean", 20), "corr": ("xr.corr", 2)}


def write_field(path, n_lat, offsets):
    """Float32 variables of 1000 × n_lat × 180 with τ = 3, in chunks of 100 × 90 × 180."""

    def band(offset, block_id):
        series = ar1(np.random.default_rng([offset, *block_id]), (90, 180, 1000), 3)
        return (offset + series).astype("f4").transpose(2, 0, 1)

    def variable(offset):
        chunks = ((1000,), (90,) * (n_lat // 90), (180,))
        data = da.map_blocks(band, offset, chunks=chunks, meta=np.empty((0, 0, 0), "f4"))
        return ("time", "lat", "lon"), data.rechunk({0: 100})

    with warnings.catch_warnings(action="ignore"):  # consolidation is not yet in the format
        xr.Dataset({name: variable(offset) for name, offset in offsets.items()}).to_zarr(path)


def field(folder, n_lat=180):
    if not (path := Path(folder, f"field-{n_lat}.zarr")).exists():
        in_fresh_process(write_field, path, n_lat, {"x": 5, "y": 10} if n_lat == 180 else {"x": 5})
    return path


def computed(call, ds, n_threads=2):
    call(ds).compute(num_workers=n_threads)


def measure(path, names, repeats):
    ds = xr.open_zarr(path)
    calls = {name: partial(computed, CALLS[name], ds) for name in names}
    return best_times(calls, repeats), peak_memory()


def speed(folder):
    t, _ = in_fresh_process(measure, field(folder), list(CALLS), 5)
    rows = [
        (f"`{k}`", f"{t[k]:.2f} s", f"`{peer}`", f"{t[k] / t[peer]:.1f}×", f"{target}×")
        for k, (peer, target) in TARGETS.items()
    ]
    write_table("speed-field", ["Call", "Time", "Compared with", "Ratio", "Target"], rows)


def variants(folder):
    ds, rows = xr.open_zarr(field(folder)), []
    ratio = {"of_means": lambda a: a.x / a.y, "pointwise": ["lat", "lon"]}
    for name in METHODS:
        method = getattr(xerr, name)
        calls = {
            "plain": partial(computed, method, ds.x),
            "one thread": partial(computed, method, ds.x, 1),
            "variance": partial(computed, partial(method, statistic="var"), ds.x),
            "ratio": partial(computed, partial(method, **ratio), ds),
        }
        plain, *others = best_times(calls, 2).values()
        rows.append((f"`{name}`", f"{plain:.2f} s", *(f"{own / plain:.1f}×" for own in others)))
    header = ["Call", "Time of the mean", "On one thread", "Variance", "Ratio of two means"]
    write_table(None, header, rows)


def growth(folder):
    names = ["ds.mean", "sbootstrap", "gamma"]
    one, low = in_fresh_process(measure, field(folder), names, 3)
    ten, high = in_fresh_process(measure, field(folder, 1800), names, 1)
    rows = [(f"`{k}`", f"{ten[k]:.1f} s", f"{ten[k] / one[k]:.1f}×") for k in names]
    rows.append(("Peak memory", f"{high:.0f} MiB", f"{high / low:.2f}×"))
    write_table(None, ["Call", "Ten times the series", "Ratio"], rows)


PARTS = {"speed": speed, "variants": variants, "growth": growth}

if __name__ == "__main__":
    run_parts(PARTS, __doc__)
