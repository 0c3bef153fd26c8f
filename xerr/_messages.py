"""Helpers for what is said to the user."""

import inspect
import os
import warnings
from collections.abc import Hashable, Iterable

_PACKAGE = os.path.dirname(__file__) + os.sep


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listed(names: Iterable[Hashable]) -> str:
    return ", ".join(map(repr, names)) or "none"
