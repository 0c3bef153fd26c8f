"""Being the only writer of an archive, and writing one chain to it."""

import contextlib
import errno
import secrets
import sys
import time
from collections.abc import Iterator
from typing import IO

from xerr.ising._archive import LOCK, N_DONE, WRITER, Archive, state_path
from xerr.ising._chain import Chain, join
from xerr.ising._settings import Point, Settings


@contextlib.contextmanager
def locked(archive: Archive) -> Iterator[None]:
    """Refuse a second writer to a local archive. The lock ends with the process that holds it."""
    if archive.folder is None:
        yield
        return
    path = archive.folder / LOCK
    path.parent.mkdir(parents=True, exist_ok=True)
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


def write_chain(
    archive: Archive, claim: int, settings: Settings, point: Point, n_samples: int, interval: float
) -> None:
    """Take one chain from its checkpoint to `n_samples`, saving it every `interval` seconds."""
    root = archive.root(use_consolidated=True)
    states, n_done, writer = root[state_path(point.L)], root[N_DONE], root[WRITER]
    saved = states[point.position[1:]]
    chain = Chain(settings, point, saved) if saved.any() else Chain.start(settings, point)
    every = settings.snapshot_every
    chunk = root["e"].chunks[-1]

    while chain.n_done < n_samples:
        first = chain.n_done
        stop = min(n_samples, _next_multiple(first, chunk))
        if every:
            stop = min(stop, _next_multiple(first, every * settings.snapshots_per_chunk))
        deadline = time.monotonic() + interval
        batches = [chain.next_batch(stop)]
        while chain.n_done < stop and time.monotonic() < deadline:
            batches.append(chain.next_batch(stop))

        if writer[0] != claim:
            raise RuntimeError(f"another call to generate has taken over {archive.url}")
        # Samples, then the state after them, then the record: none promises more than is stored.
        for name, values in join(batches).items():
            start = first // every if every and name == "spins" else first
            if len(values):
                root[name][*point.position, start : start + len(values)] = values
        states[point.position[1:]] = chain.checkpoint()
        if chain.n_done < n_samples:
            n_done[point.position] = chain.n_done
    n_done[point.position] = chain.n_done  # also after a kill between the last state and its record


def _next_multiple(n: int, step: int) -> int:
    return (n // step + 1) * step
