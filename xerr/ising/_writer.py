"""Being the only writer of an archive, and writing one chain to it."""

import contextlib
import errno
import secrets
import sys
import time
from collections.abc import Iterator
from typing import IO, Any

from xerr.ising._archive import LOCK, Archive
from xerr.ising._chain import Chain, Samples, join, samples_taken
from xerr.ising._layout import state_path, unbounded
from xerr.ising._record import N_DONE, WRITER
from xerr.ising._settings import Point, Settings
from xerr.ising._stores import ConflictError, make_folder

_CONFLICTS = 20


@contextlib.contextmanager
def locked(archive: Archive) -> Iterator[None]:
    """Refuse a second writer to a local archive. The lock ends with the process that holds it."""
    if archive.folder is None:
        yield
        return
    path = archive.folder / LOCK
    make_folder(path.parent)
    with path.open("ab") as file:
        try:
            _lock(file)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise RuntimeError(f"another call to generate is writing {archive.url}") from None
            # Some cluster file systems have no locks. There, `claimed` is the only guard.
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
        yield


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def claimed(archive: Archive) -> Iterator[int]:
    """Put a random number in the archive, which tasks check before they write.

    Dask cannot stop a running task. This stops those that outlive their call, after an error or
    an interrupt, and those of a call that a later one has replaced.
    """
    writer, claim = archive.root()[WRITER], 1 + secrets.randbits(62)
    writer[0] = claim
    try:
        yield claim
    finally:
        with contextlib.suppress(OSError):  # a failing store must not hide the first error
            if writer[0] == claim:
                writer[0] = 0


def check_claim(archive: Archive, writer: Any, claim: int) -> None:
    if writer[0] != claim:
        raise RuntimeError(f"another call to generate has taken over {archive.url}")


def write_chain(
    archive: Archive, claim: int, settings: Settings, point: Point, n_samples: int, interval: float
) -> None:
    """Take one chain from its checkpoint to `n_samples`, saving it every `interval` seconds."""
    root = archive.root(use_consolidated=True)
    states, n_done = root[state_path(point.L)], root[N_DONE]
    writer = archive.root("r")[WRITER]
    check_claim(archive, writer, claim)
    saved = states[point.position[1:]]
    chain = Chain(settings, point, saved) if saved.any() else Chain.start(settings, point)
    every = settings.snapshot_every
    chunk = root["e"].chunks[-1]

    def save(first: int, samples: Samples) -> None:
        """Samples, then the state after them, then the record: none promises more than is stored.

        Each write only adds to what it has just read, since a second writer may be further on.
        """
        check_claim(archive, writer, claim)
        for name, values in samples.items():
            start = first // every if every and name == "spins" else first
            if len(values):
                unbounded(root[name])[*point.position, start : start + len(values)] = values
        check_claim(archive, writer, claim)  # a later call may have copied the chunks without these
        if samples_taken(states[point.position[1:]]) < chain.n_done:
            states[point.position[1:]] = chain.checkpoint()
        if n_done[point.position] < chain.n_done:
            n_done[point.position] = chain.n_done

    def save_beside_others(first: int, samples: Samples) -> None:
        for _ in range(_CONFLICTS):
            with contextlib.suppress(ConflictError):
                return save(first, samples)
        return save(first, samples)

    if chain.n_done >= n_samples:  # killed between the last state and its record
        save_beside_others(chain.n_done, {})
    while chain.n_done < n_samples:
        first = chain.n_done
        stop = min(n_samples, _next_multiple(first, chunk))
        if every:
            stop = min(stop, _next_multiple(first, every * settings.snapshots_per_chunk))
        deadline = time.monotonic() + interval
        batches = [chain.next_batch(stop)]
        while chain.n_done < stop and time.monotonic() < deadline:
            batches.append(chain.next_batch(stop))
        save_beside_others(first, join(batches))


def _next_multiple(n: int, step: int) -> int:
    return (n // step + 1) * step
