"""Spell out `**options` in a function's signature and docstring.

A function takes `**options: Unpack[Shared]`, which editors understand. `with_shared` does the same
for `help()`, and hands the function every one of those arguments.
"""

import inspect
from collections.abc import Callable, Container, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast, get_args

from xerr._options.descriptions import PARAMETERS
from xerr._options.options import DEFAULTS

F = TypeVar("F", bound=Callable[..., Any])

_HEADING = "Parameters\n----------\n"
# What other libraries call our arguments.
_SYNONYMS = {"seed": "rng", "random_state": "rng", "axis": "dim", "groupby": "by", "group": "by"}


def with_shared(function: F, docs: str = "", changed: Mapping[str, Any] = {}) -> F:
    """Its own docstring describes only the arguments that `docs` and `PARAMETERS` do not.

    Some defaults may be `changed`.
    """
    *own, rest = inspect.signature(function).parameters.values()
    (declared,) = get_args(rest.annotation)
    defaults = {name: DEFAULTS.get(name) for name in declared.__annotations__} | {**changed}
    own += [
        inspect.Parameter(k, inspect.Parameter.KEYWORD_ONLY, default=v) for k, v in defaults.items()
    ]
    # The docstring gives the types. Spelt out in the signature, they would fill a screen.
    signature = inspect.Signature([p.replace(annotation=p.empty) for p in own])

    @wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        _refuse_unknown(function.__name__, signature.parameters, kwargs)
        return function(*args, **defaults | kwargs)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    if function.__doc__:  # not under python -OO
        text = inspect.cleandoc(function.__doc__)
        if _HEADING not in text:
            text = text.replace("Returns\n-------\n", f"{_HEADING}\n\nReturns\n-------\n", 1)
        head, _, tail = text.partition(_HEADING)
        text, _, tail = tail.partition("\n\n")
        entries = _SHARED | _entries(docs) | _entries(text)
        text = "".join(entries[name] for name in signature.parameters)
        checked.__doc__ = f"{head}{_HEADING}{text}\n{tail}"
    return cast(F, checked)


def with_hints(function: F) -> F:
    """For a function without shared arguments: say what we call `seed` and the like."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        _refuse_unknown(function.__name__, known, {k: kwargs[k] for k in kwargs.keys() & _SYNONYMS})
        return function(*args, **kwargs)

    return cast(F, checked)


def _refuse_unknown(function: str, known: Container[str], given: Mapping[str, Any]) -> None:
    for name in (name for name in given if name not in known):
        message = f"{function}() got an unexpected keyword argument {name!r}"
        if _SYNONYMS.get(name, "") in known:
            message += f". Use {_SYNONYMS[name]}={given[name]!r}."
        elif _SYNONYMS.get(name) == "rng":
            message += ". It draws no random numbers, so it has no rng either."
        raise TypeError(message)


def by_name(function: Callable[..., Any], args: Sequence[Any], kwargs: dict) -> tuple[Any, dict]:
    """The first argument of a call, and all the others."""
    signature = inspect.signature(function)
    names = [p.name for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    given = dict(zip(names, args, strict=False)) | kwargs
    if len(given) < len(args) + len(kwargs) or names[0] not in given:
        signature.bind(*args, **kwargs)  # raises Python's own TypeError
    return given.pop(names[0]), given


def _entries(text: str) -> dict[str, str]:
    entries: dict[str, str] = {}
    for line in text.splitlines():
        name = next(reversed(entries)) if line.startswith(" ") else line.split(" :")[0]
        entries[name] = entries.get(name, "") + line + "\n"
    return entries


_SHARED = _entries(PARAMETERS)
