"""Code for processes that the tests kill, at a chosen write so that no test depends on timing."""

import os
import signal
import time

import zarr

from xerr import ising


def _before_write(key, action):
    write = zarr.storage.LocalStore.set

    async def patched(self, this_key, value):
        if this_key == key:
            action()
        await write(self, this_key, value)

    zarr.storage.LocalStore.set = patched


def generate_until(key, pipe, store, run):
    """Hang just before writing `key`, and say so."""

    def hang():
        pipe.send("hanging")
        time.sleep(600)

    _before_write(key, hang)
    ising.generate(store, **run, progress=False)


def die_once_before(key, marker):
    def die():
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    _before_write(key, die)
