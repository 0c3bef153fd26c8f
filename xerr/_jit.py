"""The one way in which this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[F], F]:
    """Compile serially and without the GIL: Dask supplies the threads.

    Calls of a few microseconds pass `nogil=False`, since getting the GIL back takes longer.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # neither the install nor the home directory is writable
            return cast(F, numba.njit(**options)(function))

    return decorate
