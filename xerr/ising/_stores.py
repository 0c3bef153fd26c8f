"""Zarr's stores, with what an archive needs of them: writes that last, and none that come late."""

import asyncio
import contextlib
import errno
import itertools
import os
import time
import uuid
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from zarr.storage import FsspecStore, LocalStore

# Whether a local write waits for the disk. benchmarks/ising_sync.py measures what that costs.
SYNC = True

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_DELETES = 64  # requests at a time


class ConflictError(RuntimeError):
    """Someone else changed an object between our read of it and our write."""


def open_store(url: str, options: dict[str, Any] | None, *, read_only: bool) -> Any:
    if "://" not in url:
        return Folder(url, read_only=read_only)
    return Bucket.from_url(url, storage_options=options, read_only=read_only)


class Folder(LocalStore):
    """A write is on the disk when it returns, so a power cut keeps writes in their order."""

    async def get(self, key: str, *args: Any, **keywords: Any) -> Any:
        for pause in _PAUSES:  # Windows cannot open a file while it is being replaced
            with contextlib.suppress(PermissionError):
                return await super().get(key, *args, **keywords)
            await asyncio.sleep(pause)
        return await super().get(key, *args, **keywords)

    async def set(self, key: str, value: Any) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        # Zarr's own needs hard links, which exFAT and many FUSE mounts lack.
        if not await self.exists(key):
            await self.set(key, value)

    def set_sync(self, key: str, value: Any) -> None:
        self._check_writable()
        path = self.root / key
        make_folder(path.parent)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                file.write(value.as_numpy_array())
                file.flush()
                _sync(file.fileno())  # first, or a cut could empty a chunk of finished samples
            _patiently(lambda: os.replace(partial, path))
        except OSError:
            partial.unlink(missing_ok=True)
            raise
        _sync_folder(path.parent)
        # This time is all that xarray.open_zarr puts into Dask's keys of what the store holds.
        with contextlib.suppress(OSError):
            os.utime(self.root)


def make_folder(folder: Path) -> None:
    new = list(itertools.takewhile(lambda path: not path.is_dir(), (folder, *folder.parents)))
    folder.mkdir(parents=True, exist_ok=True)
    for path in new:  # afterwards, so that a journal commits them all at once
        _sync_folder(path.parent)


def _patiently(replace: Callable[[], None]) -> None:
    for pause in _PAUSES:  # Windows cannot replace a file while anyone is reading it
        with contextlib.suppress(PermissionError):
            return replace()
        time.sleep(pause)
    return replace()


def _sync(descriptor: int) -> None:
    try:
        if SYNC:
            os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # not on this system
            raise


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(PermissionError):  # Windows does not open folders
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


class Bucket(FsspecStore):
    """On S3, a write that follows a read of its object lands only if that has not changed since.

    No check of our own could do this, as a request may stall for any time after it has left.
    """

    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        self._conditional = "s3" in self.fs.protocol and not self.read_only
        self._read: dict[str, dict[str, str]] = {}

    async def get(self, key: str, *args: Any, **keywords: Any) -> Any:
        if self._conditional:
            self._read[key] = await self._unchanged(key)
        return await super().get(key, *args, **keywords)

    async def set(self, key: str, value: Any, *args: Any) -> None:
        if condition := self._read.pop(key, None):
            try:
                # In one request, however large: an upload in parts takes no condition here.
                await self.fs._pipe_file(self._path(key), value.to_bytes(), 2**31, **condition)
                return
            except Exception as error:
                status = _status(error)
                if status == 409 or await self._unchanged(key) != condition:
                    message = f"another call to generate has changed {self._path(key)}"
                    raise ConflictError(message) from error
                if status not in (400, 412, 501):
                    raise
                self._conditional = False  # the condition holds, but is not understood
        await super().set(key, value, *args)

    # Zarr deletes through fsspec's `rm`, which reads a path as a pattern: "L[8].zarr" would
    # stand for "L8.zarr". `rm_file` and `find` take a path as it is.
    async def delete(self, key: str) -> None:
        self._check_writable()
        with contextlib.suppress(FileNotFoundError):
            await self.fs._rm_file(self._path(key))

    async def delete_dir(self, prefix: str) -> None:
        self.fs.invalidate_cache()
        keys = [key async for key in self.list_prefix(prefix and f"{prefix.rstrip('/')}/")]
        for batch in range(0, len(keys), _DELETES):
            await asyncio.gather(*map(self.delete, keys[batch : batch + _DELETES]))

    async def clear(self) -> None:
        await self.delete_dir("")

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        self.fs.invalidate_cache()  # other processes write here too
        async for name in super().list_dir(prefix):
            if name:  # a folder's marker, which Zarr would take for a group inside itself
                yield name

    def _path(self, key: str) -> str:
        return f"{self.path}/{key}"

    async def _unchanged(self, key: str) -> dict[str, str]:
        """The condition that the object is still as it is now."""
        try:
            tag = (await self.fs._info(self._path(key), refresh=True)).get("ETag")
        except FileNotFoundError:
            return {"IfNoneMatch": "*"}
        return {"IfMatch": tag} if tag else {}


def _status(error: Exception) -> int | None:
    if type(error).__name__ == "ParamValidationError":  # a botocore from before conditions
        return 400
    response = getattr(error.__cause__, "response", None) or {}
    return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
