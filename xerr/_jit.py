"""The one way in which this package compiles a function."""

import gc
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def jit(inner: bool = False, **options: Any) -> Callable[[F], F]:
    """Compile serially and without the GIL: Dask supplies the threads.

    An `inner` function is compiled only as a part of others, which is quicker. So is one that is
    handed the arrays that it fills: each kind of `np.empty` costs a tenth of a second.
    """
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, **options}
    if inner:
        return register_jitable(**options)
    options["nogil"] = True

    def decorate(function: F) -> F:
        # Numba names its cache after the function, and looks for changes in that one file only.
        name = function.__qualname__
        function.__qualname__ += f"_{_digest(''.join(function.__module__.split('.')[1:2]))}"
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the install nor the home directory is writable
            compiled = numba.njit(**options)(function)
        if store := getattr(compiled, "_cache", None):  # a full disk need not cost the result
            store.save_overload = partial(_try, store.save_overload)
        if hasattr(compiled, "compile"):  # not with NUMBA_DISABLE_JIT
            compiled.compile = partial(_uncollected, compiled.compile)
        function.__qualname__ = compiled.__qualname__ = name
        return cast(F, compiled)

    return decorate


def _uncollected(function: Callable[..., Any], *args: Any) -> Any:
    """The compiler makes many objects, and looking for garbage among them costs it a tenth."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        return function(*args)
    finally:
        if was_on:
            gc.enable()


def _try(function: Callable[..., Any], *args: Any) -> None:
    with suppress(OSError):
        function(*args)


@cache
def _digest(package: str) -> str:
    """Of all the source that a compiled function of this subpackage can call."""
    here = Path(__file__)
    files = [here, *sorted((here.parent / package).rglob("*.py"))]
    return hashlib.sha256(b"".join(f.read_bytes() for f in files if f.is_file())).hexdigest()[:12]
