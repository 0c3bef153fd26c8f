"""Refuse, before any compute, a call that one task could not hold."""

import dask
from dask.utils import format_bytes, parse_bytes


def _limit() -> int:
    return parse_bytes(dask.config.get("xerr.max-task-memory", "4 GiB"))


def can_hold(n_bytes: float) -> bool:
    """Whether so much may stay in memory beside the tasks."""
    return n_bytes <= _limit() / 16


def check_memory(n_bytes: float, what: str, way_out: str, allowance: int = 1) -> None:
    limit = allowance * _limit()
    if n_bytes > limit:
        raise ValueError(
            f"{what} would need about {format_bytes(int(n_bytes))} of memory in one task, and the "
            f"limit is {format_bytes(limit)}. {way_out}, or raise the limit with "
            "dask.config.set({'xerr.max-task-memory': ...})."
        )
