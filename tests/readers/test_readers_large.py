"""Large files, whose rows are converted as they stream by, and files beyond the limits."""

import bz2
import gzip
import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

from xerr._readers import compression, limits, open_table
from xerr._readers.rows import fast_path
from xerr._readers.rows.dialect import Dialect
from xerr._readers.rows.scanner import scan

X = np.random.default_rng(0).normal(size=(3000, 2)) * [1, 1e6]


def table(spelling="%.6f", between=" ", top="t a b\n", change=None):
    rows = [between.join([str(i), *(spelling % x for x in row)]) for i, row in enumerate(X)]
    for i, line in (change or {}).items():
        rows[i] = line
    return top.replace(" ", between) + "".join(f"{row}\n" for row in rows)


def outcome(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return open_table(path), [str(warning.message) for warning in caught]
        except ValueError as error:
            return xr.Dataset(), str(error)


FORMS = {
    "spaces": table("%14.6f"),
    "commas": table("%.8g", ", "),
    "tabs": table("%+.5E", "\t"),
    "all the digits": table("%.18e", ";"),
    "CRLF and a mark": "\ufeff" + table().replace("\n", "\r\n"),
    "decimal commas": table(
        between=";", change=dict.fromkeys(range(0, 3000), "7;1;2") | {5: "7;1,5;2"}
    ).replace("t;", "n;"),
    "odd rows": table(change={900: "900 nan 1D3", 1500: "# note", 2100: "2100 1.5 2.5 # note"}),
    "an empty cell": table(between="\t", change={1700: "1700\t\t1.5"}),
    "a torn line": table(change={1700: "1700 1."}),
    "a damaged cell": table(change={1700: "1700 1.5-2.5 1"}),
    "a restart": table(change={1700: "1000 1.5 2.5"}),
    "cut off": table()[:-4],
    "two tables": table() + table(top="t c d\n"),
    "warm-up": table(between=",", top="lp__ a b\n", change={1700: "# Adaptation terminated"}),
    "a log": table(
        top="LAMMPS (1)\nStep a b\n", change={1700: "SHAKE stats (a) on step 1700\n1 2 3"}
    ),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_streaming_changes_neither_values_nor_messages(write, monkeypatch, text):
    path, folds, fold = write(text), [], fast_path.Fold
    expected, said = outcome(path)
    monkeypatch.setattr(compression, "PIECE", 9001)
    monkeypatch.setattr(fast_path, "_MARGIN", 20)
    monkeypatch.setattr(fast_path, "Fold", lambda *args: folds.append(args) or fold(*args))
    found, also_said = outcome(path)
    xr.testing.assert_identical(found, expected)
    assert also_said == said
    assert folds


@pytest.mark.parametrize(
    "scan", [scan, scan.function], ids=["compiled", "as NUMBA_DISABLE_JIT runs it"]
)
@settings(max_examples=100)
@example(cell="1234.5e-300")
@example(cell="1234567890123456789012")
@given(
    cell=st.from_regex(r"[-+]?[0-9]{0,9}\.?[0-9]{0,9}([eE][-+]?[0-9]{0,2})?", fullmatch=True)
    | st.text("01.e+- ,", max_size=6)
)
def test_the_scanner_agrees_with_python(scan, cell):
    values, data = np.empty((1, 1)), np.frombuffer(f"{cell}\n".encode(), np.uint8)
    n, is_exact = scan(data, 0, ord(" "), values, np.empty(1, np.int64))
    assert n == Dialect().is_number(cell.strip())
    if n and is_exact:
        assert values.item().hex() == float(cell).hex()


def peak_of(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_one_long_cell_does_not_set_the_size_of_all(write):
    notes = ["a"] * 5000 + ["long words " * 2727 + "end"]
    path = write("x,note\n" + "".join(f"{i}.5,{note}\n" for i, note in enumerate(notes)))
    ds, peak = peak_of(lambda: open_table([path]))
    assert ds.note.values.tolist() == [notes]
    assert peak < 20e6  # at one width, 600 MB


@pytest.mark.parametrize(
    "cell", ["x" * 100_001, "a " * 50_001, "1" * 100_001], ids=["word", "text", "number"]
)
def test_a_cell_beyond_the_limit(read, cell):
    with pytest.raises(ValueError, match=r"line 4: .*limit of 100,000 characters"):
        read(f"a,b\n1,p\n2,q\n3,{cell}x\n4,r\n")


def test_a_row_may_be_longer_than_a_cell(write):
    names = [f"theta.{i}" for i in range(1500)]
    text = ",".join(names) + "\n" + (",".join(["0.5" + "0" * 70] * 1500) + "\n") * 2
    assert list(open_table(write(text))) == names


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_small_file_that_expands_hugely(read, pack):
    data = pack(b"0" * (1 << 20)) * 300

    def attempt():
        with pytest.raises(ValueError, match="more than 200 times its size"):
            read(data)

    assert peak_of(attempt)[1] < 80e6


def test_a_file_beyond_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for data in b"1\n" * 501, gzip.compress(b"1\n" * 501):
        with pytest.raises(ValueError, match="the limit for a file that is read whole"):
            read(data)
