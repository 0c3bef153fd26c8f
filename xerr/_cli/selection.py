"""Which samples to analyse: the dimensions, the variables, and the start to discard."""

import argparse
import contextlib
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import dask.array
import numpy as np
import xarray as xr

from xerr._cli import cluster
from xerr._cli.console import say
from xerr._cli.values import or_none
from xerr._core.inputs import listed
from xerr._diagnostics.equilibration import equilibration

_SAMPLING_DIMS = ("time", "draw", "step", "timestep", "sample", "iteration", "sweep", "frame")
_CHUNK = 1 << 20


class Samples(NamedTuple):
    data: xr.Dataset  # chunked, and with every variable along `dim`
    dim: Hashable
    chain_dim: Hashable | None


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("samples").add_argument
    add("--dim", help="the sampling dimension, if its name does not tell")
    add(
        "-v",
        "--variables",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="the variables or columns to analyse (default: all)",
    )
    add(
        "--select",
        action="append",
        default=[],
        metavar="DIM=VALUES",
        help="keep only these labels, as in L=16,32; may be repeated",
    )
    add(
        "--chain-dim",
        type=or_none,
        default=argparse.SUPPRESS,
        metavar="DIM",
        help="the dimension of replicas to pool, or none (default: chain, or several files)",
    )
    add(
        "--discard",
        type=_amount,
        default=0,
        metavar="N",
        help="drop the start of each series: a number of samples, a share like 10%%, or auto",
    )


def choose(ds: xr.Dataset, args: argparse.Namespace) -> Samples:
    """Nothing is read but coordinates."""
    every_dim = list(ds.dims)
    if args.variables:
        ds = ds[_variable_names(ds, args.variables)]
    chain_dim = getattr(args, "chain_dim", "chain" if "chain" in ds.dims else None)
    if "chain_dim" not in args and args.dim == chain_dim:
        chain_dim = None
    dim = _guess_dim(ds, every_dim, chain_dim) if args.dim is None else args.dim
    for option, name in (("--dim", dim), ("--chain-dim", chain_dim)):
        if name is not None and name not in every_dim:
            raise ValueError(f"{option} {name} is no dimension. Choose from {listed(every_dim)}.")

    unfit = [k for k, v in ds.data_vars.items() if dim not in v.dims or v.dtype.kind not in "biufc"]
    if unfit and (args.variables or len(unfit) == len(ds.data_vars)):
        raise ValueError(f"There are no numbers along {dim!r} in {listed(unfit)}.")
    if text := [name for name in unfit if dim in ds[name].dims]:
        say(f"left out, as they do not hold numbers: {listed(text)}")
    ds = ds.drop_vars(unfit)
    for selection in args.select:
        ds = _select(ds, selection, dim)
    if getattr(args, "time", "") is None:
        ds = ds.drop_vars([dim], errors="ignore")
    if chain_dim is None and "file" in ds.coords and ds["file"].dims == ("chain",):
        ds = ds.swap_dims(chain="file")
    # Not by a NetCDF file's own chunks, which may be tiny, or one for a whole series.
    if not any(v.chunks for v in ds.data_vars.values()):
        ds = ds.chunk({d: _CHUNK if d == dim else "auto" for d in ds.dims})
    return Samples(ds, dim, chain_dim)


def discard(samples: Samples, amount: int | Fraction | str) -> Samples:
    """Drop the start. A share is of the longest series; "auto" finds each series' own."""
    ds, dim, _ = samples
    if isinstance(amount, str):
        return samples._replace(data=_settled(ds, dim))
    n = ds.sizes[dim]
    count = amount if isinstance(amount, int) else int(amount * n)
    if count >= n > 0:
        raise ValueError(f"--discard {count} leaves none of the {n} samples.")
    return samples._replace(data=ds.isel({dim: slice(count, None)}))


def _settled(ds: xr.Dataset, dim: Hashable) -> xr.Dataset:
    starts, n = cluster.compute(equilibration(ds, dim)), ds.sizes[dim]
    position = xr.Variable([dim], dask.array.arange(n, chunks=_CHUNK))
    kept, cuts = {}, []
    for name, series in ds.data_vars.items():
        start = starts[name].variable
        least, most = int(start.min()), int(start.max())
        # As float64 first: masking would take small integers to float32.
        kept[name] = series.astype(float).where(position >= start) if most else series
        if most:
            cuts.append(f"{least} to {most} of {name}" if least < most else f"{most} of {name}")
        if most >= 0.45 * n:
            say(f"warning: {name} may never settle: the cut is near its limit, half the run")
    say(f"samples discarded: {', '.join(cuts) or 'none'}")
    return ds.assign(kept)


def _guess_dim(ds: xr.Dataset, every_dim: list[Hashable], chain_dim: Hashable | None) -> Hashable:
    if "xerr_version" in ds.attrs and "method" in ds.attrs:
        raise ValueError("The input is a result of xerr, and no longer holds the samples.")
    dims = list(dict.fromkeys(d for v in ds.data_vars.values() for d in v.dims if d != chain_dim))
    if not dims:
        raise ValueError("The input holds no series of samples.")
    # A variable that lacks the input's time is not to be averaged along its temperature instead.
    named = [d for d in every_dim if d != chain_dim and str(d).lower() in _SAMPLING_DIMS]
    likely = [d for d in named if d in dims] or named or dims
    if len(likely) > 1:
        raise ValueError(f"Say which dimension holds the samples with --dim: {listed(dims)}.")
    return likely[0]


def _variable_names(ds: xr.Dataset, given: Sequence[str]) -> list[str]:
    """A comma separates names, unless it is part of one."""
    names = [part for name in given for part in ([name] if name in ds else name.split(","))]
    if unknown := [name for name in names if name not in ds.data_vars]:
        raise ValueError(f"There is no variable {listed(unknown)}. Choose from {listed(ds)}.")
    return list(dict.fromkeys(names))


def _select(ds: xr.Dataset, selection: str, sampling_dim: Hashable) -> xr.Dataset:
    dim, equals, values = selection.partition("=")
    others = [d for d in ds.dims if d != sampling_dim]
    if not equals or dim not in others:
        raise ValueError(f"--select takes DIM=VALUES, with a DIM from: {listed(others)}.")
    labels = ds[dim].values
    positions = dict.fromkeys(_position(labels, dim, value) for value in values.split(","))
    return ds.isel({dim: list(positions)})


def _position(labels: np.ndarray, dim: str, value: str) -> int:
    """A number may be given as the table shows it, to six digits."""
    matches = np.flatnonzero(labels.astype(str) == value)
    if not matches.size and labels.dtype.kind == "f":
        with contextlib.suppress(ValueError):
            matches = np.flatnonzero(np.isclose(labels, float(value), rtol=5e-6, atol=0))
    if labels.dtype.kind == "M":
        with contextlib.suppress(ValueError):
            matches = np.flatnonzero(labels == np.datetime64(value))
    if matches.size != 1:
        shown = ", ".join(labels[:20].astype(str)) + (", ..." if labels.size > 20 else "")
        raise ValueError(f"--select: {value!r} does not pick one of the labels of {dim}: {shown}")
    return int(matches[0])


def _amount(text: str) -> int | Fraction | str:
    if text == "auto" or text.isdecimal():
        return text if text == "auto" else int(text)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        number = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
        if 0 <= number < 1:
            return number
        if number > 1 and number.denominator == 1 and not text.endswith("%"):
            return int(number)
    raise argparse.ArgumentTypeError(f"give a count, a share below 100%, or auto, not {text!r}")
