"""Read a table of 160 MB, 2 × 10⁶ rows of 8 columns, beside `numpy.loadtxt`.

Each reader runs in a process of its own, so that its peak memory is its own. `open_table`'s first
call in a process also loads its compiled scanner, and is shown apart.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import peak_memory, write_table

ROWS, COLUMNS = 2_000_000, 8
FORMS = {"aligned, 6 decimals": ("%9.6f", " "), "CSV, 7 digits": ("%.7g", ",")}


def measure(reader, path, delimiter):
    """Seconds for the first call and the best later one, MiB above the import, and a checksum."""
    from xerr import open_table

    def read():
        if reader == "loadtxt":
            return np.loadtxt(path, delimiter=delimiter.strip() or None).T
        return [variable.values for variable in open_table(path).data_vars.values()]

    before, seconds = peak_memory(), []
    for repeat in range(4):
        start = time.perf_counter()
        columns = read()
        seconds.append(time.perf_counter() - start)
        if not repeat:
            peak = peak_memory() - before
            checksum = [hash_of(column) for column in columns]
        del columns
    return seconds[0], min(seconds[1:]), peak, checksum


def hash_of(column):
    return int(column.view(np.uint64).sum())


def main():
    values, rows = np.random.default_rng(0).standard_normal((ROWS, COLUMNS)), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.dat")
        for form, (spelling, delimiter) in FORMS.items():
            np.savetxt(path, values, spelling, delimiter, header=delimiter.join("abcdefgh"))
            found = {}
            for reader in "open_table", "loadtxt", "open_table":  # the first fills Numba's cache
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    found[reader] = pool.apply(measure, (reader, path, delimiter))
            (first, best, peak, ours), (_, peer, _, theirs) = found["open_table"], found["loadtxt"]
            assert ours == theirs, "the floats differ from those of loadtxt"
            size, array = path.stat().st_size / 1e6, values.nbytes / 2**20
            ratios = peer / best, peer / first, peak / array
            rows.append([form, f"{size:.0f}", f"{peer:.2f}", *(f"{x:.1f}×" for x in ratios)])
    header = ["Table", "MB", "loadtxt, s", "Faster by", "On the first call", "Peak over the array"]
    write_table("speed-text", header, rows)


if __name__ == "__main__":
    main()
