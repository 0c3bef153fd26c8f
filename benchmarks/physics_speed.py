"""How long a temperature scan takes to analyse, compared with its simulation.

python benchmarks/physics_speed.py

The times are CPU seconds after compiling, at default settings. The targets are 10 times the
simulation for crossings and peaks and 20 for the scaling, under 1 GB. The large scan should cost
no more per run than the small one.
"""

import time
import warnings

import numpy as np
from harness import in_fresh_process, peak_memory, write_table

import xerr
from xerr import ising, physics

SCANS = {"3 sizes × 13 temperatures": ([8, 16, 32], 13)}
SCANS |= {"5 sizes × 40 temperatures": ([8, 12, 16, 24, 32], 40)}
CALLS = ("simulate", "binder_crossings", "peaks", "finite_size_scaling", "reweight")


def measure(name, sizes, count):
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)

    def simulate(sizes, count):
        return ising.simulate(sizes, np.linspace(2, 2.6, count), 10_000, rng=1).compute()

    def call(ds):
        if name == "simulate":
            return simulate(ds.L.values, ds.temperature.size)
        targets = [np.linspace(2, 2.6, 41)] if name == "reweight" else []
        return getattr(physics, name)(ds, *targets, rng=1)

    call(simulate([8, 16, 32], 13))
    ds, start = simulate(sizes, count), time.process_time()
    call(ds)
    return time.process_time() - start, peak_memory()


def main():
    rows, first = [], {}
    for scan, (sizes, count) in SCANS.items():
        found = {name: in_fresh_process(measure, name, sizes, count) for name in CALLS}
        for name, (seconds, memory) in found.items():
            ratio, each = seconds / found["simulate"][0], seconds / (len(sizes) * count)
            growth = each / first.setdefault(name, each)
            figures = f"{seconds:.1f}", f"{ratio:.1f}", f"{growth:.2f}", f"{memory:.0f}"
            rows.append((scan, f"`{name}`", *figures))
    header = "CPU seconds", "Times the simulation", "Relative cost per run", "Peak MiB"
    write_table("physics-speed", ("Scan", "Call", *header), rows)


if __name__ == "__main__":
    main()
