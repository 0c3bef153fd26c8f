"""Ising spin updates per nanosecond at Tc, beside mcising, and the gain from a second worker.

Run on an idle machine with two cores or more: python benchmarks/ising_speed.py [--quick]

xerr is timed through `simulate`, with its graph, warm-up and measurements included. mcising is
timed on the bare sweeps of its Rust core. An update is an attempt for Metropolis, a flipped spin
for Wolff, and a site for Swendsen-Wang.
"""

import argparse
import functools
import tempfile
import time

import dask
import numpy as np
from harness import write_table
from mcising._core import IsingSimulation

from xerr import ising
from xerr.ising._updates import clusters_per_sweep

TC = ising.CRITICAL_TEMPERATURE
SWEEPS = 10
# Updates in one timed run, which then takes about a second.
WORK = {"metropolis": 8e9, "wolff": 4e8, "swendsen-wang": 2e8}
PEER_WORK = {"metropolis": 1e8, "wolff": 2e7, "swendsen-wang": 2e7}


def rate(run):
    """The updates that `run` reports, per nanosecond."""
    start = time.perf_counter_ns()
    updates = run()
    return updates / (time.perf_counter_ns() - start)


def ours(algorithm, L, work):
    n_samples = max(1, int(work / (SWEEPS * L**2)))
    ds = ising.simulate(L, TC, n_samples, algorithm=algorithm, sweeps_per_sample=SWEEPS, rng=1)
    m = ds.compute(scheduler="synchronous").m.values
    # The mean size of a Wolff cluster is N⟨m²⟩.
    share = clusters_per_sweep((L, L), TC) * np.mean(m**2) if algorithm == "wolff" else 1
    return n_samples * SWEEPS * L**2 * share


def peer(algorithm, L, work):
    simulation = IsingSimulation(L, 1.0, 0.0, 0.0, 0.0, 1, algorithm.replace("-", "_"))
    simulation.set_spins(np.ones((L, L), np.int8))
    simulation.sweep(200, temperature=TC)
    return lambda: simulation.sweep(max(1, int(work / L**2)), temperature=TC)[1]


def archive(algorithm, n_workers, work):
    L, n_chains = 128, 4
    n_samples = max(1, int(work / (SWEEPS * L**2 * n_chains)))
    options = {"algorithm": algorithm, "sweeps_per_sample": SWEEPS, "n_chains": n_chains, "rng": 1}
    with (
        tempfile.TemporaryDirectory() as folder,
        dask.config.set(scheduler="threads", num_workers=n_workers),
    ):
        ising.generate(folder, L, TC, n_samples, progress=False, **options)
    return work


def best_rates(runs, repeats):
    """The runs take turns, so that a slow spell of the machine hits them alike."""
    return np.max([[rate(run) for run in runs] for _ in range(repeats)], axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="only check that the script runs")
    quick = parser.parse_args().quick
    scale, repeats, rows = (0.01, 1, []) if quick else (1, 3, [])
    for algorithm, work in WORK.items():
        for L in (32, 128):
            ours(algorithm, L, 1)  # compile
            runs = [
                functools.partial(ours, algorithm, L, scale * work),
                peer(algorithm, L, scale * PEER_WORK[algorithm]),
            ]
            mine, theirs = best_rates(runs, repeats)
            rows.append([algorithm, L, f"{mine:.3g}", f"{theirs:.3g}", f"{mine / theirs:.1f}×"])
    header = ["Algorithm", "L", "xerr, updates/ns", "mcising, updates/ns", "Ratio"]
    write_table(not quick and "ising-speed", header, rows)

    rows = []
    for algorithm in ("metropolis", "wolff"):
        archive(algorithm, 1, 1)
        work = 3 * scale * WORK[algorithm]
        runs = [functools.partial(archive, algorithm, n_workers, work) for n_workers in (1, 2)]
        one, two = best_rates(runs, repeats)
        rows.append([algorithm, f"{two / one:.2f}×"])
    header = ["`generate`, 4 chains at L = 128", "Two threads compared with one"]
    write_table(not quick and "ising-threads", header, rows)


if __name__ == "__main__":
    main()
