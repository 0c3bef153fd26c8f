"""Where the work runs, and its progress."""

import argparse
import contextlib
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import xarray as xr
from dask.diagnostics import ProgressBar

_BUILT_IN = ("threads", "processes", "synchronous")


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler",
        metavar="WHERE",
        help="threads (default), processes, synchronous, local for a Dask cluster on this "
        "machine, or a cluster's address or scheduler file",
    )


@contextlib.contextmanager
def scheduler(where: str | None) -> Iterator[None]:
    if where is None:
        yield
    elif where in _BUILT_IN:
        with dask.config.set(scheduler=where):
            yield
    else:
        with _client(where):
            yield


def progress() -> contextlib.AbstractContextManager[Any]:
    """A bar on standard error, if that is a terminal, for Dask's schedulers on one machine."""
    return (
        ProgressBar(minimum=1, out=sys.stderr) if sys.stderr.isatty() else contextlib.nullcontext()
    )


def compute(lazy: xr.Dataset) -> xr.Dataset:
    """With a progress bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty() or dask.config.get("scheduler", None) != "dask.distributed":
        with progress():
            return lazy.compute()

    import distributed

    running = lazy.persist()
    with contextlib.redirect_stdout(sys.stderr):
        distributed.progress(running, notebook=False)
    return running.compute()


def _client(where: str) -> Any:
    is_file = Path(where).is_file()
    if not (is_file or where == "local" or ":" in where):
        raise ValueError(
            f"--scheduler {where} is none of {', '.join(_BUILT_IN)}, local, "
            "an address such as tcp://host:8786, or a scheduler file."
        )
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "A cluster needs the `distributed` extra: pip install 'xerr[distributed]'"
        ) from error
    if where == "local":
        return Client(host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=logging.ERROR)
    return Client(scheduler_file=where) if is_file else Client(where)
