"""Missing samples, and the marks and remarks of observational tables."""

import io

import numpy as np
import pytest

from xerr._readers import open_table

LEVELS = (350 + np.sin(np.arange(40))).round(2)


def table(values):
    return "step level\n" + "".join(f"{i} {value}\n" for i, value in enumerate(values))


def with_gaps(*marks):
    values = LEVELS.copy()
    values[5 : 5 + len(marks)] = marks
    return values


@pytest.mark.parametrize(
    ("marks", "missing"),
    [
        ([-99.99, -99.99], -99.99),
        ([-9999], -9999),
        ([1e30, 1e30], 1e30),
        ([-9999, -999, -999, 999.9], [-9999, 999.9, -999]),
    ],
)
@pytest.mark.parametrize("dtype", ["text", np.float32])
def test_a_placeholder_is_pointed_out(write, marks, missing, dtype):
    if dtype == "text":
        path = write(table(with_gaps(*marks)))
    else:
        np.save(file := io.BytesIO(), with_gaps(*marks).astype(dtype))
        path = write(file.getvalue())
    with pytest.warns(UserWarning, match="far from the rest") as caught:
        open_table(path)
    assert str(caught[0].message).endswith(f"pass missing={missing}.")
    found = open_table(path, missing=missing).to_dataarray()[0]
    np.testing.assert_allclose(found, with_gaps(*[np.nan] * len(marks)), rtol=1e-7)


@pytest.mark.parametrize(
    "values",
    [with_gaps(0, 0, 0), with_gaps(999), np.repeat(np.arange(100), 2), 1e23 * LEVELS.round()],
    ids=["zeros", "one outlier", "99 among the rest", "huge"],
)
def test_true_values_are_not_pointed_out(read, values):
    assert read(table(values))["level"] == values.tolist()


def test_a_missing_number_spares_the_time_and_is_reported_among_samples(read):
    np.testing.assert_equal(read("t x\n0 0\n1 2\n", missing=0), {"time": [0, 1], "x": [np.nan, 2]})
    with pytest.warns(UserWarning, match="1 of the values of 'b' were read as missing"):
        read("a b\n-99 -98\n5 -99\n6 -100\n", missing="-99")


@pytest.mark.parametrize("word", ["M", "?", ".", "-", "*", "n.d."])
@pytest.mark.parametrize("row", ["{} {}", "{},{}", '"{}";{}'])
def test_a_missing_word(read, word, row):
    cells = [("a", "M"), (word, 1.5), (2.5, word), (word, word), (3.5, 4.5)]
    found = read("".join(row.format(*pair) + "\n" for pair in cells), missing=word)
    nan = np.nan
    np.testing.assert_equal(found, {"a": [nan, 2.5, nan, 3.5], "M": [1.5, nan, nan, 4.5]})


STATION = """A station. A star follows an estimate.
  year   temp    sun
         degC  hours
  ----   ----   ----
  1990   12.1    ---
  1991   11.5*  98.5
  1992    ***  110.5
  1993   13.5  120.0  Provisional
"""


def test_an_observational_table(write):
    with pytest.warns(UserWarning, match="line") as caught:
        ds = open_table(write(STATION))
    np.testing.assert_equal(ds.temp.values, [12.1, 11.5, np.nan, 13.5])
    np.testing.assert_equal(ds.sun.values, [np.nan, 98.5, 110.5, 120])
    assert (ds.year.attrs.get("units"), ds.temp.units, ds.sun.units) == (None, "degC", "hours")
    said = " ".join(str(warning.message) for warning in caught)
    assert all(text in said for text in ["6: a number", "7: the stars", "8: ignored the words"])


def test_a_message_that_begins_with_numbers_is_no_row_with_a_remark(read):
    with pytest.raises(ValueError, match="line 4"):
        read("a b\n1 1.5\n2 2.5\n4 2 processors\n")
