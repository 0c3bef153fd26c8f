"""Say why the first run is slow."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

from xerr._cli.console import say


class _Notice(event.Listener):
    is_given = False

    def on_start(self, _: Any) -> None:
        if not self.is_given:
            self.is_given = True
            say("compiling for this machine, which takes some seconds and is done only once")

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def notice() -> Iterator[None]:
    """On a terminal. A kernel that is loaded from the cache gives no such event."""
    with (
        event.install_listener("numba:compile", _Notice())
        if sys.stderr.isatty()
        else contextlib.nullcontext()
    ):
        yield
