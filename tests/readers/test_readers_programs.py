"""The output of simulation programs."""

import bz2
import gzip
import lzma
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from readers import programs
from readers.programs import PROGRAMS

from xerr._readers import open_table

X = np.random.default_rng(0).normal(size=(8, 3))
each_program = pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.__name__)


def assert_same(found, expected):
    np.testing.assert_equal(found, {name: np.asarray(v).tolist() for name, v in expected.items()})


@each_program
@pytest.mark.filterwarnings("ignore:.*far from the rest")
@settings(max_examples=8)
@given(
    values=arrays(float, st.tuples(st.integers(5, 7), st.just(3)), elements=st.floats(-1e99, 1e99)),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    pack=st.sampled_from(
        [bytes, gzip.compress, bz2.compress, lambda b: lzma.compress(b, preset=0)]
    ),
)
def test_round_trip_in_any_resaved_form(read, program, values, newline, encoding, pack):
    text, expected = program(values)
    assert_same(read(pack(text.replace("\n", newline).encode(encoding))), expected)


@each_program
def test_a_running_job_gives_only_whole_samples(write, program):
    text, expected = program(X)
    start = text.index(f"{X[-2, 0]:.16E}")
    for stop in range(start, text.rindex(f"{X[-1, 2]:.16E}") + 30, 13):
        with warnings.catch_warnings(action="ignore"):
            ds = open_table(write(text[:stop]))
        assert ds.sizes["time"] >= len(X) - 2
        for name, variable in ds.data_vars.items():
            np.testing.assert_equal(variable.values, np.array(expected[name])[: len(variable)])


@pytest.mark.parametrize(
    ("program", "units"),
    [
        (programs.namd, {"BOND": "kcal/mol", "TEMP": "K", "PRESSURE": "bar"}),
        (programs.amber, {"time": "ps", "TEMP": "K", "DV_DL": "kcal/mol"}),
        (programs.vasp, {"T": "K", "F": "eV"}),
        (programs.ipi, {"time": "picosecond", "atom_x(0)": "angstrom"}),
        (programs.cp2k, {"time": "fs", "By": "Angstrom"}),
    ],
)
def test_units(write, program, units):
    ds = open_table(write(program(X)[0]))
    assert {name: ds[name].units for name in units} == units


@pytest.mark.parametrize("header", ["time Bx By Bz", "bx by bz e", "Steps dU(l=0.5) At On"])
def test_names_that_look_like_words(write, header):
    ds = open_table(write(f"# {header}\n1 2 3 4\n2 2 3 4\n"))
    assert {ds[name].long_name for name in ds.variables} == set(header.split())


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [("-pi", "pi", [-np.pi, np.pi]), ("0", "2*pi", [0, 2 * np.pi]), ("-1.5", "+1.5", [-1.5, 1.5])],
)
def test_plumed_declares_a_period(write, low, high, expected):
    path = write(f"#! FIELDS time phi d\n#! SET min_phi {low}\n#! SET max_phi {high}\n0 1 2\n")
    assert open_table(path).phi.periodic_range == expected
    assert "periodic_range" not in open_table(path).d.attrs
    assert open_table(path, names=["t", "a", "b"]).a.periodic_range == expected
    assert open_table([path]).phi.periodic_range == expected


def test_ranges_that_are_no_period(write):
    top = "#! FIELDS d e\n#! SET min_d 0\n#! SET max_d "
    assert (
        "periodic_range" not in open_table(write(top + "2\n#! SET periodic_d false\n0 1\n")).d.attrs
    )
    with pytest.warns(UserWarning, match="'d' is not read as periodic"):
        assert "periodic_range" not in open_table(write(top + "L\n0 1\n")).d.attrs


def test_stan_warmup(read):
    assert read(programs.stan(X)[0], warmup=True)["mu"] == [9.5] * 3 + X[:, 1].tolist()
    assert read(2 * programs.stan(X)[0])["mu"] == 2 * X[:, 1].tolist()
    unmarked = "# num_warmup = 3\n# save_warmup = 1\n# thin = 2\nlp__,a\n1,1.5\n2,2.5\n"
    assert read(unmarked + "3,3.5\n")["a"] == [3.5]
    assert read(unmarked.replace("up = 1", "up = 0"))["a"] == [1.5, 2.5]
    with pytest.raises(ValueError, match=r"only warm-up.*warmup=True"):
        read(unmarked)
    assert read("# method = variational\nlp__,a\n0,1.5\n0,2.5\n")["a"] == [2.5]


def test_namd_minimisation_is_warmup_and_a_seam_counts_once(read):
    text = "TCL: Minimizing for 1 steps\nETITLE: TS TEMP\nENERGY: 0 0.0\nENERGY: 1 0.0\n"
    for step in 1, 2:
        text += (
            f"TCL: Running for 1 steps\nENERGY: {step} 30{step}\nENERGY: {step + 1} 30{step + 1}\n"
        )
    with pytest.warns(UserWarning, match="2 steps of minimisation. warmup=True"):
        assert read(text)["TEMP"] == [301, 302, 303]
    assert read(text, warmup=True)["time"] == [0, 1, 2, 3]


