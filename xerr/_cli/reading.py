"""Open the paths on the command line as a Dataset, be they Zarr, NetCDF or other files."""

import argparse
import contextlib
import errno
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from xerr._cli.selection import Samples
from xerr._cli.stores import hdf5_kind, is_netcdf, is_remote, open_netcdf, open_zarr
from xerr._cli.values import or_none
from xerr._readers import open_table
from xerr._readers.options import RESTARTS
from xerr._readers.paths import find_files
from xerr._readers.restarts import RestartWarning
from xerr.ising._open import local_path

_TABLE_OPTIONS = (
    "names",
    "header",
    "table",
    "restart",
    "warmup",
    "delimiter",
    "decimal",
    "encoding",
    "missing",
    "axis",
)
_WHOLE = 1 << 30  # bytes of HDF5, beyond which it is opened lazily, as NetCDF is


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "Most files need none of these.")
    # Left out of `args` unless given, since None is a value that some of them take.
    unset: dict[str, Any] = {"default": argparse.SUPPRESS}
    add = group.add_argument
    add("--names", nargs="+", metavar="NAME", help="a name for each column", **unset)
    add("--header", type=_line, metavar="LINE", help="the line of names, from 1, or none", **unset)
    add("--time", type=or_none, metavar="COLUMN", help="the column of times, or none", **unset)
    add("--table", type=_table, metavar="I", help="the table to read: 0, 1, -1 or all", **unset)
    add("--restart", choices=RESTARTS, help="what to do where time goes backwards", **unset)
    add("--warmup", action="store_true", help="keep the warm-up that a file marks", **unset)
    add("--delimiter", type=_delimiter, metavar="CHAR", help="such as ';', tab or space", **unset)
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark: '.' or ','", **unset)
    add("--encoding", help="such as cp1251", **unset)
    add(
        "--missing",
        nargs="+",
        action="extend",
        metavar="VALUE",
        help="numbers or words that stand for a missing sample, such as -99.99",
        **unset,
    )
    add("--axis", type=int, help="the axis of time in a NumPy or HDF5 array, from 0", **unset)
    add("--group", help="the group of a Zarr or NetCDF file, such as posterior")


def local_inputs(paths: Sequence[str]) -> list[Path]:
    """The files and folders that the paths and patterns stand for."""
    local = [local_path(path) for path in paths if not is_remote(path)]
    files = find_files(local)[0] if local else []
    for file in files:
        if not file.exists():
            raise FileNotFoundError(errno.ENOENT, "No such file or folder", str(file))
    return files


@contextlib.contextmanager
def open_input(args: argparse.Namespace) -> Iterator[tuple[xr.Dataset, list[str]]]:
    """Give the data, and the warnings of restarts, which may not matter after discarding."""
    with warnings.catch_warnings(record=True) as caught:
        ds = _open(args)
    for other in (w for w in caught if w.category is not RestartWarning):
        warnings.warn(other.message, stacklevel=1)
    with ds:
        yield ds, [str(w.message) for w in caught if w.category is RestartWarning]


def check_restarts(samples: Samples, skipped: int, restarts: list[str]) -> None:
    """Refuse a restart before the estimator does, since the reader has the better advice."""
    time = samples.data.isel({samples.dim: slice(skipped, None)}).indexes.get("time")
    if restarts and time is not None and not (time.is_unique and time.is_monotonic_increasing):
        raise ValueError(restarts[0])
    for message in restarts:
        warnings.warn(message, stacklevel=1)


def _open(args: argparse.Namespace) -> xr.Dataset:
    """Zarr and NetCDF are opened lazily. Files are told apart by their content."""
    sources = [*filter(is_remote, args.paths), *map(str, local_inputs(args.paths))]
    stores = [s for s in sources if is_remote(s) or Path(s).is_dir() or _is_lazy(s, args)]
    options = {name: getattr(args, name) for name in _TABLE_OPTIONS if name in args}
    if not stores:
        if args.group is not None:
            raise ValueError("--group is for Zarr and NetCDF, but the input is text.")
        options |= {"time": args.time} if "time" in args else {}
        return open_table(sources if len(sources) > 1 else sources[0], **options)

    store = stores[0]
    if len(sources) > 1:
        raise ValueError(f"Only text files can be given together. Analyse {store} on its own.")
    if options:
        raise ValueError(
            f"--{next(iter(options))} does not apply to {store}, which is opened as Zarr or NetCDF."
        )
    if getattr(args, "time", None) is not None:
        raise ValueError(f"--time names a column of a text file. For {store}, use --dim.")
    if is_netcdf(store):
        return open_netcdf(store, args.group)
    ds = open_zarr(store, args.group)
    return ds[sorted(ds.data_vars, key=str)]  # Zarr lists them in another order each time


def _is_lazy(path: str, args: argparse.Namespace) -> bool:
    """Whether to open a file as NetCDF, rather than read it whole with `open_table`."""
    if not is_netcdf(path):
        return False
    dims = [args.dim, getattr(args, "chain_dim", None), args.average, *args.select]
    if args.group is not None or any("phony_dim" in str(dim) for dim in dims):
        return True
    kind = hdf5_kind(path)
    has_options = any(name in args for name in _TABLE_OPTIONS)
    is_large = Path(path).stat().st_size > _WHOLE
    return kind == "netcdf" or (kind == "plain" and is_large and not has_options)


def _table(text: str) -> int | str:
    if text != "all" and not text.removeprefix("-").isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number, or all, not {text!r}")
    return text if text == "all" else int(text)


def _line(text: str) -> int | None:
    if or_none(text) is not None and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a line number from 1, or none, not {text!r}")
    return int(text) if text.isdecimal() else None


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
