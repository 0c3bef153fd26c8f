"""Code for processes that the tests kill, at a chosen write so that no test depends on timing."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import time

from xerr import ising
from xerr.ising._stores import Folder


def _before_write(key, action):
    write = Folder.set

    async def patched(self, this_key, value):
        if this_key == key:
            action()
        await write(self, this_key, value)

    Folder.set = patched


def _generate_until(key, pipe, store, run):
    """Hang just before writing `key`, and say so."""

    def hang():
        pipe.send("hanging")
        time.sleep(600)

    _before_write(key, hang)
    ising.generate(store, **run, progress=False)


@contextlib.contextmanager
def killed_before(key, store, run):
    """Another process hangs in `generate` during the block, and then gets SIGKILL."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["xerr.ising._writer"])  # import once for all the victims
    ours, theirs = context.Pipe()
    process = context.Process(target=_generate_until, args=(key, theirs, store, run))
    process.start()
    theirs.close()
    try:
        assert ours.poll(300)
        assert ours.recv() == "hanging"
        yield
    finally:
        process.kill()
        process.join()
        ours.close()
    assert process.exitcode == -signal.SIGKILL


def fill_the_disk(patch, writes_left):
    write, counter = Folder.set, itertools.count()

    async def failing(self, key, value):
        if next(counter) >= writes_left:
            raise OSError("no space left")
        await write(self, key, value)

    patch.setattr(Folder, "set", failing)


def die_once_before(key, marker):
    def die():
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    _before_write(key, die)