def test_amber_regions_are_one_sample(read):
    text = "".join(
        f"| TI region  {region}\n NSTEP = {step}  TIME(PS) = {step}.0  TEMP(K) = {region}00.0\n"
        f" DV/DL = {step}.5\n ----\n Softcore part: 4 atoms, TEMP(K) = 9.0\n SC_VDW= 7.0\n ----\n"
        for step in (1, 2)
        for region in (1, 2)
    )
    expected = {
        "TEMP": [100] * 2,
        "DV_DL": [1.5, 2.5],
        "SC_VDW": [7] * 2,
        "TEMP_region2": [200] * 2,
    }
    assert read(text) == expected | {"time": [1, 2], "NSTEP": [1, 2]}


def test_vasp_stars_and_magnetisation(read):
    text = "9999 F= -.1E+01 E0= -.2E+01  d E =-.3E+01  mag= 1.0 2.0 -3.0\n"
    with pytest.warns(UserWarning, match=r"line 2: .* read as missing"):
        found = read(text + text.replace("9999", "****").replace("-.1E+01", "*******"))
    assert_same(
        {name: found[name] for name in ("time", "F", "dE", "mag_z")},
        {"time": [9999, 10000], "F": [-1, np.nan], "dE": [-3, -3], "mag_z": [-3, -3]},
    )


def test_xvg_sets_have_their_own_legends(write):
    legends = "".join(f'@ s{i} legend "{name} (nm)"\n' for i, name in enumerate("ABC"))
    path = write(
        '@ xaxis label "Time (ps)"\n' + legends + "".join(f"0 {i}\n1 {i}\n&\n" for i in range(3))
    )
    for i, name in enumerate("ABC"):
        ds = open_table(path, table=i)
        assert (ds[name].values.tolist(), ds[name].units, ds.time.units) == ([i, i], "nm", "ps")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "# TimeStep Number-of-rows\n# Row a\n0 1\n1 5\n10 2\n1 5\n2 6\n",
            "line 5: .*number changes",
        ),
        ("# TimeStep Number-of-rows\n# Row a\n0 2\n1 5\n10 2\n1 5\n2 6\n", "line 5: row 2 of 2"),
        ("keywords: ['a', 'b']\ndata:\n  - [1, 2]\n  - [3]\n", "line 4: .*not 2 numbers"),
        ("step=1 e=1\n e=2\n" * 3, "line 2: 'e' stands twice"),
        ("LAMMPS (2 Aug 2023)\nPer MPI rank memory allocation\n", "no thermodynamic output"),
        ("   Amber 22 PMEMD   2022\n nstlim = 5\n", "no finished record"),
    ],
)
def test_output_whose_meaning_is_in_doubt(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_each_tag_is_a_table(read):
    text = "".join(f"E: {i} 1.5\nP: {i} 2.5\nsaved\n" for i in range(5))
    with pytest.raises(ValueError, match=r"table=0 \(the rows tagged 'E:'\).*table=1"):
        read(text)
    with pytest.raises(ValueError, match="tagged"):
        read(text, table="all")
    assert read(text, table=1) == {"time": [0, 1, 2, 3, 4], "col1": [2.5] * 5}


def test_a_log_in_two_styles(read):
    with pytest.warns(UserWarning, match="line 1: left out the run below 'Step a'"):
        read("Step a\n0 1.5\nLoop time of 1\n" + programs.lammps_multi(X)[0])


def test_a_number_in_brackets_is_no_vector(read):
    with pytest.raises(ValueError, match=r"'\(1\.5\)' in column 2 is not a number"):
        read("t x\n0 (1.5)\n1 2.5\n")


def test_vectors_in_several_files(write):
    paths = [write(programs.lammps_chunks(x)[0], f"{len(x)}.dat") for x in (X[:2], X)]
    ds = open_table(paths)
    assert (ds.a.dims, ds.Coord1.dims) == (("chain", "time", "row"), ("row",))
    np.testing.assert_equal(ds.a.values, [np.vstack([X[:2], np.full((6, 3), np.nan)]), X])
    text = programs.residues(X)[0]
    with pytest.raises(ValueError, match="labels 'label' are not those of"):
        open_table([write(text, "a.xvg"), write(text.replace("GLY", "PRO"), "b.xvg")])


@pytest.mark.parametrize("program", [programs.lammps_vector, programs.lammps_chunks])
def test_one_block_of_averages(read, program):
    assert [*read(program(X)[0], table=-1).values()][-1] == X[-1].tolist()


def test_openfoam_probes(write):
    top = "# Probe 0 (0.5 0 0)\n# Probe 1 (4 1 0)  # Not Found\n# Probe 2 (1 1 1)\n"
    assert list(open_table(write(top + "# Time 0 2\n0.1 1.5 2.5\n"))) == ["probe0", "probe2"]
    with pytest.warns(UserWarning, match="'probe1' lies outside the mesh"):
        ds = open_table(write(top + "# Time\n0.1 1.5 -1e+300 2.5\n"))
    assert (ds.probe0.location, ds.probe1.count(), ds.probe2) == ("(0.5 0 0)", 0, 2.5)
    assert open_table(write("# x 1 2\n# y 0 0\n# z 0 0\n# Time\n0.1 1.5 2.5\n")).time == 0.1
