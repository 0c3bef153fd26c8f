"""Weights, the median, a large histogram and summaries, each beside what it replaces.

python benchmarks/speed_analyses.py   (needs 1 GiB of disk)
"""

import multiprocessing
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from harness import TAU, best_times, peak_memory, write_archive, write_table
from known_processes import ar1

import xerr


def row(name, peer, calls, repeats=3):
    ours, theirs = best_times(dict(enumerate(calls)), repeats).values()
    return [name, f"{ours:.3g} s", peer, f"{theirs:.3g} s", f"{ours / theirs:.3g}×"]


def in_memory():
    for label, shape in ("10⁶ samples", (1, 10**6)), ("2000 × 10⁴", (2000, 10**4)):
        samples = ar1(np.random.default_rng(0), (2, *shape), TAU)
        x, z = (xr.DataArray(own, dims=("series", "time")) for own in samples)
        for name, weights in ("weights", np.exp(z)), ("log_weights", z):
            calls = (
                lambda x=x, own={name: weights}: xerr.sbootstrap(x, **own),
                lambda x=x: xerr.sbootstrap(x),
            )
            yield row(f"`{name}`, {label}", "No weights", calls, 7)
    x = xr.DataArray(ar1(np.random.default_rng(0), (10**6,), TAU), dims="time")
    calls = (lambda own=own: xerr.sbootstrap(x, "time", own) for own in ("median", np.median))
    yield row("Median of 10⁶ samples", "`statistic=np.median`", calls, 1)


def histogram():
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    x, y, z = (ar1(np.random.default_rng(seed), (10**7,), TAU) for seed in range(3))
    ds, edges = xr.Dataset({"x": ("time", x), "y": ("time", y)}), np.linspace(-4, 4, 101)
    ds["w"] = "time", np.exp(z, out=z)
    calls = (
        lambda: xerr.histogram(ds, bins={"x": edges, "y": edges}, weights="w"),
        lambda: np.histogram2d(x, y, edges, weights=z, density=True),
    )
    found = row("Weighted 100 × 100 histogram of 10⁷ frames", "`np.histogram2d`", calls, 1)
    found[0] += f", peak {peak_memory():.0f} MiB"
    return found


def summaries(folder):
    path, stored = Path(folder, "archive.zarr"), Path(folder, "summary.zarr")
    write_archive(path, 16, 2**23, chunks=(1, 2**20))
    ds = xr.open_zarr(path)
    calls = (
        lambda: xerr.sbootstrap(ds, weights=ds.x[0] ** 2).compute(),
        lambda: xerr.sbootstrap(ds).compute(),
    )
    yield row("`weights`, 16 × 2²³ in Zarr, from one series", "No weights", calls)
    yield row(
        "`summarize` of that archive",
        "`sbootstrap`",
        (lambda: xerr.summarize(ds).compute(), calls[1]),
    )
    xerr.summarize(ds).to_zarr(stored, consolidated=False)
    summary = xr.open_zarr(stored, consolidated=False)
    size, whole = (sum(f.stat().st_size for f in own.rglob("*")) for own in (stored, path))
    name = f"`sbootstrap` of its summary, {100 * size / whole:.1f}% of its size"
    yield row(name, "Of the archive", (lambda: xerr.sbootstrap(summary).compute(), calls[1]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # its peak memory is its own
        large = pool.apply(histogram)
    with tempfile.TemporaryDirectory() as scratch:
        write_table(
            None,
            ["Call", "Time", "Beside", "Time", "Ratio"],
            [*in_memory(), large, *summaries(scratch)],
        )
