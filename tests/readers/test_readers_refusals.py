"""Files that are ambiguous, damaged or unfinished."""

import gzip
import warnings

import pytest

from xerr._readers import open_table

LOG = """Created 1500 atoms
Step Temp
0 1.5
10 2.5
Loop time of 0.8 on 8 procs
  Energy initial, next-to-last, final =
  3.5 2.5 1.5
Step Temp Press
10 1.5 7
20 2.5 8
Total wall time: 0:01:40
"""

# The file, the error, the option that it names, and what that option gives.
DOUBTS = [
    ("1,5\n7,25\n", "line 1: '1,5' may be", {"decimal": ","}, {"col0": [1.5, 7.25]}),
    ("1,5\n7,2\n", "line 1: '1,5' may be", {"delimiter": ","}, {"col0": [1, 7], "col1": [5, 2]}),
    ("a\tb\n1\t1,234\n", "line 2: .*thousands", {"decimal": "."}, {"a": [1], "b": [1234]}),
    ("a\tb\n1\t1,234\n", "line 2: .*thousands", {"decimal": ","}, {"a": [1], "b": [1.234]}),
    ("a;b\n1.000;0,5\n", "line 2: .*thousands", {"decimal": ","}, {"a": [1000], "b": [0.5]}),
    ("a\tb\n1\t1 234\n", "line 2: .*several", {"delimiter": "\t"}, {"a": [1], "b": [1234]}),
    ("x\n1,234\n", "line 2: .*thousands", {"decimal": "."}, {"x": [1234]}),
    ("Y\n1,000,000.5\n", "line 2: .*grouped", {"delimiter": ";"}, {"Y": [1000000.5]}),
    ("10 000 001\n", "line 1: .*grouped", {"delimiter": ";"}, {"col0": [10000001]}),
    ("a|b\n1|2\n", "no rows of numbers", {"delimiter": "|"}, {"a": [1], "b": [2]}),
    ("t,300\n1,2.5\n", "line 1: .*damaged row", {"header": 1}, {"time": [1], "300": [2.5]}),
    ("x 1\n2 3\n", "line 1: .*damaged row", {"header": None}, {"col0": [2], "col1": [3]}),
    (",0\n0,1.5\n1,2.5\n", "line 1: .*pandas", {"header": 1}, {"col0": [0, 1], "0": [1.5, 2.5]}),
    ("0,1\n.5,1.5\n", "line 1: .*pandas", {"header": None}, {"col0": [0, 0.5], "col1": [1, 1.5]}),
    ("step,x\nn,gauss\n1,2.5\n", "line 2: .*line 1", {"header": 1}, {"time": [1], "x": [2.5]}),
    ("a,b,c\n1,2.5\n", "line 1: .*names 3", {"names": ["p", "q"]}, {"p": [1], "q": [2.5]}),
    ("#! FIELDS a b\n1\n", "line 1: .*names 2", {"names": ["p"]}, {"p": [1]}),
    ("a b\n1 2\n\n3\n4\n", "line 4: .*from 2 to 1", {"table": 0}, {"a": [1], "b": [2]}),
    ("a,b\n1,2\nSum,2\n", "line 3: 'Sum' in column 1", {"table": 0}, {"a": [1], "b": [2]}),
    ("# a b\n1 2\n# b a\n3 4\n", "line 4: .*other columns", {"table": 1}, {"b": [3], "a": [4]}),
    ("#! FIELDS a\n1\n#! FIELDS b\n2\n", "line 4: .*other columns", {"table": 1}, {"b": [2]}),
    ("t x\n1 2\nnan 3\n", "line 3: the time", {"time": None}, None),
    (LOG, "line 5: .*ends one table", {"table": 0}, {"time": [0, 10], "Temp": [1.5, 2.5]}),
    (LOG, "lines 9-10", {"table": 1}, {"time": [10, 20], "Temp": [1.5, 2.5], "Press": [7, 8]}),
]


