"""Separate simulations as the input of one function.

Their labels go into one Dataset, under names of their own where they differ. Their samples never
meet: each is reduced on its own bins, and a task gets the summaries.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import xarray as xr

from xerr._engine.user_code import frozen
from xerr._samples.samples import Inputs


class Sources:
    """What `OfMeans` needs of `Inputs`, for several of them."""

    is_array = False

    def __init__(
        self, members: Mapping[Any, Inputs], function: Callable, pointwise: tuple[Hashable, ...]
    ) -> None:
        self.members, self.pointwise = list(members.values()), pointwise
        self.chunked = any(member.chunked for member in self.members)
        clashing = _clashing(self.members)
        if bad := [dim for dim in pointwise if dim in clashing]:
            raise ValueError(f"The sources must have the same labels along pointwise={bad[0]!r}.")

        self.dims: dict[Hashable, tuple[Hashable, ...]] = {}
        self.sizes: dict[Hashable, int] = {}
        self.originals: dict[Hashable, xr.Variable] = {}
        self.discarded: dict[Hashable, xr.Variable] = {}
        rests, views, independent = [], {}, []
        for i, (key, own) in enumerate(members.items()):
            variables = [*own.dims, *own.rest.data_vars]
            labels = dict.fromkeys([*own.sizes, *own.rest.sizes, *own.rest.coords])
            new: dict[Hashable, Hashable] = {k: f"{k} of source {i}" for k in variables}
            new |= {k: f"{k} of source {i}" if k in clashing else k for k in labels}
            self.dims |= {new[k]: tuple(new[d] for d in dims) for k, dims in own.dims.items()}
            self.sizes |= {new[dim]: size for dim, size in own.sizes.items()}
            self.originals |= {new[k]: own.source.variables[k] for k in variables}
            for name, start in own.discarded.items():
                self.discarded[new[name]] = start.max([d for d in start.dims if new.get(d) != d])
            independent += [new[dim] for dim in own.independent]
            rests.append(own.rest.rename({k: new[k] for k in _names(own.rest) if new[k] != k}))
            views[key] = _View({v: k for k, v in new.items()}, own.is_array and new[variables[0]])
        self.independent = tuple(dict.fromkeys(independent))
        self.rest = xr.merge(rests, compat="override", join="exact", combine_attrs="override")
        self.private = {k for view in views.values() for k, old in view.names.items() if k != old}
        self.of_means = partial(_call, frozen(function) if self.chunked else function, views)


def _names(dataset: xr.Dataset) -> set[Hashable]:
    return {*dataset.variables, *dataset.sizes}


def _clashing(members: Sequence[Inputs]) -> set[Hashable]:
    """The dimensions and coordinates that do not mean the same in all sources."""
    found: set[Hashable] = set()
    first: dict[Hashable, Any] = {}
    rests = [member.rest for member in members]
    for member, rest in zip(members, rests, strict=True):
        sizes = {**rest.sizes, **member.sizes}
        for name in {*rest.coords, *sizes}:
            own = rest.coords.variables.get(name)
            size, other = first.setdefault(name, (sizes.get(name), own))
            if own is None or other is None or own.chunks or other.chunks:
                is_same = own is other
            else:
                is_same = own.equals(other)
            if size != sizes.get(name) or not is_same:
                found.add(name)
    along = (k for rest in rests for k, v in rest.coords.variables.items() if {*v.dims} & found)
    return found | {*along}


@dataclass(frozen=True)
class _View:
    """One source's share of the common Dataset."""

    names: dict[Hashable, Hashable]  # what it calls them
    array: Hashable | bool  # its variable, if it is a DataArray

    def __call__(self, means: xr.Dataset) -> xr.Dataset | xr.DataArray:
        own = means.drop_vars([k for k in means.variables if k not in self.names], errors="ignore")
        own = own.rename({k: self.names[k] for k in _names(own) if self.names.get(k, k) != k})
        return own[self.names[self.array]] if self.array else own


def _call(function: Callable, views: Mapping[Any, _View], means: xr.Dataset) -> Any:
    result = function({key: view(means) for key, view in views.items()})
    given = {name for view in views.values() for name in view.names.values()}
    if isinstance(result, xr.Dataset):  # it may still hold the sources' constants
        return result.drop_vars([k for k in given & {*result} if "replicate" not in result[k].dims])
    return (
        result.rename(None) if isinstance(result, xr.DataArray) and result.name in given else result
    )
