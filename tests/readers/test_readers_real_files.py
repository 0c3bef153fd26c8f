"""Files written by other people's programs."""

import gzip
import re

import numpy as np
import pytest
import xarray as xr

from xerr._readers import open_table

# The shape with the time column, and the name of the last column.
FILES = {
    "ising-L64/sw.dat": (100_000, 1, "col0"),
    "ising-L64/single.acf": (1001, 1, "col0"),
    "stan/bern1.csv": (1000, 8, "theta"),
    "nist/Mavro.dat": (50, 1, "Y"),
    "nist/Michelso.dat": (100, 1, "Y"),
    "nist/NumAcc1.dat": (3, 1, "Y"),
    "nist/NumAcc3.dat": (1001, 1, "Y"),
    **{f"gromacs/dhdl.{i}.xvg": (501, 15, "ΔH λ to (1, 1)") for i in (0, 2, 3, 10)},
    "openmm/component_0.csv": (5000, 8, "Speed"),
    "plumed/COLVAR.unbiased": (5001, 11, "uwall.force2"),
    "lammps/umbrella-sampling.8.dat": (2000, 3, "v_xdes"),
}
ROW = re.compile(r"^[-+\d.e, ]*\d *$", re.MULTILINE)


@pytest.mark.parametrize("name", FILES)
def test_names_shape_and_values(real_data, name):
    ds = open_table(real_data / name)
    rows = ROW.findall((real_data / name).read_text())
    values = np.column_stack([*ds.coords.values(), *ds.data_vars.values()])
    assert (*values.shape, list(ds.data_vars)[-1]) == FILES[name]
    assert values.tolist() == [[float(x) for x in row.replace(",", " ").split()] for row in rows]


@pytest.mark.parametrize("name", FILES)
def test_resaved_forms(real_data, write, name):
    text = "".join((real_data / name).read_text().splitlines(keepends=True)[:120])
    clean = open_table(write(text))
    semicolons = text.replace(",", ";") if name.endswith(".csv") else text
    for form in [
        text.replace("\n", "\r\n\r\n").encode("utf-16"),
        gzip.compress(text.encode("utf-8-sig")),
        ("Résultats de la simulation\n\n" + text).encode("cp1252"),
        re.sub(r"(?m)^[-+\d.e; ]+$", lambda row: row[0].replace(".", ","), semicolons),
    ]:
        xr.testing.assert_identical(open_table(write(form)), clean)


def test_stan_chains(real_data):
    theta = open_table(real_data / "stan" / "bern*.csv").theta
    assert theta.sizes == {"chain": 4, "time": 1000}
    assert theta.mean().item() == pytest.approx(0.251297410482, abs=1e-12)


def test_a_log_is_read_one_table_at_a_time(real_data):
    path = real_data / "lammps" / "initial.log"
    with pytest.raises(ValueError, match=r"line 131.*table=1 \(lines 174-474\)"):
        open_table(path)
    assert list(open_table(path, table=0).data_vars) == ["TotEng", "Press"]
    assert open_table(path, table=-1).Temp.sizes == {"time": 301}


@pytest.mark.parametrize(
    ("pattern", "options", "name", "shape", "mean"),
    [
        ("namd/mw.0.log", {}, "TEMP", (41,), 296.127134),
        ("namd/dvec.colvars.traj", {}, "one", (21, 3), None),
        ("stan/model1-*-warmup.csv", {}, "mu", (2, 100), None),
        ("stan/model1-*-warmup.csv", {"warmup": True}, "mu", (2, 200), None),
        ("lammps/free-sampling.dat", {}, "Ncount", (1, 50), 200 / 50),
        ("lammps/unbreakable.yaml", {"table": "all"}, "v_Fcnt", (151,), None),
        ("benzene/dhdl.0250.xvg.bz2", {}, "ΔH λ to 0.2500", (4001,), 0),
        ("qmcpack/vmc.*.dat", {}, "LocalEnergy", (4, 100), -11.3437),
    ],
)
def test_logs_and_vectors(real_data, pattern, options, name, shape, mean):
    variable = open_table(real_data / pattern, **options)[name]
    assert variable.shape == shape
    assert mean is None or variable.mean() == pytest.approx(mean, rel=1e-5, abs=1e-9)
