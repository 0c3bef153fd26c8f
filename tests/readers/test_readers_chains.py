"""Several files at once."""

import numpy as np
import pytest
import xarray as xr

from xerr._readers import open_table


@pytest.fixture
def stack(write):
    def stack(*contents, **options):
        return open_table([write(c, f"run{i}.dat") for i, c in enumerate(contents)], **options)

    return stack


def test_natural_order_and_padding(write, tmp_path):
    ten, two = write("step x\n5 1\n", "run10.dat"), write("x step\n2 5\n3 10\n", "run2.dat")
    ds = open_table([ten, str(two)])
    assert ds.x.dims == ("chain", "time")
    np.testing.assert_equal(ds.x.values, [[2, 3], [1, np.nan]])
    assert ds.time.values.tolist() == [5, 10]
    assert ds.file.values.tolist() == [str(two), str(ten)]
    for same in tmp_path / "run*.dat", f"{tmp_path}/run*.dat", tmp_path.glob("*.dat"):
        xr.testing.assert_identical(open_table(same), ds)


def test_dims_follow_the_call_and_not_the_number_of_matches(write, tmp_path):
    path = write("1\n2\n", "run[1].dat")
    assert open_table(path).sizes == {"time": 2}
    assert open_table([path]).sizes == open_table(tmp_path / "*").sizes == {"chain": 1, "time": 2}


def test_different_times_are_kept_for_each_chain(stack):
    ds = stack("t (ps),x\n0,1\n1,2\n", "t (ps),x\n7.5,3\n")
    assert "time" not in ds.coords
    np.testing.assert_equal(ds.coords["chain_time"].values, [[0, 1], [7.5, np.nan]])
    assert ds.chain_time.units == "ps"


def test_a_restart_hidden_by_different_times_is_reported(stack):
    with pytest.warns(UserWarning, match=r"run1\.dat: time goes from 9 to 8"):
        stack("t x\n0 1\n1 2\n", "t x\n9 1\n8 2\n")


def test_a_column_that_one_file_lacks(stack):
    with pytest.warns(UserWarning, match=r"run0\.dat: lacks the columns \['b'\]"):
        ds = stack("a\n1\n", "a b\n2 3\n")
    np.testing.assert_equal(ds.b.values, [[np.nan], [3]])


def test_text_columns_and_columns_named_like_coordinates(stack):
    ds = stack("chain,file\n7,a\n7,b\n", "chain,file\n8,c\n")
    assert ds.file_.values.tolist() == [["a", "b"], ["c", ""]]
    assert ds.chain_.values[:, 0].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("1 2\n", "1 2 3\n", "cannot be matched"),
        ("a b\n1 2\n", "1 2\n", "cannot be matched"),
        ("t a\n1 2\n", "t b\n1 2\n", "cannot be matched"),
        ("E (eV)\n1\n", "E (J)\n1\n", "numbers in J, but numbers in eV"),
        ("t (ps),x\n1,1\n", "t (ns),x\n1,1\n", "numbers in ns"),
    ],
)
def test_files_that_do_not_belong_together(stack, first, second, message):
    with pytest.raises(ValueError, match=message):
        stack(first, second)


def test_wrong_paths(write, tmp_path):
    with pytest.raises(FileNotFoundError, match="No file matches"):
        open_table(tmp_path / "*.csv")
    with pytest.raises(FileNotFoundError):
        open_table(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="empty"):
        open_table([])
    with pytest.raises(ValueError, match="twice"):
        open_table([write("1\n"), tmp_path / "*.dat"])
    with pytest.raises(TypeError, match="expected a path"):
        open_table(3)


def test_a_name_that_exists_is_never_a_pattern(write, tmp_path, monkeypatch):
    for value, folder in enumerate(["L[8]", "L8", "L8/deep"]):
        (tmp_path / folder).mkdir()
        write(f"{value}\n", f"{folder}/e[1].dat")
        write("9\n", f"{folder}/e1.dat")
    write("7\n", "~nobody.dat")
    monkeypatch.chdir(tmp_path)
    for pattern, expected in {
        "L[8]/*].dat": [0],
        "L*/e[1].dat": [1, 0],
        "L8/**/e[1].dat": [2, 1],
        "L8/deep/**": [9, 2],
        "~nobody.dat": [7],
    }.items():
        assert open_table(pattern).col0.values.ravel().tolist() == expected
