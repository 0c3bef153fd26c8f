"""Restarts, seams, torn lines and interleaved series."""

import ast
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xerr._readers import open_table


def rows(times, offset=0.5):
    return "".join(f"{t} {t + offset}\n" for t in times)


def advice(message):
    """The first option that a message names."""
    name, value = re.search(r'pass (\w+)=("\w+"|None|\[.*\])', str(message)).groups()
    return {name: ast.literal_eval(value)}


def values(times, offset=0.5):
    return [t + offset for t in times]


@pytest.mark.parametrize("clock", ["time", "Gen", "Sample", "state", "index", "Steps"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rows(range(12)) + rows(range(8, 20), 0.25), values(range(8)) + values(range(8, 20), 0.25)),
        (rows(range(11)) + rows(range(10, 20)), values(range(20))),
        (rows(range(12)) + rows(range(20)), values(range(20))),
        (rows(range(10)) + rows(range(10), 0.25), values(range(10)) + values(range(10), 0.25)),
        (
            rows(range(11)) + rows(range(1, 10), 0.25),
            values(range(11)) + values(range(1, 10), 0.25),
        ),
    ],
    ids=["overlap", "repeated row", "run again", "reset", "reset without its first row"],
)
def test_the_advice_after_a_restart_counts_each_sample_once(read, clock, text, expected):
    with pytest.warns(UserWarning, match=r"line \d+: time goes from") as caught:
        read(f"{clock} x\n{text}")
    found = read(f"{clock} x\n{text}", **advice(caught[0].message))
    assert (found["x"], found["time"], found[clock]) == (expected, *[list(range(20))] * 2)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 9)), min_size=1, max_size=4))
def test_restarts_against_a_replay(read, jobs):
    text, kept = "step x\n", {}
    for job, (start, length) in enumerate(jobs):
        text += rows(range(start, start + length), job / 8)
        kept = {t: x for t, x in kept.items() if t < start}
        kept |= {t: t + job / 8 for t in range(start, start + length)}
    assert read(text, restart="overwrite") == {"time": list(kept), "x": list(kept.values())}
    continued = read(text, restart="continue")
    assert continued["x"] == read(text, time=None)["x"]
    assert (np.diff(continued["time"]) > 0).all()


def test_parts_as_chains(read):
    found = read("t x\n" + rows(range(3)) + rows(range(2), 0.25), restart="chains")
    np.testing.assert_equal(found["x"], [[0.5, 1.5, 2.5], [0.25, 1.25, np.nan]])
    with pytest.raises(ValueError, match="needs a column of times"):
        read("a b\n1 2\n", restart="overwrite")


def test_no_one_option_is_named_for_a_reset_and_an_overlap(read):
    with pytest.warns(UserWarning, match="reset at line 22, and elsewhere"):
        read("t x\n" + rows(range(20)) + rows(range(20), 0.25) + rows(range(15, 30)))


@pytest.mark.parametrize("state", [[0, 1, 2] * 9, [0, 0, 1, 1, 2, 2], [0.5, 1.5, 2.5]])
def test_a_state_that_does_not_count_is_data(write, state):
    assert list(open_table(write("state x\n" + rows(state))).data_vars) == ["state", "x"]


def run(times, header="Step Temp"):
    return f"run 5\n{header}\n{rows(times)}Loop time of 3 on 1 procs\n"


def test_runs_of_a_log_are_joined_as_advised(read):
    text = run([0, 1], "Step Press") + run(range(1, 4)) + run(range(3, 6)) + run(range(6, 8))
    with pytest.warns(UserWarning, match="left out 1 of the 4 tables"):
        assert read(text, table="all")["time"] == list(range(1, 8))
    text = "Step a b\n0 1 2\nLoop time of 1\n" + text[text.index("run 5\nStep Temp") :]
    with pytest.raises(ValueError, match="ends one table") as error:
        read(text)
    assert read(text, **advice(error.value))["Temp"] == values(range(1, 8))
    assert read(text, table=2)["time"] == [3, 4, 5]


def test_a_seam_without_a_time(read):
    text = "a b\n1 7\n5 2\nthe end.\na b\n5 2\n3 3\nthe end.\na b\n3 4\n"
    assert read(text, table="all") == {"a": [1, 5, 3, 3], "b": [7, 2, 3, 4]}


@pytest.mark.parametrize("torn", ["15 3", "15", "15 3.0 -", "15 3.0e", "15 316 1.5 2.5"])
@pytest.mark.parametrize("top", ["t a b\n", "#! FIELDS time a b\n", "LAMMPS (1)\nStep a b\n"])
def test_a_torn_line_is_dropped(read, torn, top):
    whole = [f"{t} 1.5 2.5\n" for t in range(30)]
    text = top + "".join(whole[:15]) + f"{torn}\n" + "".join(whole[16:])
    if torn.endswith("-") and "LAMMPS" not in top:  # as wide as a row, so it may be anything
        with pytest.raises(ValueError, match="line 17"):
            read(text)
        return
    with pytest.warns(UserWarning, match=rf"line {16 + top.count(chr(10))}: .*'{torn}'"):
        assert read(text)["time"] == [t for t in range(30) if t != 15]


