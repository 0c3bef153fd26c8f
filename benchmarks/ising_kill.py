"""SIGKILL at random moments while an archive grows, and then the data of a fresh run.

Run on Linux or macOS: python benchmarks/ising_kill.py [--kills N] [--seed S]

An archive grows in steps. Each step's call is killed again and again until one finishes. After a
kill, both `open_archive` and plain xarray must open the store, every sample that they show must
be right, and none that they showed before may be gone.
"""

import argparse
import collections
import multiprocessing
import signal
import tempfile
import time
import warnings

import dask
import numpy as np
import xarray as xr
import zarr

from xerr import ising, open_archive

RUN = {"n_samples": 600, "snapshot_every": 150, "structure_factor": True, "rng": 1}
STEPS = [
    {"L": [8], "temperature": [2.0, 2.6], "time_chunk": 256},
    {"temperature": [2.0, 2.3, 2.6]},
    {"n_chains": 2},
    {"L": [6, 8, 16], "n_samples": 700},
]


def grow(store, run, pipe):
    ising.simulate(4, 2.3, 1, structure_factor=True).compute()  # load the kernels
    pipe.send("starting")
    with dask.config.set(scheduler="threads", num_workers=2):
        ising.generate(store, **run, checkpoint_seconds=0, progress=False)


def is_killed(context, store, run, delay):
    ours, theirs = context.Pipe()
    process = context.Process(target=grow, args=(store, run, theirs))
    process.start()
    theirs.close()
    ours.recv()
    process.join(delay)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return bool(process.exitcode)


def inspect(store, final):
    """Check the store against the final data, and count the samples that it shows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is unfinished")
        part = open_archive(store).compute()
    xr.testing.assert_equal(xr.open_zarr(store).compute().sortby(["L", "temperature"]), part)
    if "chain" not in part.dims:
        part = part.expand_dims(chain=[0], axis=2)
    corner = {dim: slice(part.sizes[dim]) for dim in ("time", "snapshot", "y", "x")}
    expected = final.sel(part.coords).isel(corner)
    xr.testing.assert_equal(part.fillna(expected), expected)
    return part.count().to_array().values


def phase(store, run):
    def grid(consolidated):
        root = zarr.open_group(store, mode="r", use_consolidated=consolidated)
        settings = root["checkpoints"].attrs["settings"]
        return [sorted(settings["L"]), sorted(settings["temperature"]), settings["n_chains"]]

    if grid(False) != [run["L"], run["temperature"], run.get("n_chains")]:
        return "before the new grid was recorded"
    return "while simulating" if grid(True) == grid(False) else "while changing the arrays"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=40, help="at least this many")
    parser.add_argument("--seed", type=int, default=0, help="of the delays")
    args = parser.parse_args()
    rng, kills, archives = np.random.default_rng(args.seed), collections.Counter(), 0
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["xerr.ising._writer"])

    runs = [RUN | STEPS[0]]
    for step in STEPS[1:]:
        runs.append(runs[-1] | step)
    with tempfile.TemporaryDirectory() as store:
        final = ising.generate(store, **runs[-1], progress=False).compute()

    while kills.total() < args.kills:
        with tempfile.TemporaryDirectory() as store:
            start = time.perf_counter()
            ising.generate(store, **runs[0], progress=False)
            scale, shown = time.perf_counter() - start, inspect(store, final)
            for run in runs[1:]:
                longest = scale  # and longer each time, so that every phase is reached
                while is_killed(context, store, run, rng.uniform(0, longest)):
                    kills[phase(store, run)] += 1
                    before, shown = shown, inspect(store, final)
                    assert (shown >= before).all()
                    longest *= 1.25
            xr.testing.assert_identical(open_archive(store).compute(), final)
            archives += 1

    print(f"{archives} archives are identical to a fresh run, after {kills.total()} kills:")
    for name, count in kills.most_common():
        print(f"{count:5} {name}")


if __name__ == "__main__":
    main()
