"""Timing and test archives for the speed benchmarks. Run them on an idle machine."""

import argparse
import multiprocessing
import re
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import zarr
from scipy.signal import lfilter

TAU = 12
TABLES = Path(__file__).parents[1] / "docs" / "tables"


def best_times(calls, repeats=3):
    """Seconds for each call: the best of `repeats`, taken in turn after one warm-up each."""
    best = dict.fromkeys(calls, np.inf)
    for repeat in range(repeats + 1):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            if repeat:
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def in_fresh_process(function, *args):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, args)


def peak_memory():
    """Of this process, in MiB. Unlike `ru_maxrss`, it is not inherited from the parent."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def run_parts(parts, description):
    """Call those that the command line names, or else the first, with a folder for their data."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--folder", help="keep the archives here, and use them again")
    args = parser.parse_args()
    if unknown := {*args.names} - {*parts}:
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.names or [*parts][:1]:
            parts[name](args.folder or scratch)


@contextmanager
def table(name, *header):
    """Gives a function that adds a row. At the end, the table is written for the manual."""
    lines = []

    def row(*cells):
        lines.append("| " + " | ".join(map(str, cells)) + " |\n")
        print(lines[-1], end="", flush=True)

    row(*header)
    row(*["---"] * len(header))
    yield row
    print()
    if name:
        (TABLES / f"{name}.md").write_text("".join(lines), encoding="utf-8")


def write_table(name, header, rows):
    """Without a name, it is only printed: for a partial run, or one that the manual leaves out."""
    with table(name, *header) as row:
        for cells in rows:
            row(*cells)


def write_archive(path, n_series, n, chunks, time_major=False):
    """AR(1) series as the variable x, with Zarr's default codecs. `chunks` is (series, time)."""
    order = slice(None, None, -1 if time_major else 1)
    root = zarr.open_group(path, mode="w")
    options = {"chunks": chunks[order], "dimension_names": ("series", "time")[order]}
    array = root.create_array(
        "x", shape=(n_series, n)[order], dtype="f8", fill_value=np.nan, **options
    )
    phi, rng = (2 * TAU - 1) / (2 * TAU + 1), np.random.default_rng(0)
    state = phi * rng.standard_normal((n_series, 1))
    with ThreadPoolExecutor(1) as writer:
        written = writer.submit(int)
        for start in range(0, n, chunks[1]):
            noise = rng.standard_normal((n_series, min(chunks[1], n - start)))
            values, state = lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, zi=state)
            where = (slice(None), slice(start, start + chunks[1]))[order]
            written.result()
            written = writer.submit(array.__setitem__, where, values.T if time_major else values)
        written.result()
    with warnings.catch_warnings(action="ignore"):  # consolidation is not yet in the format
        zarr.consolidate_metadata(path)
