"""Small imitations of what simulation programs write.

Each of `PROGRAMS` takes an array of shape (samples, 3), and returns a file's text and what it
should be read as. The functions at the end write binary files.
"""

import numpy as np
import pytest
import xarray as xr


def spelt(values, between=" "):
    return between.join(f"{value:.16E}" for value in values)


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in np.atleast_1d(part))


def series(x, names, start=0):
    return {"time": start + 10 * np.arange(len(x)), **dict(zip(names, x.T, strict=True))}


def namd(x):
    rows = [f"ENERGY: {10 * i} {spelt(row)}\n\nPRESSURE: {i} 1 2 3" for i, row in enumerate(x)]
    title = "ETITLE:      TS   BOND   TEMP   PRESSURE"
    text = lines("Info: TIMESTEP 2", "1 2 3 4", rows[0], title, rows[1:], title, "WallClock: 5")
    return text, series(x, ["BOND", "TEMP", "PRESSURE"]) | {"TS": 10 * np.arange(len(x))}


def amber(x):
    def record(i, row):
        return (
            f" NSTEP = {i:8d}   TIME(PS) = {10 * i:9.3f}  TEMP(K) ={row[0]:.16E}\n"
            f" 1-4 NB = {row[1]:.16E}  DV/DL  = {row[2]:.16E}\n"
            f" Ewald error estimate:   0.1E-03\n {'-' * 70}\n"
        )

    averages = ["  A V E R A G E S   O V E R  2 S T E P S", record(1, [7, 7, 7])]
    averages += ["  R M S  F L U C T U A T I O N S", record(1, [8, 8, 8])]
    rows = [record(i, row) for i, row in enumerate(x)]
    text = lines(" nstlim = 5, dt = 0.002", rows[:2], averages, rows[2:], averages, "| ns/day = 9")
    return text, series(x, ["TEMP", "1-4 NB", "DV_DL"]) | {"NSTEP": np.arange(len(x))}


def vasp(x):
    rows = [
        "       N       E     dE\nRMM:   1   -0.33E+03   -0.1E-01   327\n"
        f"{10 * i + 1:5d} T= {a:.16E} E= {b:.16E} F={c:.16E}\n bond charge predicted"
        for i, (a, b, c) in enumerate(x)
    ]
    return lines(rows), series(x, "TEF", 1)


def key_value(x):
    rows = [
        f"[md] step={10 * i}, a={a:.16E}, b = {b:.16E}\n   c = {c:.16E}\nsaved 3 files"
        for i, (a, b, c) in enumerate(x)
    ]
    return lines("seed = 5", rows, "mean = 0.5"), series(x, "abc")


def tagged(x):
    rows = [
        f"SCF: 1 0.5\nSCF: 2 0.1\nENER_0: {10 * i} {spelt(row)}\nsaved" for i, row in enumerate(x)
    ]
    return lines("TITLE: STEP a b c", rows), series(x, "abc")


def gromacs_log(x):
    def energies(a, b, c):
        names = ["    Proper Dih.Coulomb-14 (SR)", " Pressure (bar)"]
        return f"   Energies (kJ/mol)\n{names[0]}\n {spelt([a, b])}\n{names[1]}\n {c:.16E}\n"

    step = "           Step           Time\n {} {}.00000\n\nWriting checkpoint\n\n"
    rows = [step.format(10 * i, i) + energies(*row) for i, row in enumerate(x)]
    text = lines("   nsteps = 5", rows, "\t<====  A V E R A G E S  ====>", energies(7, 7, 7))
    return text, series(x, ["Proper Dih", "Coulomb-14 (SR)", "Pressure"]) | {"Time": range(len(x))}


def lammps_log(x):
    rows = [
        f"SHAKE stats (type/ave/delta/count) on step {10 * i}\n  1 0.96 1e-06 400\n" * (i > 0)
        + f"{10 * i:8d} {spelt(row)}\nWARNING: Bond too long (fix.cpp:1)\nThe step is {i}"
        for i, row in enumerate(x)
    ]
    top = ["LAMMPS (2 Aug 2023)", "  4 2 1 0", "Per MPI rank memory allocation (min/avg/max) = 9"]
    end = ["Loop time of 3 on 1 procs for 20 steps", "  3.5 2.5 1.5 0.5", "Total wall time: 0:01"]
    return lines(top, "Step Temp c_a[1] v_b", rows, end), series(x, ["Temp", "c_a[1]", "v_b"])


