"""What it costs `generate` to sync a local archive to the disk, against the same run without.

Run on an idle machine: python benchmarks/ising_sync.py [--folder PATH] [--quick]

The folder must be on the disk in question: a temporary one may be in memory, where syncing is
free. The switch is `SYNC` in xerr/ising/_stores.py.
"""

import argparse
import functools
import os
import tempfile
import time

import dask
import numpy as np
from harness import write_table

from xerr import ising
from xerr.ising import _stores

NEAR_TC = np.linspace(2.2, 2.35, 4)
# The cost is for each checkpoint, so it weighs most where a chain is over soonest.
RUNS = {
    "A scan: L = 16, 32 at 4 temperatures, 10⁵ samples": ([16, 32], NEAR_TC, 10**5, {}),
    "Long chains: 2 at L = 64, 10⁵ samples": (64, 2.27, 10**5, {"n_chains": 2}),
    "The same, with every 100th lattice": (64, 2.27, 10**5, {"n_chains": 2, "snapshot_every": 100}),
    "Fast chains: 2 of Metropolis at L = 16, 4 × 10⁶ samples": (
        16,
        2.27,
        4 * 10**6,
        {"n_chains": 2, "algorithm": "metropolis"},
    ),
    "Tiny chains: 100 at L = 8, 10⁴ samples": (8, NEAR_TC, 10**4, {"n_chains": 25}),
}


def seconds(folder, L, temperature, n_samples, options, sync):
    _stores.SYNC = sync
    with tempfile.TemporaryDirectory(dir=folder) as store:
        if hasattr(os, "sync"):
            os.sync()  # so that no run pays for the writes of the one before
        start = time.perf_counter()
        ising.generate(store, L, temperature, n_samples, **options, rng=1, progress=False)
        return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", default=".", help="where to write (default: here)")
    parser.add_argument("--quick", action="store_true", help="only check that the script runs")
    args = parser.parse_args()
    shorten, repeats = (100, 1) if args.quick else (1, 5)

    rows = []
    for name, (L, temperature, n_samples, options) in RUNS.items():
        seconds(args.folder, 4, 2.27, 100, options | {"n_chains": 1}, False)  # compile
        run = functools.partial(seconds, args.folder, L, temperature, n_samples // shorten, options)
        # In pairs, so that a slow spell of the machine hits both alike.
        without, synced = np.array([[run(False), run(True)] for _ in range(repeats)]).T
        low, median, high = np.percentile(100 * (synced / without - 1), [0, 50, 100])
        cost = f"{median:+.1f}% ({low:+.1f} to {high:+.1f})"
        rows.append([name, f"{np.median(without):.2f} s", cost])
    write_table(
        None if args.quick else "ising-sync",
        ["Run, on two threads", "Without syncing", "Cost: median (range)"],
        rows,
    )


if __name__ == "__main__":
    with dask.config.set(scheduler="threads", num_workers=2):
        main()
