"""Progress of long work, as one line on stderr."""

import contextlib
import datetime
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import dask
from dask.callbacks import Callback

T = TypeVar("T")


def _is_live() -> bool:
    """Whether a line can be redrawn: in a terminal or a notebook."""
    return "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()


@contextlib.contextmanager
def _watching(label: str, state: Callable[[], tuple[str, float]], delay: float) -> Iterator[None]:
    """Show the stage and its fraction done, from `delay` seconds on."""
    stream, began, stopped, live = sys.stderr, time.monotonic(), threading.Event(), _is_live()
    pause, width = 0.5 if live else 30.0, 0

    def show(stage: str, fraction: float) -> None:
        nonlocal width
        bar = "#" * int(20 * fraction)
        elapsed = datetime.timedelta(seconds=round(time.monotonic() - began))
        line = f"{label} [{bar:<20}] {int(100 * fraction):3d}% {elapsed} {stage}".rstrip()
        width = max(width, len(line))
        print(f"\r{line:<{width}}" if live else f"{line}\n", end="", file=stream, flush=True)

    def watch() -> None:
        wait = delay or pause
        while not stopped.wait(wait):
            before = time.monotonic()
            with contextlib.suppress(OSError):  # the tasks report a failing store
                show(*state())
            wait = max(pause, 20 * (time.monotonic() - before))  # a large grid is slow to read

    if not delay:
        show(*state())
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        try:
            yield
        finally:
            stopped.set()
            watcher.join()
        if width:
            show("", 1.0)
    finally:
        if live and width:
            print(file=stream)


def reporting(label: str, fraction_done: Callable[[], float]) -> Any:
    """Redraw one line on a terminal; in a log, add a line every half minute."""
    return _watching(label, lambda: ("", fraction_done()), 0)


class _Meter(Callback):
    """How far Dask's local schedulers are, or a loop within one of their tasks."""

    def __init__(self) -> None:
        super().__init__()
        self.stage, self.fraction = "", 0.0

    def _posttask(self, key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        left = sum(len(state[kind]) for kind in ("ready", "waiting", "running"))
        self.stage, self.fraction = "", len(state["finished"]) / (len(state["finished"]) + left)

    def state(self) -> tuple[str, float]:
        return self.stage, min(self.fraction, 0.99)


_meters: list[_Meter] = []


@contextlib.contextmanager
def shown(label: str) -> Iterator[None]:
    """Show progress in a terminal or a notebook, once the work has taken some seconds.

    It gives way to any other of Dask's callbacks, such as the user's own bar.
    """
    delay = dask.config.get("xerr.progress-delay", 2)
    if not delay or _meters or Callback.active or not _is_live():
        yield
        return
    _meters.append(meter := _Meter())
    try:
        with meter, _watching(label, meter.state, delay):
            yield
    finally:
        _meters.remove(meter)


def counted(stage: str, items: Sequence[T]) -> Iterator[T]:
    """The items of a long loop, which counts as a stage of any progress that is being shown."""
    for i, item in enumerate(items):
        for meter in _meters if len(items) > 1 else ():
            meter.stage, meter.fraction = stage, i / len(items)
        yield item