def lammps_multi(x):
    rows = [
        f"------------ Step {10 * i:9d} ----- CPU = 0.5 (sec) -------------\n"
        f"TotEng   = {a:.16E} Temp = {b:.16E} \nPress    = {c:.16E}"
        for i, (a, b, c) in enumerate(x)
    ]
    text = lines("LAMMPS (2 Aug 2023)", rows, "Loop time of 3", "Neighbor list builds = 5")
    return text, series(x, ["TotEng", "Temp", "Press"])


def lammps_yaml(x):
    rows = [f"  - [{10 * i}, {spelt(row, ', ')}, ]\nWARNING: a: b" for i, row in enumerate(x)]
    top = ["LAMMPS (2 Aug 2023)", "---", "keywords: ['Step', 'a', 'c_b[1]', 'c', ]", "data:"]
    return lines(top, rows, "...", "Loop time of 3"), series(x, ["a", "c_b[1]", "c"])


def _blocks(x):
    return {"time": 10 * np.arange(len(x)), "row": [1, 2, 3], "a": x}


def lammps_yaml_vector(x):
    rows = [f"  {10 * i}:" + "".join(f"\n  - [{v:.16E}, ]" for v in row) for i, row in enumerate(x)]
    return lines("keywords: ['a', ]", "data:", rows), _blocks(x)


def lammps_vector(x):
    """Its counts are as wide as its rows."""
    rows = [
        f"{10 * i} 3" + "".join(f"\n{k + 1} {v:.16E}" for k, v in enumerate(row))
        for i, row in enumerate(x)
    ]
    return lines("# Time-averaged", "# TimeStep Number-of-rows", "# Row a", rows), _blocks(x)


def lammps_chunks(x):
    """With titles of the user's own."""
    rows = [
        f"{10 * i} 3 90" + "".join(f"\n  {k + 1} {k}.5 30 {v:.16E}" for k, v in enumerate(row))
        for i, row in enumerate(x)
    ]
    more = {"Coord1": [0.5, 1.5, 2.5], "Ncount": np.full(x.shape, 30), "all": [90] * len(x)}
    return lines("# step n all", "# Chunk Coord1 Ncount a", rows), _blocks(x) | more


def colvars(x):
    rows = [f"{10 * i:9d}   ( {spelt(row, ' , ')} )  {row[0]:.16E} " for i, row in enumerate(x)]
    text = lines("# step   r    E_h  ", rows[:2], "# step   r    E_h  ", rows[2:])
    return text, {"time": 10 * np.arange(len(x)), "r": x, "E_h": x[:, 0]}


def ipi(x):
    top = [
        "# column   1     --> time{picosecond} : The elapsed time.",
        "# cols.    2-4   --> atom_x{angstrom}(0) : A position: x, y and z.",
        "# column   5     --> conserved : The energy.",
    ]
    rows = [f"  {spelt([10 * i, *row, row[0]])}  " for i, row in enumerate(x)]
    return lines(top, rows), {"time": 10 * np.arange(len(x)), "atom_x(0)": x, "conserved": x[:, 0]}


def cp2k(x):
    top = "#     Step Nr.      Time[fs]     Kin.[a.u.]     By [Angstrom]     Cons Qty[a.u.]"
    rows = [f"{i:8d} {spelt([10 * i, *row])}" for i, row in enumerate(x)]
    return lines(top, rows), series(x, ["Kin", "By", "Cons Qty"]) | {"Step Nr": np.arange(len(x))}


def mrbayes(x):
    rows = [f"{10 * i}\t" + spelt(row, "\t") for i, row in enumerate(x)]
    text = lines("[ID: 9409050143]", "Gen\tLnL\tTL{all}\tpi(A)", rows)
    return text, series(x, ["LnL", "TL{all}", "pi(A)"]) | {"Gen": 10 * np.arange(len(x))}


