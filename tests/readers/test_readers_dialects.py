"""Files that need no option."""

import gzip

import numpy as np
import pytest
import xarray as xr

from xerr._readers import open_table

CSV = "step,e,m\n10,-1.5,0.25\n20,-1.75,1000.5\n30,2,-0.125\n"
TABLE = {"time": [10, 20, 30], "e": [-1.5, -1.75, 2], "m": [0.25, 1000.5, -0.125]}
SPACED = CSV.replace(",", " ")
ROWS = SPACED.partition("\n")[2]


def quoted(text, delimiter):
    rows = (line.split(delimiter) for line in text.splitlines())
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


FORMS = {
    "comma": CSV,
    "comma and space": CSV.replace(",", ", "),
    "comma and tab": CSV.replace(",", ",\t"),
    "indented commas": "\t" + CSV.replace("\n", "\n\t"),
    "semicolon": CSV.replace(",", ";"),
    "tab": CSV.replace(",", "\t"),
    "aligning tabs": "step\te\tm\n10\t\t-1.5\t0.25\n20\t-1.75\t1000.5\n30\t2\t\t\t-0.125\n",
    "tabs and spaces": "step\te m\n10\t-1.5 0.25\n20\t-1.75 1000.5\n30\t2 -0.125\n",
    "spaces": "  " + CSV.replace(",", "   ").replace("\n", " \n  "),
    "quoted": quoted(CSV, ","),
    "decimal comma, semicolon": CSV.replace(",", ";").replace(".", ","),
    "decimal comma, tab": CSV.replace(",", "\t").replace(".", ","),
    "decimal comma, spaces": SPACED.replace(".", ","),
    "decimal comma, quoted": quoted(SPACED.replace(".", ","), " "),
    "grouped": CSV.replace("1000.5", '"1,000.5"'),
    "grouped by points": CSV.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "grouped by no-break spaces": SPACED.replace(".", ",").replace("1000", "1\u202f000"),
    "Fortran": "step e m\n10 -.15D+01 2.5d-1\n20 -1.75D0 1.0005D+03\n30 +2. -0.125E+00\n",
    "typeset minus": CSV.replace("-", "−"),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter in rows": "step,e,m\n" + ROWS.replace(" ", ",").replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CSV.splitlines()),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "doubled CR": CSV.replace("\n", "\r\r\n"),
    "no last newline": CSV.rstrip(),
    "blank rows": "\n" + CSV.replace("\n", "\n \n,,\n"),
    "comments": "# made by me\n" + CSV.replace("\n", "\n# it's 1,2,\"3\n"),
    "comments after rows": SPACED.replace("\n", " # 1 2\n"),
    "title": "Ising model, run 3\n\n" + CSV,
    "padded title": "My results,,\n,,\n" + CSV,
    "title that fits": "Two dimensional Ising\n" + SPACED,
    "title over a commented header": "Two dimensional Ising\n# " + SPACED,
    "rule": "step e m\n---- -- --\n" + ROWS,
    "commented header": "# Monte Carlo run\n#" + SPACED,
    "remark below the header": "# step e m\n# seed = 5\n" + ROWS,
    "header with a lead-in": "# Columns: step, e, m\n" + ROWS,
    "restart": CSV.replace("30,", "step,e,m\n30,"),
    "gzip": gzip.compress(CSV.encode()),
    "joined gzip": gzip.compress(CSV[:20].encode()) + gzip.compress(CSV[20:].encode()),
    "legacy code page": ("# Größe\n" + CSV).encode("cp1252"),
    **{name: CSV.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "LAMMPS": "# Time-averaged data for fix a\n# TimeStep e m\n" + ROWS,
    "LAMMPS warning": SPACED.replace("30 ", "WARNING: Bond too long (fix.cpp:1)\n30 "),
    "PLUMED": "#! FIELDS time e m\n#! SET min_e -pi\n"
    + ROWS.replace("30 ", "#! FIELDS time e m\n30 "),
    "PLUMED, re-saved": "#!;FIELDS;time;e;m\n" + ROWS.replace(" ", ";"),
    "Stan": "# model = a\n" + CSV.replace("m\n", "m\n# Adaptation terminated\n# 0.5, 1, 2\n"),
    "OpenMM": CSV.replace("step,e,m", '#"Step","e (kJ/mole)","m (K)"'),
    "OpenMM, re-saved": "Title,,\n" + CSV.replace("step", '"#""Step"""'),
    "xvg": '@ xaxis label "Time (ps)"\n@TYPE xy\n@ s0 legend "e"\n@ s1 legend "m"\n' + ROWS,
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_table(read, content):
    assert read(content) == TABLE


@pytest.mark.parametrize("top", ["", "# written by me\n", "# L = 64\n", "Results of run 7\n\n"])
def test_unnamed_columns(read, top):
    assert read(top + "1 2 3\n4 5 6\n") == {"col0": [1, 4], "col1": [2, 5], "col2": [3, 6]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("A study\nMean: 1.5\n\nData: Y\n-----\n 1.25\n 1.75\n", {"Y": [1.25, 1.75]}),
        ("Potential energy (eV)\n1,5\n2,25\n", {"Potential energy": [1.5, 2.25]}),
        ("0,5\n0,05\n", {"col0": [0.5, 0.05]}),
        ("a,b\n1,5\n2,25\n", {"a": [1, 2], "b": [5, 25]}),
        ("1,5\n2,7\n3,1\n4,1\n", {"col0": [1, 2, 3, 4], "col1": [5, 7, 1, 1]}),
        ("time\n1.5\n2.5\n", {"time_": [1.5, 2.5]}),
        ("x\n0.1234-100\n0.5000+101\n", {"x": [0.1234e-100, 0.5e101]}),
    ],
)
def test_narrow_tables(read, content, expected):
    assert read(content) == expected


@pytest.mark.parametrize("cell", ["", "nan", "-nan", "NAN", "-nan(ind)", "NA", "#N/A", "--", '""'])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_missing_values(read, cell, delimiter):
    content = f"a|b\n{cell}|1.5\n2.5|{cell}\n-inf|Infinity\n".replace("|", delimiter)
    np.testing.assert_equal(
        read(content), {"a": [np.nan, 2.5, -np.inf], "b": [1.5, np.nan, np.inf]}
    )


def test_missing_value_in_a_single_column(read):
    np.testing.assert_equal(read('Title\n""\nx\n1.5\n""\n2.5\n'), {"x": [1.5, np.nan, 2.5]})


def test_text_columns_stay_text(read):
    content = 'Log,,,\nday,x,note,left\n2024-01-02,1.5,"a, ""b""",--\n2024-01-03,2.5,NA,0:07\n'
    content += "2024-01-04,3.5,c,0:00\n"
    assert read(content) == {
        "day": ["2024-01-02", "2024-01-03", "2024-01-04"],
        "x": [1.5, 2.5, 3.5],
        "note": ['a, "b"', "NA", "c"],
        "left": ["--", "0:07", "0:00"],
    }


def test_time_keeps_its_name_units_and_order(write):
    ds = open_table(write("x,Time (ps),Step\n1,0.5,1\n2,1,2\n3,1,3\n4,1.5,4\n"))
    assert ds.time.values.tolist() == [0.5, 1, 1, 1.5]
    assert ds.time.attrs == {"long_name": "Time", "units": "ps"}
    assert list(ds.data_vars) == ["x"]
    assert ds.coords["Step"].values.tolist() == [1, 2, 3, 4]
    assert open_table(write("step x\n2 1\n1 1\n")).time.values.tolist() == [2, 1]


def test_observables_are_not_taken_for_time(write):
    ds = open_table(write("T t time\n1 1 0.3\n2 2 0.1\n3 3 0.4\n4 4 0.2\n"))
    assert list(ds.data_vars) == ["T", "t", "time_"]
    assert not ds.coords


@pytest.mark.parametrize(
    ("label", "name", "units"),
    [
        ("Box Volume (nm^3)", "Box Volume", "nm^3"),
        ("E[kJ/mol]", "E", "kJ/mol"),
        ("Cv (J/(mol K))", "Cv", "J/(mol K)"),
        ("g(r)", "g(r)", None),
        ("S(K)", "S(K)", None),
        ("c_ke[2]", "c_ke[2]", None),
        ("E (total)", "E (total)", None),
        ("dE/dx", "dE_dx", None),
        ("# of atoms", "_# of atoms", None),
    ],
)
def test_names_and_units(write, label, name, units):
    ds = open_table(write(f"step,{label}\n1,2.5\n"))
    assert ds[name].attrs.get("units") == units


@pytest.mark.parametrize("top", ["t (ps) x (nm)", "t x\n[ps] [nm]", "t,x\nps,nm"])
def test_units_set_apart_from_their_names(write, top):
    ds = open_table(write(top + "\n0.5 2.5\n".replace(" ", "," if "," in top else " ")))
    assert (ds.time.units, ds.x.units) == ("ps", "nm")


def test_xvg_labels(write):
    top = '@ xaxis label "Time (ns)"\n@ yaxis label "Area (nm\\S2\\N)"\n'
    assert open_table(write(top + "0 1\n")).Area.units == "nm^2"
    ds = open_table(write(top + '@ s0 legend "dA/d\\xl\\f{}"\n0 1\n'))
    assert ds["dA_dλ"].attrs == {"long_name": "dA/dλ", "units": "nm^2"}
    mixed = '@ yaxis label "(K), (bar)"\n@ s0 legend "T"\n@ s1 legend "P"\n0 1 2\n'
    assert "units" not in open_table(write(mixed))["T"].attrs


def test_awkward_names_can_be_written(write, tmp_path):
    labels = ["a/b", "a_b", "x", "x", "E (eV)", "E (J)", "<m>", "..", "-q", "", "λ", "zarr.json"]
    ds = open_table(write(",".join(labels) + "\n" + ",".join(["1.5"] * len(labels)) + "\n"))
    assert len(ds.data_vars) == len(labels)
    assert ds["a_b"].long_name == "a/b"
    ds.to_zarr(tmp_path / "a.zarr", consolidated=False)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "a.zarr", consolidated=False).load(), ds)
    ds.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "a.nc"), ds)
