"""A file is read as meant or refused, and a refusal's advice never loses samples unsaid.

Each file holds the known series X. Every option that a refusal offers is followed, and so is every
option that the next refusal offers.
"""

import ast
import re
import warnings

import numpy as np
import pytest

from xerr._readers import open_table

N = 40
X = (120 + np.sin(np.arange(N))).round(3)
OPTION = re.compile(r"""\b(\w+)=(None|True|-?\d+\b|"\w+"|'[^']*'|\[.*?\])""")
PLACES = {
    "first": [0],
    "top": range(8),
    "middle": [17],
    "scattered": [3, 9, 10, 25, 31, 38],
    "last": [N - 1],
    "bottom": range(N - 8, N),
    "both ends": [0, 1, N - 2, N - 1],
}
# How a sound row is written, and a row in which x is unusable.
ROWS = {
    "a word": ("{i} {x}", "{i} M"),
    "a word in CSV": ("{i},{x}", "{i},?"),
    "a word after a date": ("2001-01-01T00:{i:02},{x}", "2001-01-01T00:{i:02},M"),
    "a damaged number": ("{i} {x}", "{i} 2.0.1"),
    "a cell too few": ("{i} {x} 0.5", "{i} 0.5"),
    "a remark with numbers": ("{i} {x}", "{i} 7.5 moved in 2006"),
}


def outcomes(path, options, depth=0):
    """Yield each reading to which the advice leads, with the options and warnings behind it."""
    assert depth < 4, f"the advice goes round in a circle: {options}"
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            ds = open_table(path, **options)
    except ValueError as error:
        for name, value in OPTION.findall(str(error).replace(str(path), "")):
            yield from outcomes(path, options | {name: ast.literal_eval(value)}, depth + 1)
    else:
        yield ds, options, [str(warning.message) for warning in caught]


def samples(ds):
    values = np.concatenate([v.values.ravel() for v in ds.values() if v.dtype.kind == "f"])
    return values[np.isin(values, X)].tolist()


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("has_header", [True, False])
def test_no_sound_row_is_lost(write, kind, place, has_header):
    sound, damaged = ROWS[kind]
    rows = [(damaged if i in PLACES[place] else sound).format(i=i, x=x) for i, x in enumerate(X)]
    header = re.sub(r"\S*\{i[^,\s]*", "day", sound).replace("{x}", "x").replace("0.5", "y")
    path = write("\n".join([header] * has_header + rows) + "\n")
    found = list(outcomes(path, {}))
    for ds, options, said in found:
        assert samples(ds) == np.delete(X, PLACES[place]).tolist(), options
        is_declared_header = bool(options.get("header")) and ds.sizes["time"] == N - 1
        assert ds.sizes["time"] == N or said or is_declared_header, options
    if kind.startswith("a word"):
        assert any(ds.sizes["time"] == N for ds, _, _ in found)


def wrapped(widths, title="", between=""):
    lines = [[" ".join([str(x)] * width) + "\n" for width in widths] for x in X]
    return title + "".join(between + "".join(record) for record in lines)


WRAPPED = {
    "DL_POLY": wrapped([3, 5, 5, 5, 2], "Argon\n ENERGY UNITS=kJ/mol\n"),
    "two lines": wrapped([5, 2]),
    "with a header": wrapped([5, 2], "a b c d e\n"),
    "blank lines between": wrapped([5, 5, 2], between="\n"),
    "text between": wrapped([5, 5, 2], between="next record\n"),
    "equal lines": wrapped([2, 2], "step a b c\n"),
    "long records": "".join(f"{i} 900\n" + "1.5 2.5 3.5\n" * 300 for i in range(4)),
}


@pytest.mark.parametrize("text", WRAPPED.values(), ids=WRAPPED)
def test_records_that_wrap_are_refused_without_a_way_to_nonsense(write, text):
    with pytest.raises(ValueError, match="wrap"):
        open_table(write(text))
    assert not list(outcomes(write(text), {}))


def rows(values, row="{i} {x}\n"):
    return "".join(row.format(i=i, x=x) for i, x in enumerate(values))


SEVERAL = {
    "runs": f"t x\n{rows(X[:25])}done.\nt x y\n{rows(X[25:], '{i} {x} 1' + chr(10))}",
    "blank line": f"{rows(X[:25])}\n{rows(X[25:], '{i} {x} 1' + chr(10))}",
    "tags": "".join(f"A: {i} {X[i]}\nB: {i} {X[20 + i]} 1\n" for i in range(20)),
}


@pytest.mark.parametrize("text", SEVERAL.values(), ids=SEVERAL)
def test_the_tables_on_offer_hold_every_sample_once(write, text):
    found = [samples(ds) for ds, _, _ in outcomes(write(text), {})]
    assert len(found) == 2
    assert found[0] + found[1] == X.tolist()


def test_advice_after_a_message_between_rows(write):
    text = "t x\n" + rows(X[:30]).replace("\n9 ", "\nsaved\n9 ")
    ((ds, _, _),) = outcomes(write(text + "Sum 7\n"), {})
    assert samples(ds) == X[:30].tolist()
    found = outcomes(write(f"{text}done.\nt x\n{rows(X[30:])}"), {})
    parts = [X, X[:9], X[9:30], X[30:]]
    assert [samples(ds) for ds, _, _ in found] == [part.tolist() for part in parts]


def test_a_damaged_table_is_not_offered_beside_a_sound_one(write):
    text = f"t x\n{rows([1.5, 2.5, 'M', 3.5, 4.5])}done.\nt x\n{rows(X)}"
    assert [samples(ds) for ds, _, _ in outcomes(write(text), {})] == [X.tolist()]


@pytest.mark.parametrize("table", [0, -1, "all"])
def test_choosing_a_piece_of_a_damaged_table_gives_a_warning(read, table):
    with pytest.warns(UserWarning, match="line 3: 'M' in column 2.*Only a part"):
        read(rows([1.5, 2.5, "M", 3.5, 4.5]), table=table)


def test_advice_keeps_the_missing_values_that_were_given(write):
    path = write("t x\n" + rows([*X[:20], "M", "?", -9999, *X[20:]]))
    ((ds, _, said),) = outcomes(path, {"missing": [-9999, "M"]})
    assert (samples(ds), ds.x.count(), said) == (X.tolist(), N, [])
