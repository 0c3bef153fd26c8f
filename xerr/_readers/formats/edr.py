"""The binary energy file of GROMACS."""

from typing import BinaryIO

import numpy as np

from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, renamed

_MAGIC = (-55555).to_bytes(4, signed=True)


def recognises(source: Source, start: bytes) -> bool:
    is_old = source.path.suffix == ".edr" and start.startswith(b"\0\0")  # without a magic number
    return start.startswith(_MAGIC) or is_old


def read(source: Source, file: BinaryIO, options: Options) -> Table:
    try:
        import pyedr
    except ImportError:
        raise ImportError(f"{source.path} needs: pip install 'xerr[edr]'") from None
    if source.is_compressed or not source.path.is_file():
        raise source.error(None, "is an energy file, which must be decompressed and on disk.")
    try:
        rows, labels, _ = pyedr.read_edr(str(source.path))
        units = pyedr.get_unit_dictionary(str(source.path))
        values = np.array(rows, float).reshape(len(rows), len(labels)).T.copy()
    except (ValueError, EOFError, RuntimeError, AssertionError) as error:
        raise source.error(None, f"the energy file is damaged ({error!r}).") from None
    if not rows:
        raise source.error(None, "holds no frame of energies.")
    columns = [
        Column(label, column, attrs={"units": units[label]} if units.get(label) else {})
        for label, column in zip(labels, values, strict=True)
    ]
    return renamed(source, Table(columns, np.zeros(len(rows), int)), options.names)
