"""Which samples to analyse: the dimensions and the variables."""

import argparse
import contextlib
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xerr._cli import weighting
from xerr._cli.console import say
from xerr._cli.values import or_none
from xerr._messages import listed
from xerr._samples import stored_summary as summaries
from xerr._samples.labels import SAMPLING_DIMS

_CHUNK = 1 << 20


class Samples(NamedTuple):
    data: xr.Dataset  # chunked, and with every variable along `dim`
    dim: Hashable
    chain_dim: Hashable | None
    n: int  # samples in a series
    # Variables that serve the estimate and are not to be shown: weights, or a slow mode.
    aside: tuple[str, ...] = ()


def add_options(group: "argparse._ActionsContainer", with_chains: bool = True) -> None:
    add = group.add_argument
    add("--dim", help="the sampling dimension, if it cannot be guessed from its name")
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
    if not with_chains:
        return
    add(
        "--chain-dim",
        type=or_none,
        default=argparse.SUPPRESS,
        metavar="DIM",
        help="the dimension of replicas to pool, or none (default: chain, or several files)",
    )


def choose(ds: xr.Dataset, args: argparse.Namespace) -> Samples:
    """Nothing is read but coordinates."""
    every_dim = list(ds.dims)
    weights = [name for name in (args.weights, args.log_weights) if name in ds.data_vars]
    companions = weighting.companions(ds, args)
    shown = _variable_names(ds, args.variables) if args.variables else list(ds.data_vars)
    aside = tuple(name for name in companions if name in weights or name not in shown)
    shown = [name for name in shown if name not in aside]
    if aside and not shown:
        raise ValueError(f"There is nothing to analyse apart from {listed(aside)}.")
    whole, ds = ds, ds[shown] if args.variables else ds.drop_vars(aside)
    chain_dim = getattr(args, "chain_dim", "chain" if "chain" in ds.dims else None)
    if "chain_dim" not in args and chain_dim in (args.dim, args.average):
        chain_dim = None
    if (summary := summaries.recognised(ds)) and args.dim in (None, summary.attrs["dim"]):
        dim: Hashable = summary.dim
    else:
        dim = _guess_dim(ds, every_dim, chain_dim) if args.dim is None else args.dim
    given = {"--dim": dim, "--chain-dim": chain_dim, "--average": args.average}
    for option, name in given.items():
        if name is not None and name not in every_dim:
            raise ValueError(
                f"{option} {name} is not a dimension. Choose from {listed(every_dim)}."
            )
    if args.average is not None and args.average in (dim, chain_dim):
        raise ValueError(f"--average needs a dimension of its own, not {args.average}.")

    unfit = [k for k, v in ds.data_vars.items() if dim not in v.dims or v.dtype.kind not in "biufc"]
    if unfit and (args.variables or len(unfit) == len(ds.data_vars)):
        raise ValueError(f"There are no numbers along {dim!r} in {listed(unfit)}.")
    if text := [name for name in unfit if dim in ds[name].dims]:
        say(f"left out, as they do not hold numbers: {listed(text)}")
    # From the whole again, for the coordinates that only the weights have.
    needed = [*(name for name in shown if name not in unfit), *companions]
    named = [n for n in (args.weights, args.log_weights, args.tau_exp) if n in whole.coords]
    ds = whole[list(dict.fromkeys([*needed, *named]))]
    for selection in args.select:
        ds = _select(ds, selection, dim)
    if getattr(args, "time", "") is None:
        ds = ds.drop_vars([dim], errors="ignore")
    is_by_file = "file" in ds.coords and ds["file"].dims == ("chain",)
    if is_by_file and chain_dim is None and args.average != "chain" and _is_unique(ds["file"]):
        ds = ds.swap_dims(chain="file")
    # Not by a NetCDF file's own chunks, which may be tiny, or one for a whole series.
    if not any(v.chunks for v in ds.data_vars.values()):
        ds = ds.assign({name: _chunked(v, dim) for name, v in ds.data_vars.variables.items()})
    return Samples(ds, dim, chain_dim, summary.record.grid.n if summary else ds.sizes[dim], aside)


def _is_unique(labels: xr.DataArray) -> bool:
    return np.unique(labels).size == labels.size


def _chunked(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """One variable at a time, since Dask cannot size the chunks of text or cftime labels."""
    return variable.chunk({d: _CHUNK if d == dim else "auto" for d in variable.dims})


def _guess_dim(ds: xr.Dataset, every_dim: list[Hashable], chain_dim: Hashable | None) -> Hashable:
    if "xerr_version" in ds.attrs and "method" in ds.attrs:
        raise ValueError("The input is a result of xerr, and no longer holds the samples.")
    dims = list(dict.fromkeys(d for v in ds.data_vars.values() for d in v.dims if d != chain_dim))
    if not dims:
        raise ValueError("The input holds no series of samples.")
    # A variable that lacks the input's time is not to be averaged along its temperature instead.
    named = [d for d in every_dim if d != chain_dim and str(d).lower() in SAMPLING_DIMS]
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
