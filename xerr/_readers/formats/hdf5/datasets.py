"""Find and load the datasets of an HDF5 file, including those that NetCDF wrote."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xerr._readers.limits import check_size
from xerr._readers.source import Source

_ENCODING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def groups(root: Any) -> list[Any]:
    return [root, *(item for item in _items(root) if hasattr(item, "keys"))]


def everywhere(root: Any) -> dict[str, Any]:
    """All datasets by their paths. One that is linked under several names comes once."""
    return {item.name[1:]: item for item in _items(root) if _holds_data(item)}


def within(group: Any) -> dict[str, Any]:
    """The datasets of one group, including those that are links within the file."""
    import h5py

    names = [n for n in group if not isinstance(group.get(n, getlink=True), h5py.ExternalLink)]
    return {name: item for name in names if _holds_data(item := group.get(name))}


def _items(root: Any) -> list[Any]:
    found: list[Any] = []
    root.visititems(lambda _, item: found.append(item))
    return found


def _holds_data(item: Any) -> bool:
    import h5py

    return (
        isinstance(item, h5py.Dataset)
        and not (item.external or item.is_virtual)  # these stand for other files
        and "not a netCDF variable" not in text(item.attrs.get("NAME"))  # a dim without labels
    )


def dims(dataset: Any) -> list[str]:
    """The name of each axis, or "" where it has none."""
    paths = [axis[0].name if len(axis) else "" for axis in dataset.dims] if dataset.shape else []
    if dataset.is_scale and len(paths) == 1:
        paths = [dataset.name]
    return [path.rpartition("/")[2] for path in paths]


def load(source: Source, datasets: Sequence[Any], length: int | None = None) -> list[np.ndarray]:
    """Read the first `length` rows, with NetCDF's fill values and scale factors applied."""
    size = sum(d.nbytes * min(length or len(d), len(d)) // max(len(d), 1) for d in datasets)
    check_size(source.path, size, source.path.stat().st_size)
    return [_decoded(dataset[:length], dataset.attrs) for dataset in datasets]


def units(*items: Any) -> dict[str, str]:
    """The attribute of the first item that has units."""
    found = (text(item.attrs.get(key)) for item in items for key in ("units", "unit"))
    return {"units": unit} if (unit := next(filter(None, found), "")) else {}


def text(value: Any) -> str:
    """HDF5 stores a string as str or bytes, and sometimes inside an array."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return str(value) if isinstance(value, str) else ""


def _decoded(values: np.ndarray, attrs: Any) -> np.ndarray:
    encoding = {key: attrs[key] for key in _ENCODING if key in attrs}
    if not encoding or values.dtype.kind not in "iuf":
        return values
    encoding = {key: text(value) or np.squeeze(value)[()] for key, value in encoding.items()}
    axes = [str(axis) for axis in range(values.ndim)]
    return xr.decode_cf(xr.Dataset({"values": (axes, values, encoding)}))["values"].to_numpy()
