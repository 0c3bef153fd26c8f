"""`xerr ising`: generate an archive of Ising runs, or resume one."""

import argparse
import dataclasses
import shlex
import sys
from typing import Any, get_args

import numpy as np

from xerr._cli import cluster
from xerr._cli.values import count, seed
from xerr.ising import CRITICAL_TEMPERATURE, generate
from xerr.ising._open import is_laid_out, locate
from xerr.ising._settings import Algorithm, Start

SUMMARY = "Simulate the Ising model into a Zarr archive, or resume or extend one."

_REQUIRED = ("L", "temperature", "n_samples")
_OPTIONAL = (
    "ndim",
    "algorithm",
    "sweeps_per_sample",
    "n_warmup",
    "start",
    "n_chains",
    "structure_factor",
    "snapshot_every",
    "seed",
)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a folder, or a URL such as s3://b/a.zarr")
    add = parser.add_argument_group(
        "settings", "A new archive needs the first three. An existing one remembers them all."
    ).add_argument
    add("-L", "--L", nargs="+", type=count, help="linear sizes")
    add(
        "-T",
        "--temperature",
        nargs="+",
        type=_temperatures,
        metavar="T",
        help="numbers, Tc of the square lattice, or ranges START:STOP:COUNT",
    )
    add("-n", "--n-samples", type=count, metavar="N", help="samples in each chain")
    add("--ndim", type=int, choices=(2, 3), help="default: 2")
    add("--algorithm", choices=get_args(Algorithm), help="default: wolff")
    add("--sweeps-per-sample", type=count, metavar="N", help="default: 1")
    add("--n-warmup", type=_warmup, metavar="N", help="sweeps to discard (default: auto)")
    add("--start", choices=get_args(Start), help="default: random")
    add("--n-chains", type=count, metavar="N", help="independent chains at each point")
    add("--structure-factor", action="store_true", default=None, help="record it too")
    add("--snapshot-every", type=count, metavar="N", help="keep the spins of every Nth sample")
    add("--seed", type=seed, help="default: fresh, and recorded")
    cluster.add_option(parser)


def run(args: argparse.Namespace) -> None:
    given = {k: v for k in (*_REQUIRED, *_OPTIONAL) if (v := getattr(args, k)) is not None}
    if "temperature" in given:
        given["temperature"] = [value for values in given["temperature"] for value in values]
    settings = _stored_settings(args.store) | given
    if missing := [f"--{name.replace('_', '-')}" for name in _REQUIRED if name not in settings]:
        raise ValueError(f"To start the archive {args.store}, give {', '.join(missing)}.")
    if settings.get("ndim") == 3 and CRITICAL_TEMPERATURE in given.get("temperature", ()):
        raise ValueError("Tc is that of the square lattice. The cubic lattice's is about 4.5115.")

    rng = settings.pop("seed", None)
    with cluster.scheduler(args.scheduler):
        ds = generate(args.store, **settings, rng=rng, progress=sys.stderr.isatty())
    sizes = ", ".join(f"{dim}: {size}" for dim, size in ds["e"].sizes.items())
    print(f"{args.store} is complete ({sizes}), with seed {ds.attrs['seed']}.")
    print(f"Next: xerr analyze {shlex.quote(args.store)}")


def _stored_settings(store: str) -> dict[str, Any]:
    from xerr.ising._archive import Archive  # imports Zarr, which is slow

    archive = Archive(*locate(store, None))
    if (stored := archive.stored_settings()) is None:
        return {}
    root = archive.root("r")
    length = {"n_samples": root["e"].shape[-1]} if is_laid_out(root) else {}
    return dataclasses.asdict(stored) | length


def _temperatures(text: str) -> list[float]:
    if text.lower() == "tc":
        return [CRITICAL_TEMPERATURE]
    try:
        if ":" not in text:
            return [float(text)]
        start, stop, n = text.split(":")
        # Rounded, so that .sel(temperature=2.3) finds its point.
        return [float(f"{t:.12g}") for t in np.linspace(float(start), float(stop), int(n))]
    except ValueError:
        message = f"give a number, Tc, or a range like 2.2:2.4:5, not {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def _warmup(text: str) -> int | str:
    return text if text == "auto" else count(text)