def beast(x):
    rows = [f"{10 * i}\t" + spelt(row, "\t") + "\t" for i, row in enumerate(x)]
    text = lines("# BEAST v1.10.4", "# Generated on Monday", "state\tjoint\tprior\tage\t", rows)
    return text, series(x, ["joint", "prior", "age"]) | {"state": 10 * np.arange(len(x))}


def stan(x):
    top = ["# method = sample (Default)", "#     save_warmup = true", "lp__,mu,theta.1"]
    mark = ["# Adaptation terminated", "# Diagonal elements of inverse mass matrix:", "# 1, 2, 3"]
    text = lines(
        top, [spelt([9.5] * 3, ",")] * 3, mark, [spelt(row, ",") for row in x], "# Elapsed Time"
    )
    return text, dict(zip(["lp__", "mu", "theta.1"], x.T, strict=True))


def residues(x):
    names = ["ALA-2", "GLY-3", "SER-4"]
    rows = [f"{v:.16E}  1.5  {name}" for row in x for v, name in zip(row, names, strict=True)]
    text = lines('@    xaxis  label "Phi"', '@    yaxis  label "Psi"', "@TYPE xy", rows)
    return text, {"label": names, "Phi": x, "Psi": np.full(x.shape, 1.5)}


def walkers(x):
    rows = [f"{10 * i},{k + 4},{v:.16E}" for i, row in enumerate(x) for k, v in enumerate(row)]
    return lines("step,w,e", rows), {"time": 10 * np.arange(len(x)), "w": [4, 5, 6], "e": x}


def openfoam(x):
    top = [f"# Probe {k} (0.5 {k} 0)" for k in range(3)] + ["#   Probe   0   1   2", "#    Time"]
    rows = [f"   {10 * i}   {spelt(row)}" for i, row in enumerate(x)]
    return lines(top, rows), series(x, ["probe0", "probe1", "probe2"])


def openfoam_vectors(x):
    top = ["# Probe 0 (0.5 0 0)", "# Probe 1 (4 1 0)", "#   Time   0   1"]
    rows = [f"   {10 * i}   ({spelt(-row)})   ({spelt(row)})" for i, row in enumerate(x)]
    return lines(top, rows), {"time": 10 * np.arange(len(x)), "probe0": -x, "probe1": x}


PROGRAMS = [
    namd,
    amber,
    vasp,
    key_value,
    tagged,
    gromacs_log,
    lammps_log,
    lammps_multi,
    lammps_yaml,
]
PROGRAMS += [lammps_yaml_vector, lammps_vector, lammps_chunks, colvars, ipi, cp2k]
PROGRAMS += [mrbayes, beast, stan, residues, walkers, openfoam, openfoam_vectors]


def write_arviz(path, x, engine=None):
    """Return the posterior, made of an array of shape (chain, draw, 2)."""
    coords = {"chain": np.arange(len(x)), "draw": np.arange(x.shape[1]), "site": ["a", "bc"]}
    posterior = xr.Dataset({"theta": (list(coords), x)}, coords)
    stats = posterior.theta.sum("site").to_dataset(name="lp")
    groups = {
        "observed": xr.Dataset({"y": ("n", np.ones(99))}),
        "lik": stats,
        "posterior": posterior,
    }
    xr.DataTree.from_dict(groups).to_netcdf(path, engine=engine)
    return posterior


def write_h5md(path, x):
    with pytest.importorskip("h5py").File(path, "w") as root:
        root.create_group("h5md").attrs["version"] = [1, 1]
        energy, pressure = (root.create_group(f"observables/{n}") for n in ("energy", "pressure"))
        energy["value"], pressure["value"] = x.T
        energy["step"], energy["time"] = 10 * np.arange(len(x)), np.arange(len(x)) / 2
        pressure["step"], pressure["time"] = energy["step"], energy["time"]  # as hard links
        energy["time"].attrs["unit"] = np.bytes_("ps")
        energy["value"].attrs["unit"], pressure["value"].attrs["unit"] = "eV", np.array([b"bar"])