@pytest.mark.parametrize(("content", "message", "option", "expected"), DOUBTS)
def test_the_error_names_the_option_that_resolves_it(read, content, message, option, expected):
    with pytest.raises(ValueError, match=rf"run\.dat.*{message}") as error:
        read(content)
    assert f"{next(iter(option))}=" in str(error.value)
    result = read(content, **option)
    assert result == expected if expected else "time" not in result


@pytest.mark.parametrize("cell", ["1.5**", "1.2.3", "abc", "1.5-2.5", "1.#INF", "True"])
@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize("delimiter", " ,")
def test_a_damaged_cell_is_found_in_any_row(read, cell, row, delimiter):
    rows = [f"{i}{delimiter}{cell if i == row else 0.5}\n" for i in range(5)]
    with pytest.raises(ValueError, match=f"line {row + 2}: .* in column 2 is not a number"):
        read(f"a{delimiter}b\n" + "".join(rows))


def test_a_damaged_row_below_a_given_header(read):
    with pytest.raises(ValueError, match="line 2"):
        read("a b\n1 M\n2 3\n", header=1)


def test_a_change_of_decimal_mark_far_from_any_sampled_line(read):
    rows = ["1;0.5\n"] * 5000
    rows[2501] = "1;0,5\n"
    with pytest.raises(ValueError, match="line 2502: '0,5'"):
        read("".join(rows))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("a,b\n", "no rows of numbers"),
        ('{\n"x": [\n1.5,\n2.5\n]}\n', "JSON"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08", "binary"),
        (b"\x1f\x8b" + b"nonsense" * 4, "gzip stream is damaged"),
        (b"\xef\xbb\xbf1\n\xe9\n", "line 2: is not valid utf-8"),
    ],
)
def test_files_that_hold_no_table(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "option",
    [
        {"names": "ab"},
        {"names": ["a"]},
        {"header": 0},
        {"header": True},
        {"header": 9},
        {"time": "c"},
        {"table": 1},
        {"table": "last"},
        {"delimiter": r"\s+"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"missing": [None]},
        {"missing": "#"},
        {"axis": 1.0},
    ],
    ids=str,
)
def test_wrong_options(read, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read("a b\n1 2\n", **option)


def test_names_and_time_for_a_bare_file(read):
    assert read("1 2\n3 4\n", time="col1") == {"col0": [1, 3], "time": [2, 4]}
    assert read("1 2\n3 4\n", names=["step", "E (eV)"]) == {"time": [1, 3], "E": [2, 4]}


def test_a_guessed_code_page_is_reported_where_it_matters(read):
    with pytest.warns(UserWarning, match="cp1252.*'Größe'"):
        assert read("Größe\n1\n".encode("cp1252")) == {"Größe": [1]}
    assert read("Сила\n1\n".encode("cp1251"), encoding="cp1251") == {"Сила": [1]}


def test_text_below_the_table_is_reported(write):
    path = write("a b\n1 2\nJob finished normally\n")
    with pytest.warns(UserWarning, match="line 3: ignored") as caught:
        assert open_table(path).sizes == {"time": 1}
    assert caught[0].filename == __file__
    assert open_table(path, table=0).sizes == {"time": 1}


@pytest.mark.parametrize("row", ["100 -1.250000", "100,-1.250e-05", '"100","-1.250"', "100;1,250"])
def test_a_last_line_cut_anywhere_is_dropped(read, row):
    whole = f"{row}\n" * 3
    for length in range(1, len(row)):
        with pytest.warns(UserWarning, match="line 4: dropped the last line"):
            assert read(whole + row[:length]) == read(whole)
    assert read(whole + row) == read(whole + row + "\n")


def test_a_last_number_that_may_be_whole_is_kept_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 31: kept the last line"):
        assert read("0.12345\n0.12345\n0.5\n" * 10 + "0.123")["col0"][-1] == 0.123


def test_an_unfinished_gzip_stream(read):
    values = [i * 7919 % 1009 + 0.5 for i in range(2000)]
    data = gzip.compress("".join(f"{value}\n" for value in values).encode())
    with warnings.catch_warnings(record=True, action="always") as caught:
        column = read(data[: len(data) // 2])["col0"]
    assert "unfinished" in str(caught[0].message)
    assert len(column) > 100
    assert column == values[: len(column)]
