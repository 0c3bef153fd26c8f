"""NumPy's `.npy` and `.npz`. Pickled objects are never loaded."""

import zipfile
import zlib
from typing import BinaryIO

import numpy as np

from xerr._readers.formats.arrays import to_table
from xerr._readers.limits import check_size
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, renamed


def recognises(source: Source, start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY") or (
        start.startswith(b"PK\3\4") and b".npy" in start[:300]
    )


def read(source: Source, file: BinaryIO, options: Options) -> Table:
    if zipfile.is_zipfile(file):
        size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check_size(source.path, size, source.path.stat().st_size)
    file.seek(0)
    try:
        content = np.load(file, allow_pickle=False)
        if not isinstance(content, np.ndarray):
            content = {name: np.asarray(array) for name, array in content.items()}
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise source.error(None, f"is damaged, or holds Python objects ({error}).") from None
    table = to_table(source, content if isinstance(content, dict) else {"": content}, options)
    if not isinstance(content, dict) and content.ndim == 2 and not content.dtype.names:
        table = table.with_columns([Column("", c.copy()) for c in table.columns[0].values.T])
    return renamed(source, table, options.names)
