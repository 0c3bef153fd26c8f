"""`xerr ising`: generate an archive of Ising runs, or resume one."""

import argparse
import contextlib
import dataclasses
import shlex
import sys
from typing import Any, get_args

import numpy as np

from xerr._cli import cluster
from xerr._cli.values import count, seed
from xerr.ising import CRITICAL_TEMPERATURE, generate
from xerr.ising._open import locate
from xerr.ising._record import is_laid_out
from xerr.ising._settings import Algorithm, Start, check_chains

SUMMARY = "Simulate the Ising model into a Zarr archive, or resume, extend or grow one."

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
        given["temperature"] = _spelt_out(given["temperature"])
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
    if (stored := archive.record()) is None:
        return {}
    root = archive.root("r")
    length = {"n_samples": root["e"].shape[-1]} if is_laid_out(root) else {}
    return dataclasses.asdict(stored.settings) | length


def _temperatures(text: str) -> float | tuple[float, float, int]:
    if text.lower() == "tc":
        return CRITICAL_TEMPERATURE
    with contextlib.suppress(ValueError, argparse.ArgumentTypeError):
        if ":" not in text:
            return float(text)
        start, stop, n = text.split(":")
        if count(n):
            return float(start), float(stop), count(n)
    raise argparse.ArgumentTypeError(f"give a number, Tc, or a range like 2.2:2.4:5, not {text!r}")


def _spelt_out(items: list[float | tuple[float, float, int]]) -> list[float]:
    check_chains(sum(item[2] if isinstance(item, tuple) else 1 for item in items))
    values = []
    for item in items:
        if isinstance(item, tuple):  # rounded, so that .sel(temperature=2.3) finds its point
            values += [float(f"{t:.12g}") for t in np.linspace(*item)]
        else:
            values.append(item)
    return values


def _warmup(text: str) -> int | str:
    return text if text == "auto" else count(text)
