"""One simulation, or several, as the input of a function of means.

Their labels go into one Dataset, under names of their own where they differ. Their samples never
meet: each is reduced on its own bins, and a task gets the summaries.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import xarray as xr

from xerr._samples.samples import Samples


@dataclass(frozen=True, eq=False)
class Sources:
    """The series whose means a function gets, under the names by which it is called."""

    members: Sequence[Samples]
    function: Any
    dims: Mapping[Hashable, tuple[Hashable, ...]]
    sizes: Mapping[Hashable, int]
    quantities: Mapping[Hashable, Any]  # one of each series' units, if it came with Pint's
    rest: xr.Dataset
    independent: tuple[Hashable, ...]
    pointwise: tuple[Hashable, ...]
    discarded: Mapping[Hashable, xr.Variable]
    is_array: bool = False
    private: frozenset[Hashable] = frozenset()  # the names that were made up to tell members apart

    @property
    def is_lazy(self) -> bool:
        return any(member.is_lazy for member in self.members)

    @classmethod
    def of_one(cls, own: Samples) -> "Sources":
        options, quantities = own.options, {k: v.quantity for k, v in own.variables.items()}
        labels = own.dims, own.sizes, quantities, own.rest, options.independent, options.pointwise
        return cls([own], options.of_means, *labels, own.discarded, own.is_array)

    @classmethod
    def of_several(
        cls, members: Mapping[Any, Samples], function: Callable, pointwise: tuple[Hashable, ...]
    ) -> "Sources":
        clashing = _clashing(list(members.values()))
        if bad := [dim for dim in pointwise if dim in clashing]:
            raise ValueError(f"The sources must have the same labels along pointwise={bad[0]!r}.")

        dims, sizes, quantities, discarded, rests, views, independent = {}, {}, {}, {}, [], {}, []
        for i, (key, own) in enumerate(members.items()):
            variables = [*own.dims, *own.rest.data_vars]
            labels = dict.fromkeys([*own.sizes, *own.rest.sizes, *own.rest.coords])
            new: dict[Hashable, Hashable] = {k: f"{k} of source {i}" for k in variables}
            new |= {k: f"{k} of source {i}" if k in clashing else k for k in labels}
            for name, variable in own.variables.items():
                dims[new[name]] = tuple(new[dim] for dim in variable.dims)
                quantities[new[name]] = variable.quantity
            for dim, size in own.sizes.items():
                sizes[new[dim]] = size
            for name, start in own.discarded.items():
                discarded[new[name]] = start.max([d for d in start.dims if new.get(d) != d])
            independent += [new[dim] for dim in own.options.independent]
            rests.append(own.rest.rename({k: new[k] for k in _names(own.rest) if new[k] != k}))
            views[key] = _View({v: k for k, v in new.items()}, own.is_array and new[variables[0]])
        return cls(
            list(members.values()),
            partial(_call, function, views),
            dims,
            sizes,
            quantities,
            xr.merge(rests, compat="override", join="exact", combine_attrs="override"),
            tuple(dict.fromkeys(independent)),
            pointwise,
            discarded,
            private=frozenset(k for v in views.values() for k, old in v.names.items() if k != old),
        )


def _names(dataset: xr.Dataset) -> set[Hashable]:
    return {*dataset.variables, *dataset.sizes}


def _clashing(members: Sequence[Samples]) -> set[Hashable]:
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
