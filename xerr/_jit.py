"""The one way in which this package compiles a function."""

import gc
import hashlib
import pickle
from collections.abc import Callable
from functools import cache, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# What Numba raises when it cannot write its cache, or reads a file that a power cut has damaged.
_CACHE_ERRORS = OSError, EOFError, pickle.UnpicklingError


def jit(inner: bool = False, **options: Any) -> Callable[[F], F]:
    """Compile serially and without the GIL, since Dask supplies the threads.

    Only an `inner` function can be called by compiled ones. It is compiled as a part of them, and
    stays plain Python for other callers.
    """
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, **options}
    if inner:
        return register_jitable(**options)

    def compiled(function: F) -> F:
        return cast(F, Kernel(function, {**options, "nogil": True}))

    return compiled


class Kernel:
    """A function that is compiled at its first call, and cached on disk where that is possible."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self.compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is not None:
            return self._call(arguments)
        try:
            self.compiled = numba.njit(cache=True, **self.options)(_versioned(self.function))
        except RuntimeError:  # neither the install nor the home directory is writable
            self.compiled = numba.njit(**self.options)(self.function)
        # The compiler makes many objects, and looking for garbage among them costs it a tenth.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return self._call(arguments)
        finally:
            if was_collecting:
                gc.enable()

    def _call(self, arguments: tuple[Any, ...]) -> Any:
        try:
            return self.compiled(*arguments)
        except _CACHE_ERRORS:
            try:
                self.compiled.recompile()  # this replaces the cache's index
                return self.compiled(*arguments)
            except _CACHE_ERRORS:
                self.compiled = numba.njit(**self.options)(self.function)
                return self.compiled(*arguments)


def _versioned(function: Any) -> Any:
    """A copy whose name changes with all the code that it can call.

    Numba names its cache after the function, and looks for changes in that function's file only.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    package = "".join(function.__module__.split(".")[1:2])
    copy.__qualname__ = f"{function.__qualname__}_{_digest(package)}"
    return copy


@cache
def _digest(package: str) -> str:
    here = Path(__file__)
    files = [here, *sorted((here.parent / package).rglob("*.py"))]
    return hashlib.sha256(b"".join(f.read_bytes() for f in files if f.is_file())).hexdigest()[:12]
