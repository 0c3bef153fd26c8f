"""Zarr stores and NetCDF files, opened lazily."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from xerr._cli.console import say
from xerr._messages import listed
from xerr._samples.decoding import is_zero_masked
from xerr.ising._open import local_path, locate, open_archive
from xerr.ising._record import is_archive

ZARR_MARKS = ("zarr.json", ".zgroup")
_HDF5, _CLASSIC, _CDF5 = b"\x89HDF", (b"CDF\x01", b"CDF\x02"), b"CDF\x05"


def netcdf_engine() -> Literal["netcdf4", "h5netcdf"]:
    if find_spec("netCDF4"):
        return "netcdf4"
    if find_spec("h5netcdf") and find_spec("h5py"):
        return "h5netcdf"
    raise ImportError("NetCDF needs a backend: pip install netCDF4")


def open_zarr(store: str, group: str | None) -> xr.Dataset:
    import zarr

    url, _ = locate(store, None)
    if not is_remote(url) and not any(Path(url, mark).is_file() for mark in ZARR_MARKS):
        raise ValueError(f"{store} is a folder, but not a Zarr store. Name the files in it.")
    root = zarr.open_group(url, mode="r")
    if group is None and is_archive(root):
        return open_archive(url)
    if group is not None and group not in root:
        raise ValueError(f"{store} has no group {group!r}. It has: {listed(root.group_keys())}.")
    consolidated = root.metadata.consolidated_metadata is not None
    where: dict[str, Any] = {"group": group, "consolidated": consolidated}
    ds = xr.open_zarr(url, decode_timedelta=False, **where)
    if masked := sorted((k for k, v in ds.variables.items() if is_zero_masked(v)), key=str):
        say(
            f"warning: the fill value of {listed(masked)} is 0, the default of Zarr's format 2. "
            "Zeros are read as data, and so is any part that was never written."
        )
        raw = xr.open_zarr(url, decode_cf=False, **where)
        for name in masked:  # not mask_and_scale=False, which would leave packed numbers packed
            del raw.variables[name].attrs["_FillValue"]
        ds = xr.decode_cf(raw, decode_timedelta=False)
    if not ds.data_vars and group is None:
        _ask_for_group(store, sorted(root.group_keys()))
    return ds


def open_netcdf(file: str, group: str | None) -> xr.Dataset:
    path = Path(file).absolute()  # a worker has its own working directory
    engine = "scipy" if _signature(file) in _CLASSIC else netcdf_engine()
    options: dict[str, Any] = {"engine": engine, "group": group, "decode_timedelta": False}
    options |= {"phony_dims": "sort"} if engine == "h5netcdf" else {}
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
        with xr.open_datatree(path, engine=engine, decode_cf=False) as tree:
            _ask_for_group(file, [name.lstrip("/") for name in tree.groups[1:]])
    return ds


def _ask_for_group(store: str, groups: list[str]) -> None:
    if groups:
        raise ValueError(f"{store} keeps its data in groups. Pass --group, from {listed(groups)}.")


def is_remote(path: str) -> bool:
    return "://" in local_path(path)


def is_netcdf(path: str) -> bool:
    return _signature(path) in (_HDF5, _CDF5, *_CLASSIC)


def is_plain_hdf5(path: str) -> bool:
    """Whether it lacks the named dims of NetCDF, and h5py is there to read it."""
    if _signature(path) != _HDF5 or not find_spec("h5py"):
        return False
    import h5py

    with h5py.File(path) as root:
        has_dims = root.visititems(lambda _, item: "DIMENSION_LIST" in item.attrs or None)
        return not has_dims and "_NCProperties" not in root.attrs


def _signature(path: str) -> bytes:
    if not Path(path).is_file():  # a look into a pipe would use up its first bytes
        return b""
    with open(path, "rb") as file:
        return file.read(4)
