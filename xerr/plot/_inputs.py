"""What a plot is given, samples or a result, as one lazy piece for each variable."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

import dask
import xarray as xr

from xerr._core.inputs import listed, require_dims

Plottable = xr.DataArray | xr.Dataset | xr.DataTree
Names = str | Sequence[Hashable] | None
Fields = dict[str, xr.DataArray]  # of one estimate, by suffix; the estimate itself is "value"

T = TypeVar("T")

_SUFFIXES = ("error", "low", "high", "tau", "n_eff", "block_length", "flags")
_CHUNK = 1 << 20


def as_dataset(obj: Plottable) -> xr.Dataset:
    if isinstance(obj, xr.DataArray):
        return obj.to_dataset(name="value" if obj.name is None else obj.name)
    if isinstance(obj, xr.DataTree):
        if obj.children:
            raise TypeError(
                f"A plot shows one node of a tree. Choose from {listed(obj.children)}, "
                "as in tree[name].err.plot, or take the root's own with tree.to_dataset()."
            )
        return obj.to_dataset()
    if not isinstance(obj, xr.Dataset):
        raise TypeError(
            f"A plot takes a DataArray or Dataset, not {type(obj).__name__}. "
            "Wrap plain samples as xr.DataArray(samples, dims='time')."
        )
    return obj


def samples(
    obj: Plottable, dim: Hashable, variable: Names, chain_dim: Hashable | None = None
) -> dict[Hashable, xr.DataArray]:
    """The chosen series. They are chunked, so that those in a file are read piece by piece."""
    dataset = as_dataset(obj)
    if is_result(dataset, dim):
        raise ValueError(f"This plot needs the samples along {dim!r}, but was given a result.")
    require_dims(dataset, "dim", [dim])
    require_dims(dataset, "chain_dim", [] if chain_dim is None else [chain_dim])
    real = {k: v for k, v in dataset.data_vars.items() if dim in v.dims and v.dtype.kind in "biuf"}
    if not real:
        raise TypeError(f"No variable along {dim!r} holds real numbers.")
    chosen = _choose(real, variable)
    if not all(array.size for array in chosen.values()):
        raise ValueError("There are no samples to plot.")
    return {k: v if v.chunks else v.chunk({dim: _CHUNK}) for k, v in chosen.items()}


def pooling(array: xr.DataArray, chain_dim: Hashable | None) -> Hashable | None:
    """Not every variable of a Dataset need have the chains."""
    return chain_dim if chain_dim in array.dims else None


def is_result(dataset: xr.Dataset, dim: Hashable) -> bool:
    return dim not in dataset.dims and any(f"{name}_error" in dataset for name in dataset.data_vars)


def estimates(result: Plottable, variable: Names) -> dict[Hashable, Fields]:
    """The chosen variables ``m`` that have a partner ``m_error``."""
    dataset = as_dataset(result)
    found = {k: fields(dataset, k) for k in dataset.data_vars if f"{k}_error" in dataset}
    if not found:
        raise ValueError(
            "This is not a result: no variable 'x' has a partner 'x_error'. "
            "Run an estimator first, for example data.err.sbootstrap('time').err.plot.errorbar()."
        )
    return _choose(found, variable)


def fields(result: xr.Dataset, name: Hashable) -> Fields:
    own = {s: result[f"{name}_{s}"] for s in _SUFFIXES if f"{name}_{s}" in result}
    return dict(zip(["value", *own], xr.broadcast(result[name], *own.values()), strict=True))


def refuse_options(statistic: object, **options: object) -> None:
    """An estimator's options cannot act on a finished result, and must not seem to."""
    options["statistic"] = None if statistic == "mean" else statistic
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"{listed(given)} can only be given with samples, but this is a result.")


def computed(pieces: T) -> T:
    """Compute nested dicts and tuples together, so that the data are read once."""
    return dask.compute(pieces)[0]


def _choose(available: Mapping[Hashable, T], variable: Names) -> dict[Hashable, T]:
    if variable is None:
        return dict(available)
    names: list[Any] = list(variable) if isinstance(variable, list | tuple) else [variable]
    if not names or any(name not in available for name in names):
        raise ValueError(f"Cannot plot variable={variable!r}. Choose from {listed(available)}.")
    return {name: available[name] for name in names}
