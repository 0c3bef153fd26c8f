"""A user's function as it is now. A lazy result calls it later, when a loop may have moved on."""

import copy
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_DATA = np.ndarray, xr.DataArray, xr.Dataset, xr.Variable, pd.Series, pd.DataFrame


def frozen(value: Any, seen: dict[int, Any] | None = None) -> Any:
    """A copy of the user's own code and objects, with what they refer to.

    Libraries' are shared, and so is an empty container, which can only be there to be filled.
    """
    seen = {} if seen is None else seen
    if id(value) in seen:
        return seen[id(value)]
    seen[id(value)], again = value, partial(frozen, seen=seen)
    if isinstance(value, FunctionType):
        return _function(value, seen)
    if isinstance(value, _DATA):
        seen[id(value)] = value.copy()
    elif isinstance(value, partial):
        seen[id(value)] = partial(again(value.func), *again(value.args), **again(value.keywords))
    elif isinstance(value, MethodType):
        seen[id(value)] = MethodType(again(value.__func__), again(value.__self__))
    elif type(value) in (list, tuple, set) and value:
        seen[id(value)] = type(value)(map(again, value))
    elif type(value) is dict and value:
        seen[id(value)] = {key: again(item) for key, item in value.items()}
    elif hasattr(value, "__dict__") and _holds_settings(value):
        with suppress(TypeError):  # it cannot be copied
            seen[id(value)] = twin = copy.copy(value)
            vars(twin).update({key: again(item) for key, item in vars(value).items()})
    return seen[id(value)]


def _is_users(name: str | None) -> bool:
    """Whether a module is neither installed nor built in."""
    package = (name or "").split(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package not in ("xerr", *sys.builtin_module_names) and not file.startswith(_INSTALLED)


def _holds_settings(value: Any) -> bool:
    is_own = _is_users(type(value).__module__) and not isinstance(value, type)
    return is_own or isinstance(value, SimpleNamespace | Namespace)


def _function(function: FunctionType, seen: dict[int, Any]) -> FunctionType:
    if not _is_users(function.__module__):
        return function
    scope, cells = dict(function.__globals__), [CellType() for _ in function.__closure__ or ()]
    seen[id(function)] = twin = FunctionType(
        function.__code__, scope, function.__name__, None, tuple(cells)
    )
    scope |= {k: frozen(scope[k], seen) for k in _names(function.__code__) if k in scope}
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            cell.cell_contents = frozen(original.cell_contents, seen)
    for name in "__defaults__", "__kwdefaults__", "__dict__", "__qualname__", "__module__":
        setattr(twin, name, frozen(getattr(function, name), seen))
    return twin


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
