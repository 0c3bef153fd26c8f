"""Make a table of the arrays in a binary file, and decide which of their axes is time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from xerr._readers.names import is_counter, is_time, variable_names
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table

# An axis with fewer than _FEW entries is not taken for time if another is _FAR times as long.
_FEW, _FAR = 100, 10


def to_table(
    source: Source,
    arrays: Mapping[str, Any],
    options: Options,
    named_axes: Mapping[str, int] | None = None,
    load: Callable[[list[str]], Sequence[np.ndarray]] | None = None,
) -> Table:
    """Read the arrays that are longest in time. The others are not loaded.

    `named_axes` gives the axis of time in each series, if the file itself names it.
    """
    if options.table not in (None, "all", 0, -1):
        raise source.error(None, f"there is no table={options.table}. The file holds only one.")
    shapes = {
        n: a.shape for n, a in arrays.items() if a.shape and a.size and holds_numbers(a.dtype)
    }
    if named_axes and options.axis is None:
        axes = {name: axis for name, axis in named_axes.items() if name in shapes}
    else:
        axes = _time_axes(source, shapes, options.axis or 0)
    if not (length := max((shapes[name][axis] for name, axis in axes.items()), default=0)):
        raise source.error(None, "holds no array of real numbers.")
    series = [name for name, axis in axes.items() if shapes[name][axis] == length]
    if options.axis is None and not named_axes:
        _check_first_axis(source, shapes, series, length)
    if others := [name for name, array in arrays.items() if array.shape and name not in series]:
        source.warn(None, f"left out {others}, which are not {length} samples of real numbers.")

    loaded = load(series) if load else [arrays[name] for name in series]
    found = [c for n, a in zip(series, loaded, strict=True) for c in columns(n, a, axes[n])]
    _warn_of_unwritten(source, found)
    return Table(found, np.zeros(length, int))


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "biuf" or any(holds_numbers(dtype[n].base) for n in dtype.names or ())


def columns(name: str, array: np.ndarray, axis: int = 0) -> Iterator[Column]:
    """One column for a plain array, or one for each field of a structured array."""
    for field in array.dtype.names or ():
        if holds_numbers(array.dtype[field].base):
            yield from columns(f"{name}.{field}" if name else field, array[field], axis)
    if not array.dtype.names:
        stem = variable_names([name], ())[0]
        dims = tuple(f"{stem}_dim{other}" for other in range(array.ndim) if other != axis)
        yield Column(name, np.moveaxis(array, axis, 0).astype(float, copy=False), dims)


def _time_axes(source: Source, shapes: Mapping[str, tuple[int, ...]], axis: int) -> dict[str, int]:
    """An array with a single axis, such as that of the times, has no other to choose."""
    axes = {n: axis % len(s) for n, s in shapes.items() if -len(s) <= axis < len(s)}
    if shapes and not axes:
        raise source.error(None, f"has no array with axis={axis}. The shapes are {_list(shapes)}.")
    return {name: axes.get(name, 0) for name, s in shapes.items() if name in axes or len(s) == 1}


def _check_first_axis(
    source: Source, shapes: Mapping[str, tuple[int, ...]], series: list[str], length: int
) -> None:
    """Object if the first axis is probably not time, as in an array of (walker, step)."""
    stems = {name: name.rpartition("/")[2] for name in series}
    clocks = [n for n, s in stems.items() if not shapes[n][1:] and (is_time(s) or is_counter(s))]
    for name, shape in shapes.items():
        if name not in series and length in shape[1:]:
            axis, is_wrong = shape.index(length, 1), clocks == series
        elif (
            name in series and not clocks and max(shape) > min(_FAR * length - 1, max(length, _FEW))
        ):
            axis, is_wrong = int(np.argmax(shape)), length < _FEW and max(shape) >= _FAR * length
        else:
            continue
        message = (
            f"{repr(name) if name else 'the array'} has the shape {shape}, so its first axis may "
            f"not be time. If it holds {shape[axis]} samples, pass axis={axis}."
        )
        if name in series:
            message += f" If it holds only {length}, pass axis=0."
        if is_wrong:
            raise source.error(None, message)
        source.warn(None, message)
        return


def _warn_of_unwritten(source: Source, found: list[Column]) -> None:
    """A program that reserves an array and stops early leaves zeros at its end."""
    if any(column.values[-2:].any() for column in found):
        return
    is_filled = np.any([c.values.any(axis=tuple(range(1, c.values.ndim))) for c in found], axis=0)
    n = len(np.trim_zeros(is_filled, "b"))
    if n > 1 and is_filled[1:n].all():
        source.warn(
            None,
            f"only the first {n} of the {len(is_filled)} samples hold anything but zeros. If the "
            "rest were never written, remove them, since they were read as data.",
        )


def _list(shapes: Mapping[str, tuple[int, ...]]) -> str:
    return ", ".join(map(str, dict.fromkeys(shapes.values())))
