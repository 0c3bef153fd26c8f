"""From the paths on the command line to a Dataset: Zarr, NetCDF or text."""

import argparse
import errno
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from xerr._cli.values import or_none
from xerr._core.inputs import listed
from xerr._text import open_table
from xerr._text.paths import find_files
from xerr.ising._open import FORMAT_ATTR, locate, open_archive

ZARR_MARKS = ("zarr.json", ".zgroup")
_TEXT_OPTIONS = ("names", "header", "table", "delimiter", "decimal", "encoding")
_HDF5, _CLASSIC, _CDF5 = b"\x89HDF", (b"CDF\x01", b"CDF\x02"), b"CDF\x05"


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "Most files need none of these.")
    # Left out of `args` unless given, since None is a value that some of them take.
    unset: dict[str, Any] = {"default": argparse.SUPPRESS}
    add = group.add_argument
    add("--names", nargs="+", metavar="NAME", help="a name for each column", **unset)
    add("--header", type=_line, metavar="LINE", help="the line of names, from 1, or none", **unset)
    add("--time", type=or_none, metavar="COLUMN", help="the column of times, or none", **unset)
    add("--table", type=int, metavar="I", help="which table of a log: 0, 1, ..., -1", **unset)
    add("--delimiter", type=_delimiter, metavar="CHAR", help="such as ';', tab or space", **unset)
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark: '.' or ','", **unset)
    add("--encoding", help="such as cp1251", **unset)
    add("--group", help="the group of a Zarr or NetCDF file, such as posterior")


def local_inputs(paths: Sequence[str]) -> list[Path]:
    """The files and folders that the paths and patterns stand for."""
    local = [path.removeprefix("file://") for path in paths if not _is_remote(path)]
    files = find_files(local)[0] if local else []
    for file in files:
        if not file.exists():
            raise FileNotFoundError(errno.ENOENT, "No such file or folder", str(file))
    return files


def open_input(args: argparse.Namespace) -> xr.Dataset:
    """Zarr and NetCDF are opened lazily. Files are told apart by their content."""
    sources = [*filter(_is_remote, args.paths), *map(str, local_inputs(args.paths))]
    stores = [s for s in sources if _is_remote(s) or Path(s).is_dir() or _is_netcdf(s)]
    options = {name: getattr(args, name) for name in _TEXT_OPTIONS if name in args}
    if not stores:
        if args.group is not None:
            raise ValueError("--group is for Zarr and NetCDF, but the input is text.")
        options |= {"time": args.time} if "time" in args else {}
        return open_table(sources if len(sources) > 1 else sources[0], **options)

    store = stores[0]
    if len(sources) > 1:
        raise ValueError(f"Only text files can be given together. Analyse {store} on its own.")
    if options:
        raise ValueError(f"--{next(iter(options))} is for text files, and {store} is not one.")
    if getattr(args, "time", None) is not None:
        raise ValueError(f"--time names a column of a text file. For {store}, use --dim.")
    if _is_netcdf(store):
        return _open_netcdf(store, args.group)
    ds = _open_zarr(store, args.group)
    return ds[sorted(ds.data_vars, key=str)]  # Zarr lists them in another order each time


def netcdf_engine() -> Literal["netcdf4", "h5netcdf"]:
    if find_spec("netCDF4"):
        return "netcdf4"
    if find_spec("h5netcdf") and find_spec("h5py"):
        return "h5netcdf"
    raise ImportError("NetCDF needs a backend: pip install netCDF4")


def _open_zarr(store: str, group: str | None) -> xr.Dataset:
    import zarr

    url, _ = locate(store, None)
    if not _is_remote(url) and not any(Path(url, mark).is_file() for mark in ZARR_MARKS):
        raise ValueError(f"{store} is a folder, but not a Zarr store. Name the files in it.")
    root = zarr.open_group(url, mode="r")
    if group is None and FORMAT_ATTR in root.attrs:
        return open_archive(url)
    if group is not None and group not in root:
        raise ValueError(f"{store} has no group {group!r}. It has: {listed(root.group_keys())}.")
    consolidated = root.metadata.consolidated_metadata is not None
    ds = xr.open_zarr(url, group=group, consolidated=consolidated, decode_timedelta=False)
    if not ds.data_vars and group is None:
        _ask_for_group(store, sorted(root.group_keys()))
    return ds


def _open_netcdf(file: str, group: str | None) -> xr.Dataset:
    path = Path(file).absolute()  # a worker has its own working directory
    engine = "scipy" if _signature(file) in _CLASSIC else netcdf_engine()
    try:
        ds = xr.open_dataset(path, engine=engine, group=group, decode_timedelta=False)
    except OSError as error:
        if group is None:
            raise
        raise ValueError(f"{file} has no group {group!r} that can be read.") from error
    if not ds.data_vars and group is None and engine != "scipy":
        ds.close()
        with xr.open_datatree(path, engine=engine, decode_cf=False) as tree:
            _ask_for_group(file, [name.lstrip("/") for name in tree.groups[1:]])
    return ds


def _ask_for_group(store: str, groups: list[str]) -> None:
    if groups:
        raise ValueError(f"{store} keeps its data in groups. Pass --group, from {listed(groups)}.")


def _is_remote(path: str) -> bool:
    return "://" in path.removeprefix("file://")


def _is_netcdf(path: str) -> bool:
    return _signature(path) in (_HDF5, _CDF5, *_CLASSIC)


def _signature(path: str) -> bytes:
    if not Path(path).is_file():  # a look into a pipe would use up its first bytes
        return b""
    with open(path, "rb") as file:
        return file.read(4)


def _line(text: str) -> int | None:
    if or_none(text) is not None and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a line number from 1, or none, not {text!r}")
    return int(text) if text.isdecimal() else None


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
