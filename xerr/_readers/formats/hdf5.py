"""HDF5: every dataset in every group, named by its path."""

from dataclasses import replace
from typing import Any, BinaryIO

from xerr._readers.formats.arrays import to_table
from xerr._readers.limits import check_size
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table


def recognises(source: Source, start: bytes) -> bool:
    return start.startswith(b"\x89HDF\r\n\x1a\n")


def read(source: Source, file: BinaryIO, options: Options) -> Table:
    try:
        import h5py
    except ImportError:
        raise ImportError(f"{source.path} is HDF5, which needs: pip install 'xerr[hdf5]'") from None
    datasets = {}

    def note(name: str, item: Any) -> None:
        # A dataset may stand for the content of other files, which were not asked for.
        if isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual:
            datasets[name] = item

    try:
        with h5py.File(file) as root:
            root.visititems(note)
            size = sum(dataset.nbytes for dataset in datasets.values() if dataset.shape)
            check_size(source.path, size, source.path.stat().st_size)
            units = {name: _units(dataset.attrs) for name, dataset in datasets.items()}
            table = to_table(source, datasets, options)
    except OSError as error:
        raise source.error(None, f"is binary, and cannot be read as HDF5 ({error}).") from None
    return table.with_columns([replace(c, attrs=units.get(c.label, {})) for c in table.columns])


def _units(attrs: Any) -> dict[str, str]:
    units = attrs.get("units", attrs.get("unit"))
    units = units.decode(errors="replace") if isinstance(units, bytes) else units
    return {"units": units} if isinstance(units, str) else {}
