"""`xerr demo`: simulate, analyse, and compare with the exact answer."""

import argparse
import contextlib
import sys
import tempfile

import pandas as pd
import xarray as xr

from xerr._analyses.compare import compare
from xerr._cli import cluster
from xerr._cli.report import as_text
from xerr._cli.values import seed
from xerr._notation import concise
from xerr.ising import CRITICAL_TEMPERATURE, exact, generate

SUMMARY = "Simulate a small Ising archive, and compare its error bars with the exact energy."

_SIZES = (8, 16)
_TEMPERATURES = (2.0, CRITICAL_TEMPERATURE, 2.6)
_N_SAMPLES = 50_000
_METHODS = ("sbootstrap", "blocking", "jackknife", "naive")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep", metavar="STORE", help="keep the archive, in this new folder")
    parser.add_argument("--seed", type=seed, default=1, help="default: 1")


def run(args: argparse.Namespace) -> None:
    print(
        f"Simulating the 2D Ising model: {_N_SAMPLES:,} Metropolis sweeps at each point.\n"
        "A first run also compiles the kernels.\n",
        flush=True,
    )
    with contextlib.ExitStack() as stack:
        folder = args.keep or stack.enter_context(tempfile.TemporaryDirectory(prefix="xerr-"))
        archive = generate(
            folder,
            _SIZES,
            _TEMPERATURES,
            _N_SAMPLES,
            algorithm="metropolis",
            rng=args.seed,
            progress=sys.stderr.isatty(),
        )
        result = cluster.compute(compare(archive["e"], "time", methods=_METHODS, rng=args.seed))
    truth = exact(result["L"], result["temperature"])["e"]

    print("The energy per spin. -1.4337(12) means -1.4337 +/- 0.0012.\n")
    print(as_text(_table(result, truth)))
    pulls = (result["e"] - truth) / result["e_error"]
    typical = (pulls**2).mean(["L", "temperature"]) ** 0.5
    print("\nDistance from the exact energy, in error bars (root mean square; about 1 is right):")
    print(", ".join(f"{method} {pull:.1f}" for method, pull in typical.to_series().items()))
    print("\nThe naive error assumes independent samples, but they are correlated over tau sweeps.")
    print(f"Next: xerr analyze {args.keep or 'YOUR_FILE'}")


def _table(result: xr.Dataset, truth: xr.DataArray) -> pd.DataFrame:
    rows = []
    for size in _SIZES:
        for temperature in _TEMPERATURES:
            point = {"L": size, "temperature": temperature}
            own = result.sel(point)
            estimates = map(concise, own["e"].values, own["e_error"].values)
            rows.append(
                {"L": size, "T": f"{temperature:.3f}", "exact": f"{truth.sel(point).item():.5f}"}
                | dict(zip(_METHODS, estimates, strict=True))
                | {"tau": f"{own['e_tau'].values[0]:.1f}"}
            )
    return pd.DataFrame(rows)
