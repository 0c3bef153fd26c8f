"""HDF5. Each known layout is a module here, and in other files every dataset is a series."""

from dataclasses import replace
from typing import Any, BinaryIO

from xerr._readers.formats.arrays import to_table
from xerr._readers.formats.hdf5 import arviz, datasets, emcee, h5md
from xerr._readers.names import is_time
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table, renamed


def recognises(source: Source, start: bytes) -> bool:
    return start.startswith(b"\x89HDF\r\n\x1a\n")


def read(source: Source, file: BinaryIO, options: Options) -> Table:
    try:
        import h5py
    except ImportError:
        raise ImportError(f"{source.path} is HDF5, which needs: pip install 'xerr[hdf5]'") from None
    try:
        with h5py.File(file) as root:
            if layout := find_layout(root):
                if options.axis is not None:
                    raise source.error(None, "says which axis is time, so axis= does not apply.")
                table = layout.read(source, root, options)
            else:
                table = _read_plain(source, root, options)
    except OSError as error:
        raise source.error(None, f"is binary, and cannot be read as HDF5 ({error}).") from None
    return renamed(source, table, options.names)


def find_layout(root: Any) -> Any:
    return next((layout for layout in (emcee, h5md, arviz) if layout.recognises(root)), None)


def _read_plain(source: Source, root: Any, options: Options) -> Table:
    """Name each dataset by its path. In NetCDF, the names of the dims may tell which is time."""
    found = datasets.everywhere(root)
    dims = {name: datasets.dims(item) for name, item in found.items()}
    axes = {
        name: axis
        for name, own in dims.items()
        for axis, dim in enumerate(own)
        if is_time(dim) or dim == "draw"
    }
    if axes:
        axes = {name: axes.get(name, 0) for name in found if name in axes or not any(dims[name])}
    else:  # the labels along a dim are no series
        found = {name: item for name, item in found.items() if not item.is_scale}
    table = to_table(
        source, found, options, axes, lambda names: datasets.load(source, [found[n] for n in names])
    )
    units = {name: datasets.units(item) for name, item in found.items()}
    table = table.with_columns([replace(c, attrs=units.get(c.label, {})) for c in table.columns])
    if all(name in found and found[name].is_scale for name in table.labels):
        raise source.error(None, "holds only coordinates along its time. Open it with xarray.")
    return table
