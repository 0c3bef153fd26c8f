"""Progress on stderr, read from the archive itself so that it works with every scheduler."""

import contextlib
import datetime
import sys
import threading
import time
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def reporting(label: str, fraction_done: Callable[[], float]) -> Iterator[None]:
    """Redraw one line on a terminal; in a log, add a line every half minute."""
    stream, began, stopped = sys.stderr, time.monotonic(), threading.Event()
    live = stream.isatty() or "ipykernel" in sys.modules
    pause = 0.5 if live else 30.0

    def show(fraction: float) -> None:
        bar = "#" * int(20 * fraction)
        elapsed = datetime.timedelta(seconds=round(time.monotonic() - began))
        line = f"{label} [{bar:<20}] {int(100 * fraction):3d}% {elapsed}"
        print(f"\r{line}" if live else line, end="" if live else "\n", file=stream, flush=True)

    def watch() -> None:
        cost = 0.0
        while not stopped.wait(max(pause, 20 * cost)):  # a large grid is slow to read
            before = time.monotonic()
            with contextlib.suppress(OSError):  # the tasks report a failing store
                show(fraction_done())
            cost = time.monotonic() - before

    show(fraction_done())
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        try:
            yield
        finally:
            stopped.set()
            watcher.join()
        show(1.0)
    finally:
        if live:
            print(file=stream)
