"""Zarr stores and NetCDF files, opened lazily."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from xerr._cli.console import say
from xerr._messages import listed
from xerr._readers.formats.hdf5 import emcee, find_layout, h5md
from xerr._readers.paths import printable
from xerr._samples.decoding import is_zero_masked
from xerr.ising._open import local_path, locate, open_archive
from xerr.ising._record import is_archive

ZARR_MARKS = ("zarr.json", ".zgroup")
_HDF5, _CLASSIC, _CDF5 = b"\x89HDF", (b"CDF\x01", b"CDF\x02"), b"CDF\x05"


def netcdf_engine(path: Path) -> Literal["netcdf4", "h5netcdf"]:
    is_utf8 = printable(path) == str(path)
    if find_spec("netCDF4") and is_utf8:
        return "netcdf4"
    if find_spec("h5netcdf") and find_spec("h5py"):
        return "h5netcdf"
    if not is_utf8:
        raise ImportError("A NetCDF path that is not UTF-8 needs: pip install h5netcdf h5py")
    raise ImportError("NetCDF needs a backend: pip install netCDF4")


def zarr_store(url: str) -> Any:
    """Keep Zarr from reading the '::' in a local path as a chain of URLs."""
    from zarr.storage import LocalStore

    return LocalStore(url) if "::" in url and not is_remote(url) else url


def open_zarr(store: str, group: str | None) -> xr.Dataset:
    import zarr

    local = os.path.abspath(local_path(store))
    url = local if os.path.isdir(local) else locate(store, None)[0]
    if not is_remote(url) and not any(Path(url, mark).is_file() for mark in ZARR_MARKS):
        raise ValueError(f"{store} is a folder, but not a Zarr store. Name the files in it.")
    root = zarr.open_group(zarr_store(url), mode="r")
    if group is None and is_archive(root):
        return open_archive(url)
    if group is not None and group not in root:
        raise ValueError(f"{store} has no group {group!r}. It has: {listed(root.group_keys())}.")
    consolidated = root.metadata.consolidated_metadata is not None
    where: dict[str, Any] = {"group": group, "consolidated": consolidated}
    ds = xr.open_zarr(zarr_store(url), decode_timedelta=False, **where)
    if masked := sorted((k for k, v in ds.variables.items() if is_zero_masked(v)), key=str):
        say(
            f"warning: the fill value of {listed(masked)} is 0, the default of Zarr's format 2. "
            "Zeros are read as data, and so is any part that was never written."
        )
        raw = xr.open_zarr(zarr_store(url), decode_cf=False, **where)
        for name in masked:  # not mask_and_scale=False, which would leave packed numbers packed
            del raw.variables[name].attrs["_FillValue"]
        ds = xr.decode_cf(raw, decode_timedelta=False)
    if not ds.data_vars and group is None:
        return _default_group(open_zarr, store, sorted(root.group_keys()), ds)
    return _with_text_labels(ds)


def open_netcdf(file: str, group: str | None) -> xr.Dataset:
    path = Path(file).absolute()  # a worker has its own working directory
    engine = "scipy" if _signature(file) in _CLASSIC else netcdf_engine(path)
    backend: dict[str, Any] = {"engine": engine}
    backend |= {"phony_dims": "sort"} if engine == "h5netcdf" else {}
    options: dict[str, Any] = backend | {"group": group, "decode_timedelta": False}
    try:
        ds = xr.open_dataset(path, **options)
    except (ValueError, OverflowError):  # the time of a record that was never written is no date
        ds = xr.open_dataset(path, decode_times=False, **options)
    except OSError as error:
        if group is None:
            raise
        raise ValueError(f"{file} has no group {group!r} that can be read.") from error
    if not ds.data_vars and group is None and engine != "scipy":
        ds.close()
        with xr.open_datatree(path, decode_cf=False, **backend) as tree:
            groups = [name.lstrip("/") for name in tree.groups[1:]]
        return _default_group(open_netcdf, file, groups, ds)
    if (n := emcee.steps_written(ds.attrs)) is not None and "chain" in ds.variables:
        ds = ds.isel({ds["chain"].dims[0]: slice(n)})
    return _with_text_labels(ds)


def _with_text_labels(ds: xr.Dataset) -> xr.Dataset:
    """NetCDF's character arrays are read as bytes, which would be shown as b'Fe'."""
    for name, labels in list(ds.coords.variables.items()):
        if labels.dtype.kind in "SO" and all(isinstance(x, bytes) for x in labels.values.flat):
            text = np.char.decode(labels.values.astype(bytes), errors="backslashreplace")
            ds.coords[name] = (labels.dims, text, labels.attrs)
    return ds


def _default_group(
    opener: Callable[[str, str], xr.Dataset], store: str, groups: list[str], root: xr.Dataset
) -> xr.Dataset:
    """Open ArviZ's posterior. Any other group is for the user to choose."""
    if "posterior" in groups:
        if {"chain", "draw"} <= set((ds := opener(store, "posterior")).dims):
            say("note: read the group 'posterior'. Pass --group to choose another.")
            return ds
        ds.close()
    if groups:
        raise ValueError(f"{store} keeps its data in groups. Pass --group, from {listed(groups)}.")
    return root


def is_remote(path: str) -> bool:
    return "://" in local_path(path)


def is_netcdf(path: str) -> bool:
    return _signature(path) in (_HDF5, _CDF5, *_CLASSIC)


def hdf5_kind(path: str) -> Literal["netcdf", "plain", "layout"]:
    """Tell NetCDF from plain HDF5, and from layouts such as emcee's that `open_table` knows."""
    if _signature(path) != _HDF5 or not find_spec("h5py"):
        return "netcdf"
    import h5py

    with h5py.File(path) as root:
        if find_layout(root) in (emcee, h5md):
            return "layout"
        has_dims = root.visititems(lambda _, item: "DIMENSION_LIST" in item.attrs or None)
        return "netcdf" if has_dims or "_NCProperties" in root.attrs else "plain"


def _signature(path: str) -> bytes:
    if not Path(path).is_file():  # a look into a pipe would use up its first bytes
        return b""
    with open(path, "rb") as file:
        return file.read(4)
