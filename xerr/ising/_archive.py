"""Creating an archive, and changing its shape. The format is in docs/archive-format.md.

A kill can fall between any two writes, so their order matters, and every step can be repeated.
"""

import contextlib
import dataclasses
import fnmatch
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import fsspec
import zarr
from zarr.core.sync import sync

from xerr.ising import _layout
from xerr.ising._changes import planned
from xerr.ising._record import CHECKPOINTS, FORMAT_ATTR, WRITER, Record, is_laid_out
from xerr.ising._settings import Settings
from xerr.ising._stores import open_store

# Inside an array's folder, where Zarr does not take it for a stray member of a group.
LOCK = f"{WRITER}/lock"
# What a killed write leaves, and what file managers put in any folder that they show.
_CLUTTER = ("zarr.*.partial", ".DS_Store", "._*", "Thumbs.db", "desktop.ini", ".directory")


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
        store = open_store(self.url, self.options, read_only=mode == "r")
        return zarr.open_group(store, mode=mode, zarr_format=3, **keywords)

    def record(self) -> Record | None:
        """That of the run here, or None if the place is free. Anything else is refused."""
        names = self._names()
        if "zarr.json" in names:
            with contextlib.suppress(zarr.errors.ContainsArrayError):
                root = self.root("r")
                if record := Record.read(self.url, root):
                    return record
                if FORMAT_ATTR in root.attrs and names <= {"zarr.json", CHECKPOINTS}:
                    return None  # killed before the record was written
        elif not names or (names == {CHECKPOINTS} and self._holds_only_lock()):
            return None
        raise FileExistsError(
            f"{self.url} exists and is not an archive that generate wrote: choose another store"
        )

    def _names(self, inside: str = "") -> set[str]:
        system, path = fsspec.core.url_to_fs(self.url, **self.options or {})
        system.invalidate_cache()
        path = f"{path}/{inside}".rstrip("/") or "/"
        if not system.exists(path):
            return set()
        entries = set(system.ls(path, detail=False)) - {f"{path}/"}  # S3's marker of a folder
        system.invalidate_cache()  # the user's own calls share this listing, and it will change
        names = {entry.rstrip("/").rpartition("/")[2] for entry in entries}
        return {name for name in names if not _is_clutter(name)}

    def _holds_only_lock(self) -> bool:
        if self.folder is None:
            return False
        lock, checkpoints = self.folder / LOCK, self.folder / CHECKPOINTS
        found = {path for path in checkpoints.rglob("*") if not _is_clutter(path.name)}
        return checkpoints.is_dir() and found <= {lock, lock.parent}

    def admit(self, given: Settings, n_samples: int) -> None:
        """Refuse a call that does not fit. Otherwise, create as much as a claim needs."""
        if record := self.record():
            with _quiet():
                planned(self.url, self.root("r"), record, given, n_samples)
        else:
            record = Record.new(given)
            root = self.root("a", attributes=dict(record.attrs))
            root.attrs.put(record.attrs)  # a killed call may have left its own
            root.create_group(CHECKPOINTS, attributes=record.as_attrs())
        writer = _layout.shaped(self.root(), WRITER, _layout.WRITER_LAYOUT, given)
        if writer is not None:
            _layout.commit(writer)

    def prepare(
        self, given: Settings, n_samples: int, time_chunk: int, check_claim: Callable[[], None]
    ) -> Settings:
        """Make room for the `given` grid and `n_samples`. Return the settings as stored."""
        root = self.root()
        old = Record.read(self.url, root)  # again: it may have changed until the claim
        assert old is not None
        with _quiet():
            new = planned(self.url, root, old, given, n_samples)
            if new.settings != old.settings:  # first finish any change that was killed
                length = root["e"].shape[-1] if is_laid_out(root) else n_samples
                self._shape(root, old, length, time_chunk, check_claim)
            group = root[CHECKPOINTS]
            if new != old or "attributes" not in group.attrs:
                check_claim()
                group.update_attributes(new.as_attrs())
            self._shape(root, new, n_samples, time_chunk, check_claim)
        if self.folder is not None:  # temporary files, from writes that were killed
            for leftover in self.folder.rglob(f"*.{'[0-9a-f]' * 32}.partial"):
                leftover.unlink(missing_ok=True)
        return new.settings

    def _shape(
        self, root: Any, record: Record, n_samples: int, time_chunk: int, check: Callable[[], None]
    ) -> None:
        layouts = _layout.layouts(record.settings, n_samples, time_chunk)
        coords = record.settings.coords
        if not is_laid_out(root):  # a killed call may have left labels unwritten
            for name in filter(root.__contains__, coords):
                root[name][:] = coords[name][: root[name].shape[0]]
        for path, layout in layouts.items():
            if (array := _layout.shaped(root, path, layout, record.settings)) is not None:
                check()
                _layout.commit(array)
        check()
        # One write shows all the new shapes to readers at once.
        shown = zarr.consolidate_metadata(root.store, root.path, zarr_format=3)
        if any(shown.attrs.get(name) != value for name, value in record.attrs.items()):
            shown.update_attributes(record.attrs)
        for path in layouts if record.grown else ():
            for name in self._names(path):
                if _layout.is_old_chunks(shown[path], name):
                    check()
                    sync(root.store.delete_dir(f"{path}/{name}"))


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        yield


def _is_clutter(name: str) -> bool:
    return any(fnmatch.fnmatch(name, pattern) for pattern in _CLUTTER)
