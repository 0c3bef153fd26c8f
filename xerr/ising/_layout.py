"""The arrays of an archive, and how each is brought to its shape without harm to a reader.

An array's chunks are written first and its metadata last, so a kill leaves it as it was.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from xerr.ising._chain import checkpoint_size
from xerr.ising._record import CHECKPOINTS, N_DONE, WRITER, sizes_of
from xerr.ising._settings import ATTRS, MAX_COUNT, Settings

_GRID = ("L", "temperature", "chain")
_ENDLESS = ("time", "snapshot")


class Layout(NamedTuple):
    sizes: dict[str, int]
    chunks: tuple[int, ...]
    dtype: Any
    fill: float = 0


WRITER_LAYOUT = Layout({"writer_id": 1}, (1,), np.int64)


def state_path(L: int) -> str:
    return f"{CHECKPOINTS}/state_L{L}"


def layouts(settings: Settings, n_samples: int, time_chunk: int = 1) -> dict[str, Layout]:
    """Every array, in the order of their writing. ``e`` comes last, and so commits a change."""
    # No chunk spans two chains, so no two tasks ever write to the same one.
    grid = dict(zip(settings.coords, settings.grid, strict=True))
    single = (1,) * len(grid)
    arrays = {WRITER: WRITER_LAYOUT, N_DONE: Layout(grid, single, np.int64)}
    for L in settings.L:
        size = checkpoint_size(L**settings.ndim)
        sizes = {dim: n for dim, n in grid.items() if dim != "L"} | {f"byte_L{L}": size}
        arrays[state_path(L)] = Layout(sizes, (*single[1:], size), np.uint8)
    for name, values in settings.coords.items():
        arrays[name] = Layout({name: len(values)}, values.shape, values.dtype)
    if settings.snapshot_every:
        lattice = settings.snapshot_sizes
        sizes = {**grid, "snapshot": n_samples // settings.snapshot_every, **lattice}
        chunks = (*single, settings.snapshots_per_chunk, *lattice.values())
        arrays["spins"] = Layout(sizes, chunks, np.float32, np.nan)
    for name in reversed(settings.series):
        arrays[name] = Layout(grid | {"time": n_samples}, (*single, time_chunk), np.float64, np.nan)
    return arrays


def unbounded(array: Any) -> Any:
    """With no end in time, so that samples beyond the end are seen, and never overwritten."""
    shape = [2 * MAX_COUNT if dim in _ENDLESS else n for dim, n in sizes_of(array).items()]
    return _changed(array, shape=shape)


def shaped(root: Any, path: str, layout: Layout, settings: Settings) -> Any:
    """The array as it should be, with its chunks in place, for `commit`. None if it is so."""
    old = root.get(path)
    if old is None:
        new = _blank(root, path, layout)
    elif sizes_of(old) == layout.sizes:
        return None
    elif old.ndim == len(layout.sizes) and (path != "spins" or old.shape[-1] == max(settings.L)):
        new = _changed(old, shape=tuple(layout.sizes.values()))  # no chunk is touched
    else:
        new = _copied(root, old, layout, settings)
    if path in _GRID:
        kept = 0 if old is None else old.shape[0]
        new[kept:] = settings.coords[path][kept:]
    return new


def commit(array: Any) -> None:
    array.update_attributes({})  # saves all of the metadata


def is_old_chunks(array: Any, name: str) -> bool:
    """Whether this entry of an array's folder is one that `_copied` has left behind."""
    return name.isdecimal() if _has_default_keys(array) else name == "c"


def _blank(root: Any, path: str, layout: Layout) -> Any:
    template = zarr.create_array(
        {},
        shape=tuple(layout.sizes.values()),
        dimension_names=tuple(layout.sizes),
        chunks=layout.chunks,
        dtype=layout.dtype,
        fill_value=layout.fill,
        compressors=ZstdCodec(level=1, checksum=True),
        attributes=dict(ATTRS.get(path, {})),
        zarr_format=3,
    )
    return zarr.Array.from_dict(root.store_path / path, template.metadata.to_dict())


def _changed(array: Any, **metadata: Any) -> Any:
    """The same chunks under other metadata, which are not saved."""
    return zarr.Array.from_dict(array.store_path, array.metadata.to_dict() | metadata)


def _has_default_keys(array: Any) -> bool:
    return bool(array.metadata.chunk_key_encoding.name == "default")


def _copied(root: Any, old: Any, layout: Layout, settings: Settings) -> Any:
    """Into chunks with a dim for chains, or room for a larger lattice.

    Zarr has two ways to name chunks, ``c/0/1`` and ``0/1``. The copy takes the one not in use,
    so that both stand side by side until the readers have been switched over. It only fills gaps,
    as a call that has taken over may be further on.
    """
    if "time" in layout.sizes:
        layout = layout._replace(chunks=(*layout.chunks[:-1], old.chunks[-1]))
    keys = {"name": "v2" if _has_default_keys(old) else "default"}
    new = _changed(
        _blank(root, old.path, layout),
        chunk_key_encoding={**keys, "configuration": {"separator": "/"}},
        attributes=dict(old.attrs),
    )
    source, target, n_done = unbounded(old), unbounded(new), root[N_DONE]
    grid = [n for dim, n in sizes_of(old).items() if dim in _GRID]
    for position in np.ndindex(*grid):
        moved = (*position, *[0] * (new.ndim - old.ndim))
        if old.path.startswith(CHECKPOINTS):
            if (values := source[position]).any() and not target[moved].any():
                target[moved] = values
            continue
        known = n_done[moved] // (settings.snapshot_every if old.path == "spins" else 1)
        corner = [slice(side) for side in old.shape[len(grid) + 1 :]]
        for steps, values in _pieces(source, position, new.chunks[len(moved)], known):
            there = target[*moved, steps, *corner]
            if (np.isnan(there) & ~np.isnan(values)).any():
                target[*moved, steps, *corner] = np.fmax(there, values)
    return new


def _pieces(array: Any, position: Any, length: int, known: int) -> Iterator[tuple[slice, Any]]:
    """All that a chain has stored, which may be more than the `known` steps of its record."""
    for start in itertools.count(0, length):
        values = array[*position, start : start + length]
        if start >= known and np.isnan(values).all():
            return
        yield slice(start, start + length), values
