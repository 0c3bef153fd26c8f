"""Laying out, checking and extending an archive. The format is in docs/archive-format.md.

A kill can fall between any two writes, so their order matters, and every step can be repeated.
"""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

import fsspec
import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from xerr.ising._chain import checkpoint_size
from xerr.ising._open import CHECKPOINTS, FORMAT_ATTR, FORMAT_VERSION, check_format, is_laid_out
from xerr.ising._settings import ATTRS, Settings

N_DONE = f"{CHECKPOINTS}/n_done"
WRITER = f"{CHECKPOINTS}/writer"
# Inside an array's folder, where Zarr does not take it for a stray member of a group.
LOCK = f"{WRITER}/lock"


def state_path(L: int) -> str:
    return f"{CHECKPOINTS}/state_L{L}"


@dataclasses.dataclass(frozen=True)
class Archive:
    """The address of an archive. It holds nothing open, so it can travel to any worker."""

    url: str
    options: dict[str, Any] | None = dataclasses.field(repr=False)

    @property
    def folder(self) -> Path | None:
        return None if "://" in self.url else Path(self.url)

    def root(self, mode: Any = "r+", **keywords: Any) -> Any:
        keywords.setdefault("use_consolidated", False)
        return zarr.open_group(
            self.url, mode=mode, zarr_format=3, storage_options=self.options, **keywords
        )

    def stored_settings(self) -> Settings | None:
        """The settings of the run here, or None if the place is free. Anything else is refused."""
        names = self._names()
        if "zarr.json" in names:
            root: Any = zarr.open(self.url, mode="r", storage_options=self.options)
            if FORMAT_ATTR in root.attrs:
                root = self.root("r")
                check_format(self.url, root.attrs)
                stored = root[CHECKPOINTS].attrs.get("settings") if CHECKPOINTS in root else None
                if stored:
                    grid = {name: tuple(stored[name]) for name in ("L", "temperature")}
                    return Settings(**{**stored, **grid, "seed": int(stored["seed"])})
                if names <= {"zarr.json", CHECKPOINTS}:  # killed before the settings were written
                    return None
        elif not names or (names == {CHECKPOINTS} and self._holds_only_lock()):
            return None
        raise FileExistsError(
            f"{self.url} exists and is not an archive that generate wrote: choose another store"
        )

    def _names(self) -> set[str]:
        system, path = fsspec.core.url_to_fs(self.url, **self.options or {})
        system.invalidate_cache()
        if not system.exists(path):
            return set()
        names = {entry.rstrip("/").rpartition("/")[2] for entry in system.ls(path, detail=False)}
        return {name for name in names if not Path(name).match("zarr.*.partial")}

    def _holds_only_lock(self) -> bool:
        if self.folder is None:
            return False
        lock, checkpoints = self.folder / LOCK, self.folder / CHECKPOINTS
        return checkpoints.is_dir() and set(checkpoints.rglob("*")) <= {lock, lock.parent}

    def prepare(self, settings: Settings, n_samples: int, time_chunk: int, *, new: bool) -> None:
        """Create what is missing, and make room for `n_samples`."""
        if new:
            attrs = {FORMAT_ATTR: FORMAT_VERSION, **settings.attrs}
            record = {**dataclasses.asdict(settings), "seed": str(settings.seed)}
            root = self.root("a", attributes=dict(attrs))
            root.attrs.put(attrs)  # a killed call may have left its own
            root.create_group(CHECKPOINTS, attributes={"settings": record})
        root = self.root()
        if is_laid_out(root):
            self._extend(root, settings, n_samples)
        else:
            _create_arrays(root, settings, n_samples, time_chunk)
            self._extend(root, settings, n_samples, shorten=True)
        if self.folder is not None:  # Zarr's temporary files, from writes that were killed
            for leftover in self.folder.rglob(f"*.{'[0-9a-f]' * 32}.partial"):
                leftover.unlink(missing_ok=True)
        # One write shows all the new shapes to readers at once.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            zarr.consolidate_metadata(root.store, root.path)

    def _extend(self, root: Any, settings: Settings, n_samples: int, shorten: bool = False) -> None:
        axis = len(settings.grid)
        if not shorten and n_samples < (length := root["e"].shape[axis]):
            raise ValueError(
                f"{self.url} has n_samples={length}, and generate never shortens an archive: "
                f"ask for at least that many, and select with .isel(time=slice({n_samples}))"
            )
        for name, length in _lengths(settings, n_samples).items():
            array = root[name]
            if array.shape[axis] != length:
                array.resize((*settings.grid, length, *array.shape[axis + 1 :]))


def _lengths(settings: Settings, n_samples: int) -> dict[str, int]:
    """Each variable's length along time or snapshot. ``e`` comes last, and so commits a change."""
    snapshots = {"spins": n_samples // settings.snapshot_every} if settings.snapshot_every else {}
    return {**snapshots, **dict.fromkeys(reversed(settings.series), n_samples)}


def _create_arrays(root: Any, settings: Settings, n_samples: int, time_chunk: int) -> None:
    def require(path: str, sizes: dict[str, int], chunks: Any, dtype: Any, fill: float = 0) -> Any:
        if path in root:
            return root[path]
        return root.create_array(
            path,
            shape=tuple(sizes.values()),
            dimension_names=tuple(sizes),
            chunks=chunks,
            dtype=dtype,
            fill_value=fill,
            compressors=ZstdCodec(level=1, checksum=True),
            attributes=ATTRS.get(path, {}),
        )

    # No chunk spans two chains, so no two tasks ever write to the same one.
    grid = dict(zip(settings.coords, settings.grid, strict=True))
    single = (1,) * len(grid)
    require(WRITER, {"writer_id": 1}, (1,), np.int64)
    require(N_DONE, grid, single, np.int64)
    for L in settings.L:
        size = checkpoint_size(L**settings.ndim)
        sizes = {dim: n for dim, n in grid.items() if dim != "L"} | {f"byte_L{L}": size}
        require(state_path(L), sizes, (*single[1:], size), np.uint8)
    for name, values in settings.coords.items():
        require(name, {name: len(values)}, values.shape, values.dtype)[:] = values
    for name, length in _lengths(settings, n_samples).items():
        if name == "spins":
            lattice = settings.snapshot_sizes
            chunks = (*single, settings.snapshots_per_chunk, *lattice.values())
            require(name, {**grid, "snapshot": length, **lattice}, chunks, np.float32, np.nan)
        else:
            require(name, {**grid, "time": length}, (*single, time_chunk), np.float64, np.nan)
