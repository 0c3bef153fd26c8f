"""What it costs to import xerr, and to build a graph over 10⁵ chunks.

python benchmarks/overheads.py
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import count

import dask.array as da
import xarray as xr
from harness import best_times, print_table

import xerr

IMPORT = """
import time, xarray, dask.array
start = time.perf_counter()
import xerr
print(time.perf_counter() - start)
"""
FIRST = """
import numpy, xerr
xerr.mean(numpy.convolve(numpy.random.default_rng(0).normal(size=100_000), numpy.ones(9)))
"""


def in_new_process(code):
    """With an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as empty:
        settings = os.environ | {"NUMBA_CACHE_DIR": empty}
        subprocess.run([sys.executable, "-c", code], check=True, env=settings)


def graph_row(name, shape, chunks):
    fresh = count()

    def data():
        return xr.Dataset(
            {"x": (("series", "time"), da.full(shape, float(next(fresh)), chunks=chunks))}
        )

    calls = {"mean": lambda: data().mean("time"), "xerr": lambda: xerr.sbootstrap(data(), rng=1)}
    times = best_times(calls)
    tasks = [len(call().__dask_graph__()) for call in calls.values()]
    cells = [f"{1000 * t:.0f} ms, {n:,} tasks" for t, n in zip(times.values(), tasks, strict=True)]
    return name, *cells, f"{times['xerr'] / times['mean']:.1f}×"


if __name__ == "__main__":
    rows = [
        graph_row("long", (10, 10**10), (1, 10**6)),
        graph_row("time-major", (1000, 10**7), (1000, 100)),
        graph_row("many short", (10**7, 10**4), (100, 10**4)),
    ]
    print_table(["10⁵ chunks", "`mean`", "`sbootstrap`", "Ratio"], rows)
    seconds = min(float(subprocess.check_output([sys.executable, "-c", IMPORT])) for _ in range(5))
    print(f"import xerr, after xarray and dask.array: {seconds:.2f} s")
    calls = {code: partial(in_new_process, code) for code in (FIRST, "import xarray, dask.array")}
    first, bare = best_times(calls).values()
    print(f"The first call, in a new process: {first:.1f} s, {first / bare:.1f}× those two imports")
