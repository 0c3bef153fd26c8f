"""Opening an archive, and telling it from other Zarr stores."""

from __future__ import annotations

import os
import re
import uuid
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr.ising._record import LABELS, N_DONE, Record, is_archive, is_laid_out, sizes_of
from xerr.ising._settings import Settings


def open_archive(
    store: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Open an archive written by `xerr.ising.generate`, lazily.

    This is `xarray.open_zarr`, after checking the archive's format and whether it is finished.
    An archive whose grid has grown comes with its labels sorted. Each call gives new Dask keys,
    so a cluster never answers with what the archive held before.

    Parameters
    ----------
    store : str or path
        A folder, or a URL such as ``s3://bucket/ising.zarr``.
    storage_options : dict, optional
        Passed to the fsspec file system of a URL.

    Returns
    -------
    xarray.Dataset
        Backed by Dask. ``attrs["missing_fraction"]`` is the share of the samples that are yet
        to be generated, which read as NaN.

    Warns
    -----
    UserWarning
        If any samples are missing.

    Examples
    --------
    >>> import tempfile, xerr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = xerr.ising.generate(folder, 8, [2.0, 2.5], 100, rng=1, progress=False)
    ...     ds = xerr.open_archive(folder).load()
    >>> dict(ds.e.sizes), ds.attrs["missing_fraction"]
    ({'L': 1, 'temperature': 2, 'time': 100}, 0.0)
    """
    return opened(*locate(store, storage_options))


def opened(url: str, options: dict[str, Any] | None, order: Settings | None = None) -> xr.Dataset:
    """The archive, with its labels in the `order` of these settings, if any."""
    import zarr

    from xerr.ising._stores import open_store

    try:
        store = open_store(url, options, read_only=True)
        root: Any = zarr.open(store, mode="r")
    except (FileNotFoundError, NotADirectoryError) as error:
        raise FileNotFoundError(f"there is no archive at {url}") from error
    record = Record.read(url, root)
    if not is_archive(root):
        raise ValueError(f"{url} is not an xerr archive: open it with xarray.open_zarr")
    consolidated = root.metadata.consolidated_metadata is not None
    if not consolidated and not is_laid_out(root):
        raise ValueError(f"{url} holds no samples yet: run the call to generate again")

    source: dict[str, Any] = {"storage_options": options} if consolidated else {}
    ds = xr.open_dataset(
        url if consolidated else store,  # where it can be, a store that needs no xerr on workers
        engine="zarr",
        consolidated=consolidated,
        cache=False,
        drop_variables=_misfits(url, root, record.settings) if record else None,
        **source,
    )
    if record is None:  # a copy saved by xarray keeps the attributes, but not the record
        return _chunked(ds)
    for name in LABELS:
        record.check_labels(url, name, ds[name].values)
        stored = np.array(getattr(record.settings, name)[: ds.sizes[name]])
        if order is not None:
            positions = {label: i for i, label in enumerate(stored.tolist())}
            ds = _taken(ds, name, [positions[label] for label in getattr(order, name)])
        elif record.grown:
            ds = _taken(ds, name, np.argsort(stored))
    ds = _chunked(ds).assign_attrs(record.attrs)
    missing = np.maximum(ds.sizes["time"] - root[N_DONE][...], 0)
    ds.attrs["missing_fraction"] = fraction = float(missing.mean() / ds.sizes["time"])
    if fraction:
        warnings.warn(
            f"{url} is unfinished: {missing.sum():,} samples ({100 * fraction:.3g}%), in "
            f"{np.count_nonzero(missing)} of {missing.size} chains, are missing and read as NaN. "
            "Run the call to generate again to finish it.",
            stacklevel=3,
        )
    return ds


def _misfits(url: str, root: Any, settings: Settings) -> list[str]:
    """Added variables that an extension has left behind, with which xarray would open nothing."""
    if root.metadata.consolidated_metadata is None:
        return []
    arrays = {name: sizes_of(array) for name, array in root.arrays()}
    ours = {*settings.coords, *settings.series, *(["spins"] if settings.snapshot_every else [])}
    sizes = {dim: n for name in ours & arrays.keys() for dim, n in arrays[name].items()}
    names = sorted(
        name
        for name in arrays.keys() - ours
        if any(sizes.get(dim, n) != n for dim, n in arrays[name].items())
    )
    if names:
        message = f"{url} has outgrown {', '.join(names)}, which is left out: Zarr can read it"
        warnings.warn(message, stacklevel=4)
    return names


def _taken(ds: xr.Dataset, dim: str, positions: Any) -> xr.Dataset:
    return ds if np.array_equal(positions, range(ds.sizes[dim])) else ds.isel({dim: positions})


def _chunked(ds: xr.Dataset) -> xr.Dataset:
    """In the store's chunks, under new keys: xarray's depend on nothing in a remote store."""
    token = uuid.uuid4().hex
    for name, variable in ds.variables.items():
        if variable.ndim and name not in ds.xindexes:
            chunks = variable.encoding["preferred_chunks"]
            variable.data = variable.chunk(chunks, name=f"open_archive-{name}-{token}").data
    return ds


def locate(
    store: str | os.PathLike[str], storage_options: Mapping[str, Any] | None
) -> tuple[str, dict[str, Any] | None]:
    """A URL or an absolute path, which means the same to every worker, and its options."""
    if not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be a path or a URL, not {type(store).__name__}")
    url = local_path(os.fspath(store))
    if not url:
        raise ValueError("store must be a path or a URL, but is empty")
    if "://" in url:
        return url.rstrip("/"), dict(storage_options) if storage_options else None
    if "::" in url:
        raise ValueError(f"Zarr would read the '::' in {url} as a chain of URLs: rename it")
    if storage_options:
        raise ValueError(f"storage_options are for URLs, but {url} is a local path")
    return os.path.abspath(os.path.expanduser(url)), None


def local_path(url: str) -> str:
    """The path that a ``file://`` URL stands for. Anything else is returned as it is."""
    if not (match := re.fullmatch(r"file://(?:localhost(?=/))?(.*)", url, re.I | re.S)):
        return url
    path = match[1]
    if os.path.exists(path) or not path.startswith("/"):  # as fsspec reads it, with % as it is
        return path
    from urllib.request import url2pathname  # slow to import

    return url2pathname(path)
