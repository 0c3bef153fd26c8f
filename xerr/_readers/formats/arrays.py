"""Named arrays with the samples along their first axis, for the binary formats."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xerr._readers.names import variable_names
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, renamed


def to_table(source: Source, arrays: Mapping[str, Any], options: Options) -> Table:
    """The longest arrays are the series. Of the others, only shape and dtype are read."""
    if options.table not in (None, "all", 0, -1):
        raise source.error(None, f"there is no table={options.table}, but only one.")
    usable = {name: a for name, a in arrays.items() if a.shape and _holds_numbers(a.dtype)}
    if not (length := max((array.shape[0] for array in usable.values()), default=0)):
        raise source.error(None, "holds no array of real numbers.")
    series = {name: array for name, array in usable.items() if array.shape[0] == length}
    if others := [name for name, array in arrays.items() if array.shape and name not in series]:
        source.warn(None, f"left out {others}, which are not {length} rows of real numbers.")
    columns = [c for name, array in series.items() for c in _columns(name, np.asarray(array))]
    return renamed(source, Table(columns, np.zeros(length, int)), options.names)


def _holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "biuf" or any(
        _holds_numbers(dtype[name].base) for name in dtype.names or ()
    )


def _columns(name: str, array: np.ndarray) -> Iterator[Column]:
    for field in array.dtype.names or ():
        if _holds_numbers(array.dtype[field].base):
            yield from _columns(f"{name}.{field}" if name else field, array[field])
    if not array.dtype.names:
        stem = variable_names([name], ())[0]
        dims = tuple(f"{stem}_dim{axis}" for axis in range(1, array.ndim))
        yield Column(name, array.astype(float, copy=False), dims)
