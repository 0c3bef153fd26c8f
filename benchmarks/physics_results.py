"""Regenerate the tables and figures of docs/physics-results.md.

python benchmarks/physics_results.py [PART ...]

Each part takes a few minutes at most. By default all are run.
"""

import argparse
import runpy
import tempfile
import warnings
from pathlib import Path

import ising_validate
import numpy as np
import physics_speed
import xarray as xr
from harness import TABLES, write_table

import xerr
from xerr import ising, physics
from xerr._notation import concise

FIGURES, EXAMPLES = TABLES.parent / "figures", Path(__file__).parents[1] / "examples"
OUTSIDE, DEPENDENT = 64, 8192
FEW = {"n_resamples": 100, "rng": 1}  # the replicates give only the shape of an interval


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def generators():
    cells = {}
    for check, _, pulls in ising_validate.all_pulls(100_000):
        pulls = np.ravel(pulls)
        text = f"{pulls.mean():+.2f}, {pulls.std(ddof=1):.2f}"
        cells.setdefault(check, [check, str(pulls.size)]).append(text)
    write_table("physics-generators", ("Check", "n", *ising_validate.SWEEPS), cells.values())


def exponents():
    script = example("finite_size_scaling")
    with tempfile.TemporaryDirectory() as folder:
        fits = script["study"](Path(folder), FIGURES / "finite-size-scaling.png")

    def cell(name, value, error, p_value):
        pull = f"{(value - script['EXACT'][name]) / error:+.1f}σ"
        return f"{concise(float(value), float(error), 2)}, {pull}" + ", poor fit" * bool(
            p_value < 0.01
        )

    rows = [(title, *(cell(k, *v) for k, v in own.items())) for title, own in fits.items()]
    header = "Fit", "βc (0.440687)", "ν (1)", "γ/ν (1.75)", "β/ν (0.125)"
    write_table("physics-exponents", header, rows)


def compared(results, names, label):
    """A row for each quantity: how its errors compare with the scatter between repeats."""
    result = xr.concat(results, "repeat")
    for name in names:
        values, flags = result[name], result[f"{name}_flags"]
        ratio = np.sqrt((result[f"{name}_error"] ** 2).mean("repeat")) / values.std(
            "repeat", ddof=1
        )
        truth = values.mean("repeat")
        covers = (result[f"{name}_low"] <= truth) & (truth <= result[f"{name}_high"])
        shares = covers, flags & DEPENDENT > 0, flags & (0xFFFF - DEPENDENT) > 0
        ratios = ", ".join(f"{r:.2f}" for r in np.ravel(ratio))
        yield label, f"`{name}`", ratios, *(f"{share.mean():.0%}" for share in shares)


COMPARED = "Call", "Quantity", "Error / scatter", "Coverage", "`chains_dependent`", "Other flags"


def scatter(n_repeats=100):
    found = {"binder_crossings": [], "finite_size_scaling": []}
    for i in range(n_repeats):
        ds = ising.simulate([8, 16, 32], [2.2, 2.3, 2.4], 4000, rng=i).compute()
        for name, results in found.items():
            results.append(getattr(physics, name)(ds, **FEW))
    names = ["susceptibility_beta", "susceptibility_max", "beta_c", "nu"]
    names += ["gamma_over_nu", "beta_over_nu"]
    rows = [*compared(found["binder_crossings"], ["crossing_temperature"], "`binder_crossings`")]
    rows += compared(found["finite_size_scaling"], names, "`finite_size_scaling`")
    write_table("physics-scatter", COMPARED, rows)


def tempered(seed, temperatures):
    """Parallel tempering from another package, with a swap after every sweep."""
    import mcising

    config = mcising.SimulationConfig(
        lattice=mcising.LatticeConfig(size=12),
        temperatures=temperatures,
        n_sweeps=5000,
        n_thermalization=1000,
        measurement_interval=1,
        store_configs=False,
        mode=mcising.ExecutionMode.PARALLEL_TEMPERING,
        seed=seed,
    )
    run = mcising.Simulation(config).run(show_progress=False)
    fields = {"e": run.energy, "m": run.magnetization}
    data = {k: (("temperature", "time"), [v[t] for t in temperatures]) for k, v in fields.items()}
    return xr.Dataset(data, {"temperature": list(temperatures), "L": 12}, {"ndim": 2})


def tempering(n_repeats=200):
    runs = [tempered(seed, tuple(np.linspace(2.4, 2.2, 6))) for seed in range(n_repeats)]
    curves = [physics.reweight(ds, [2.22, 2.3, 2.38], **FEW) for ds in runs]
    names = "energy", "magnetization", "specific_heat", "susceptibility", "binder"
    rows = [*compared(curves, names, "`reweight`")]
    options = {"of_means": lambda a: {"average": a.mean("temperature")}}
    options |= {"independent": "temperature"}
    means = [xerr.sbootstrap(ds.e, **options, **FEW) for ds in runs]
    rows += compared(means, ["average"], "`of_means`, of the six energies")
    write_table("physics-tempering", COMPARED, rows)


def trusted_range(n_repeats=150):
    temperatures = [2.19, 2.21, 2.25, 2.29, 2.31, 2.33, 2.35]
    ds = ising.simulate(32, 2.27, 20_000, n_chains=n_repeats, rng=1001).rename(chain="repeat")
    curves = physics.reweight(ds.squeeze("L").compute(), temperatures, max_bins=1024, **FEW)
    exact = ising.exact(32, temperatures).squeeze("L").rename(e="energy")
    trusted = curves.energy_flags & OUTSIDE == 0
    rows = [("Trusted", *(f"{share:.0%}" for share in trusted.mean("repeat").values))]
    for name in "energy", "specific_heat":
        pulls = ((curves[name] - exact[name]) / curves[f"{name}_error"]).where(trusted)
        each = (own[np.isfinite(own)] for own in pulls.transpose(..., "repeat").values)
        cells = (f"{p.mean():+.2f}, {p.std(ddof=1):.2f}" if p.size > 1 else "" for p in each)
        rows.append((f"`{name}`", *cells))
    write_table("physics-range", ("T", *map(str, temperatures)), rows)


def slowing_down():
    rows = []
    fits = example("critical_slowing_down")["study"](FIGURES / "critical-slowing-down.png")
    for algorithm, fit in fits.items():
        taus = (
            concise(*two, 2) for two in zip(fit.data.values, fit.data_error.values, strict=True)
        )
        z = concise(fit.exponent.item(), fit.exponent_error.item(), 2)
        rows.append((algorithm, *taus, z + ", poor fit" * bool(fit.p_value < 0.01)))
    write_table("physics-slowing", ("Algorithm", *(f"L = {L}" for L in fit.L.values), "z"), rows)


def short_runs():
    with tempfile.TemporaryDirectory() as store:
        table = example("stationary_bootstrap_study")["main"](
            store, False, FIGURES / "ising-study.png"
        )
    table = table[table.n.isin([1000, 10_000])].dropna()
    wide = table.pivot_table("cover", "method", ["quantity", "n"], sort=False)
    rows = [(k, *("" if np.isnan(x) else f"{x:.0f}" for x in row)) for k, row in wide.iterrows()]
    header = (f"{name}, n = {n:,}" for name, n in wide.columns)
    write_table("physics-short-runs", ("Interval", *header), rows)


PARTS = generators, exponents, scatter, tempering, trusted_range, slowing_down, short_runs
PARTS = {part.__name__: part for part in PARTS} | {"speed": physics_speed.main}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    for name in chosen:
        PARTS[name]()
