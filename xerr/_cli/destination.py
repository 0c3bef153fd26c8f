"""A path to write: checked before any work is done, and replaced only by a finished file."""

import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from xerr._cli.stores import ZARR_MARKS
from xerr.ising._record import CHECKPOINTS, FORMAT_ATTR

_METADATA = {*ZARR_MARKS, ".zarray", ".zattrs", ".zmetadata"}
_CLUTTER = {".DS_Store", "Thumbs.db"}


class Destination:
    def __init__(
        self, given: str, suffixes: Collection[str], inputs: Sequence[Path], overwrite: bool
    ) -> None:
        if "://" in given:
            raise ValueError(f"{given} is a URL, but output goes to a local path.")
        self.given, self.overwrite = given, overwrite
        self.suffix = Path(given).suffix.lower()
        if self.suffix not in suffixes:
            raise ValueError(f"{given} must end in one of {', '.join(suffixes)}, for its format.")
        self.path = Path(given).expanduser().resolve()
        for source in inputs:
            if _is_within(source.resolve(), self.path) or _is_within(self.path, source):
                raise ValueError(f"Writing {given} would change the input {source}.")
        self._check_replaceable()
        self._scratch().rmdir()

    def write(self, writer: Callable[[Path], object]) -> None:
        """Write beside the destination, and then move into place."""
        scratch = self._scratch()
        new, old = scratch / f"new{self.suffix}", scratch / "old"
        try:
            writer(new)
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        try:
            self._check_replaceable()  # again, as the work may have taken hours
            if self.path.is_dir():  # a folder cannot be replaced in one step
                self.path.rename(old)
            elif self.path.exists():
                shutil.copymode(self.path, new)
            os.replace(new, self.path)
        except OSError as error:
            raise OSError(f"{error} The new output is kept as {new}") from error
        finally:
            if old.exists() and not self.path.exists():
                old.rename(self.path)
        shutil.rmtree(scratch, ignore_errors=True)

    def _scratch(self) -> Path:
        if not self.path.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "No such folder", str(self.path.parent))
        try:
            return Path(tempfile.mkdtemp(prefix=".xerr-", dir=self.path.parent))
        except OSError as error:
            raise OSError(f"Cannot write {self.given}: {error.strerror}") from error

    def _check_replaceable(self) -> None:
        if not self.path.exists():
            return
        if self.suffix != ".zarr":
            if not self.path.is_file():
                raise FileExistsError(f"{self.given} is not a file, and is never replaced.")
        elif not _is_only_zarr(self.path):
            raise FileExistsError(f"{self.given} is not just a Zarr store, and is never replaced.")
        elif _is_archive(self.path):
            raise FileExistsError(f"{self.given} is an Ising archive, and is never replaced.")
        if not self.overwrite:
            raise FileExistsError(f"{self.given} exists. Pass --overwrite to replace it.")
        if not os.access(self.path, os.W_OK):
            raise PermissionError(f"{self.given} is read-only.")


def _is_within(path: Path, other: Path) -> bool:
    """By identity, as links and file systems that ignore case give one file many names."""
    return other.exists() and any(p.exists() and p.samefile(other) for p in (path, *path.parents))


def _is_only_zarr(folder: Path) -> bool:
    """A store, at the top of which nobody keeps other files."""
    return any((folder / mark).is_file() for mark in ZARR_MARKS) and all(
        entry.name in _METADATA | _CLUTTER or any((entry / name).is_file() for name in _METADATA)
        for entry in folder.iterdir()
    )


def _is_archive(folder: Path) -> bool:
    if (folder / CHECKPOINTS / "n_done").is_dir():  # its attributes may have been replaced
        return True
    metadata = folder / "zarr.json"
    return metadata.is_file() and f'"{FORMAT_ATTR}"'.encode() in metadata.read_bytes()
