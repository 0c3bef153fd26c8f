"""The size of a graph, the time to build it, and the cost of a first call.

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
from harness import best_times, write_table

import xerr

FIELD, TERABYTE = ("time", "lat", "lon"), 10**12 // (4 * 1440 * 2880)
ARCHIVES = {
    "1 TB field": (FIELD, (TERABYTE, 1440, 2880), (100, 360, 720)),
    "1 TB field, step by step": (FIELD, (TERABYTE, 1440, 2880), (1, 1440, 2880)),
    "10 TB field": (FIELD, (10 * TERABYTE, 1440, 2880), (100, 360, 720)),
    "10 TB field, step by step": (FIELD, (10 * TERABYTE, 1440, 2880), (1, 1440, 2880)),
    "10 long series": (("series", "time"), (10, 10**10), (1, 10**6)),
    "10⁷ short series": (("series", "time"), (10**7, 10**4), (100, 10**4)),
}
FIRST_CALLS = {
    "One series in memory": "xerr.mean(numpy.convolve(noise, numpy.ones(9)))",
    "A chunked field": """
field = xarray.DataArray(noise.reshape(500, 10, 20).astype("f4"), dims=("time", "lat", "lon"))
xerr.sbootstrap(field.chunk(time=100)).compute()""",
}
IMPORTS = "import xarray, dask.array\n"
SETUP = IMPORTS + "import numpy, xerr\nnoise = numpy.random.default_rng(0).normal(size=100_000)\n"


def in_new_process(code):
    """With an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as empty:
        settings = os.environ | {"NUMBA_CACHE_DIR": empty}
        subprocess.run([sys.executable, "-c", code], check=True, env=settings)


def graph_row(name, dims, shape, chunks):
    fresh = count()

    def data():
        return xr.Dataset({"x": (dims, da.full(shape, next(fresh), dtype="f4", chunks=chunks))})

    calls = {"mean": lambda: data().mean("time"), "xerr": lambda: xerr.sbootstrap(data(), rng=1)}
    times = best_times(calls, repeats=2)
    mean, result = (call() for call in calls.values())
    tasks = [len(own.__dask_graph__()) for own in (mean, result)]
    return (
        name,
        str(chunks),
        f"{tasks[1]:,}",
        f"{tasks[1] / tasks[0]:.1f}×",
        f"{times['xerr']:.2f} s",
        f"{times['xerr'] / times['mean']:.1f}×",
        str(result.x.data.chunksize),
    )


if __name__ == "__main__":
    header = ["Archive", "Chunks", "Tasks", "Ratio", "Time to build", "Ratio", "Result's chunks"]
    write_table("graphs", header, [graph_row(name, *own) for name, own in ARCHIVES.items()])
    scripts = {"": IMPORTS} | {name: SETUP + code for name, code in FIRST_CALLS.items()}
    times = best_times({name: partial(in_new_process, code) for name, code in scripts.items()}, 5)
    rows = [(k, f"{times[k]:.1f} s", f"{times[k] / times['']:.1f}×") for k in FIRST_CALLS]
    write_table("first-call", ["First call", "Time", "Ratio to the imports"], rows)
