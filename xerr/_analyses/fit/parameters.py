"""A model's parameters, first guesses and bounds, by the rules of xarray's `curvefit`."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xerr._messages import listed


def defaults(func: Callable[..., Any], p0: Mapping[str, Any]) -> dict[str, Any]:
    """Each parameter's default, or None. A function of `*args` takes the names in `p0`."""
    if not callable(func):
        raise TypeError(f"func must be a function func(x, *parameters); got {func!r}.")
    try:
        every = list(inspect.signature(func).parameters.values())
    except ValueError:  # it is compiled
        every = [inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)]
    named = [p for p in every if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][1:]
    found = {p.name: p.default if isinstance(p.default, Real) else None for p in named}
    if any(p.kind == p.VAR_POSITIONAL for p in every):
        found |= {name: None for name in p0 if name not in found}
    if not found:
        raise ValueError(
            "func must take x and then its parameters, as in lambda t, a, m: a * np.exp(-m * t). "
            "For a function of *args, name them in p0, in their order."
        )
    return found


def guesses(
    parameters: Mapping[str, Any],
    p0: Mapping[str, Any],
    bounds: Mapping[str, Any],
    labels: xr.Dataset,
    sizes: Mapping[Hashable, int],
) -> list[xr.Variable]:
    """The start, the lower and the upper bound, with the parameters along the last dimension."""
    for argument, given in ("p0", p0), ("bounds", bounds):
        if foreign := [name for name in given if name not in parameters]:
            raise ValueError(
                f"{argument} names {listed(foreign)}, but func has {listed(parameters)}."
            )
    rows = []
    for name, default in parameters.items():
        ends = bounds.get(name, (-np.inf, np.inf))
        if not isinstance(ends, Sequence | np.ndarray) or len(ends) != 2:
            raise ValueError(f"The bounds of {name!r} must be a pair (low, high); got {ends!r}.")
        low, high = (_aligned(f"A bound of {name!r}", end, labels, sizes) for end in ends)
        if not (low < high).all():
            raise ValueError(f"The lower bound of {name!r} must lie below the upper one.")
        if name in p0:
            start = _aligned(f"p0[{name!r}]", p0[name], labels, sizes)
            if ((start < low) | (start > high)).any():
                raise ValueError(f"p0[{name!r}] lies outside its bounds.")
        else:
            start = xr.apply_ufunc(_inside, low, high, default)
        rows.append((start, low, high))
    dims = {d: n for d, n in sizes.items() if any(d in own.dims for row in rows for own in row)}
    columns = (
        np.stack([v.set_dims(dims).values for v in own], -1) for own in zip(*rows, strict=True)
    )
    return [xr.Variable((*dims, "xerr parameter"), values) for values in columns]


@np.errstate(invalid="ignore")
def _inside(low: Any, high: Any, default: float | None) -> Any:
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    start = np.select(
        [has_low & has_high, has_low, has_high], [(low + high) / 2, low + 1, high - 1], 1
    )
    return (
        start if default is None else np.where((low <= default) & (default <= high), default, start)
    )


def _aligned(
    what: str, value: Any, labels: xr.Dataset, sizes: Mapping[Hashable, int]
) -> xr.Variable:
    if not isinstance(value, xr.DataArray):
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
            raise TypeError(f"{what} must be a number or a DataArray; got {value!r}.")
        return xr.Variable((), float(value))
    indexed = {
        d: labels[d].values for d in value.dims if d in labels.xindexes and d in value.xindexes
    }
    value = value.sel({dim: own for dim, own in indexed.items() if dim in sizes})
    if any(sizes.get(dim) != size for dim, size in value.sizes.items()):
        raise ValueError(
            f"{what} has the sizes {dict(value.sizes)}, but the fits lie along {dict(sizes)}."
        )
    return value.variable.compute().astype(float)
