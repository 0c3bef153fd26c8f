"""Opening an archive, and telling it from other Zarr stores."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

FORMAT_ATTR = "xerr_archive_format"
FORMAT_VERSION = 1
CHECKPOINTS = "checkpoints"


def open_archive(
    store: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Open an archive written by `xerr.ising.generate`, lazily.

    This is `xarray.open_zarr`, after checking the archive's format and whether it is finished.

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
    import zarr

    url, options = locate(store, storage_options)
    try:
        root: Any = zarr.open(url, mode="r", storage_options=options)
    except (FileNotFoundError, NotADirectoryError) as error:
        raise FileNotFoundError(f"there is no archive at {url}") from error
    if FORMAT_ATTR not in root.attrs:
        raise ValueError(f"{url} is not an xerr archive: open it with xarray.open_zarr")
    check_format(url, root.attrs)
    consolidated = root.metadata.consolidated_metadata is not None
    if not consolidated and not is_laid_out(root):
        raise ValueError(f"{url} holds no samples yet: run the call to generate again")

    ds: xr.Dataset = xr.open_zarr(url, storage_options=options, consolidated=consolidated)
    record: Any = root.get(f"{CHECKPOINTS}/n_done")
    if record is None:  # a copy saved by xarray keeps the attributes, but not the record
        return ds
    missing = np.maximum(ds.sizes["time"] - record[...], 0)
    ds.attrs["missing_fraction"] = fraction = float(missing.mean() / ds.sizes["time"])
    if fraction:
        warnings.warn(
            f"{url} is unfinished: {missing.sum():,} samples ({100 * fraction:.3g}%), in "
            f"{np.count_nonzero(missing)} of {missing.size} chains, are missing and read as NaN. "
            "Run the call to generate again to finish it.",
            stacklevel=2,
        )
    return ds


def locate(
    store: str | os.PathLike[str], storage_options: Mapping[str, Any] | None
) -> tuple[str, dict[str, Any] | None]:
    """A URL or an absolute path, which means the same to every worker, and its options."""
    if not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be a path or a URL, not {type(store).__name__}")
    url = os.fspath(store).removeprefix("file://")
    if not url:
        raise ValueError("store must be a path or a URL, but is empty")
    if "://" in url:
        return url.rstrip("/"), dict(storage_options) if storage_options else None
    if "::" in url:
        raise ValueError(f"Zarr would read the '::' in {url} as a chain of URLs: rename it")
    if storage_options:
        raise ValueError(f"storage_options are for URLs, but {url} is a local path")
    return os.path.abspath(os.path.expanduser(url)), None


def check_format(url: str, attrs: Mapping[str, Any]) -> None:
    if attrs[FORMAT_ATTR] != FORMAT_VERSION:
        raise ValueError(
            f"{url} has archive format {attrs[FORMAT_ATTR]!r}, and this version of xerr knows "
            f"only format {FORMAT_VERSION}: upgrade xerr"
        )


def is_laid_out(root: Any) -> bool:
    """Whether every array exists: ``e`` is created last."""
    return "e" in root