def test_a_header_written_after_half_a_row(read):
    top = "#! FIELDS time d\n"
    with pytest.warns(UserWarning, match="line 3: dropped the incomplete row"):
        assert read(f"{top}0 1.25\n1 1.{top}1 1.75\n") == {"time": [0, 1], "d": [1.25, 1.75]}


def test_many_short_lines_are_not_taken_for_tears(read):
    with pytest.raises(ValueError, match="changes from 2 to 1"):
        read("t x\n" + (rows(range(9)) + "7\n") * 5)


def test_a_message_between_rows_that_keep_their_pace(read):
    text = "t x\n" + rows(range(4)) + "checkpoint written\n"
    with pytest.warns(UserWarning, match="line 6: skipped the text 'checkpoint written'"):
        assert read(text + rows(range(4, 8)))["x"] == values(range(8))
    with pytest.raises(ValueError, match="ends one table"):
        read(text + rows(range(6, 8)))


def turns(labels):
    return "x name\n" + "".join(f"{i}.5 {label}\n" for i, label in enumerate(labels))


def test_labels_that_repeat_in_a_cycle(read):
    assert read(turns("abac" * 2)) == {
        "x": np.arange(0.5, 8).reshape(2, 4).tolist(),
        "name": [*"abac"],
    }
    with pytest.warns(UserWarning, match="line 8: dropped the last cycle"):
        assert len(read(turns("abcabca"))["x"]) == 2
    with pytest.raises(ValueError, match=r"line 12: .*unevenly: 'c' stands where 'b' was expected"):
        read(turns("abc" * 3 + "ac" + "abc" * 3))
    assert read(turns("abcabc"), time=None)["name"] == [*"abcabc"]


@pytest.mark.parametrize(
    "text",
    [
        turns(np.random.default_rng(0).choice(["up", "down", "flat", "lost", "odd"], 60)),
        turns(["warm"] * 30 + ["hot"] * 30),
        "step x move\n" + "".join(f"{i} 1.5 {'ab'[i % 2]}\n" for i in range(60)),
    ],
    ids=["at random", "in phases", "with a time each"],
)
def test_labels_that_are_data(write, text):
    assert open_table(write(text)).sizes == {"time": 60}


def test_the_warning_on_windows_names_a_way_to_one_variable(write):
    top = '@ xaxis label "Time (ps)"\n@ s0 legend "dH/dl fep-lambda = {}"\n'
    top += '@ s1 legend "pV (kJ/mol)"\n'
    paths = [write(top.format(x) + f"0 {x} 7\n", f"{x}.xvg") for x in (0.25, 0.75)]
    with pytest.warns(UserWarning, match="label their columns differently") as caught:
        open_table(paths)
    ds = open_table(paths, **advice(caught[0].message))
    assert (ds["dH_dl fep-lambda"].values.tolist(), ds.pV.units) == ([[0.25], [0.75]], "kJ/mol")


def test_spreadsheet_cells(read):
    text = 'x,"a\nnote"\n1.5,"one\n\n2,3 # ""b"""\n2.5,two\n3.5,"c,\nd"\n'
    assert read(text) == {"x": [1.5, 2.5, 3.5], "a note": ['one\n\n2,3 # "b"', "two", "c,\nd"]}
    with pytest.warns(UserWarning, match="line 2: .*#DIV/0!.* missing value.* 1 more"):
        found = read("a,b\n1,#DIV/0!\n#VALUE!,2.5\n3,3.5\n")
    np.testing.assert_equal(found, {"a": [1, np.nan, 3], "b": [np.nan, 2.5, 3.5]})


def kinds(labels, steps, row="{label} {step} {x}"):
    """Rows whose values lie near -2 for the first label and near 2 for the others."""
    x = np.where(np.equal(labels, labels[0]), -2, 2) + np.sin(np.arange(len(labels))) / 4
    lines = [row.format(label=a, step=b, x=c) for a, b, c in zip(labels, steps, x, strict=True)]
    return "\n".join([row.format(label="kind", step="step", x="x"), *lines, ""]), x


@pytest.mark.parametrize(
    ("labels", "steps"),
    [
        (["Forward:"] * 9 + ["Back:", "Forward:"] * 20, range(49)),
        (["Forward:", "Back:"] * 20, range(40)),
        (["F>", "B>"] * 9 + ["F>"] * 2 + ["B>", "F>"] * 9, np.r_[0:19, 20:39] // 2),
        (np.random.default_rng(0).choice(["heat", "cool"], 60), range(60)),
    ],
    ids=["out of turn", "in turn", "shared steps", "plain words"],
)
def test_kinds_of_row_are_read_apart(write, labels, steps):
    text, x = kinds(labels, steps)
    ds = open_table(write(text))
    assert set(ds.kind.values) == set(labels)
    for label in set(labels):
        own, is_own = ds.sel(kind=label).dropna("time"), np.equal(labels, label)
        assert own.x.values.tolist() == x[is_own].tolist()
        assert own.step.values.tolist() == np.array(steps)[is_own].tolist()


def test_kinds_of_row_that_cannot_be_read_apart(read):
    labels = ["A:"] * 9 + ["B:", "A:"] * 20
    with pytest.raises(ValueError, match=r"line 32: the rows labelled \['A:', 'B:'\]"):
        read(kinds(labels, np.arange(49) % 30)[0])
    with pytest.warns(UserWarning, match="read as one series, although 'x' differs"):
        read(kinds(labels, range(49), "{step} {label} {x}")[0])
