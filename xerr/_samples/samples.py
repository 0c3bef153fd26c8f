"""`Samples`: the variables to analyse, with all that passes through to the result."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.arrays import SampleArrays
from xerr._chunked.axes import arranged
from xerr._messages import listed
from xerr._options.options import Options


class Sampled(NamedTuple):
    """A variable along the sampling dimension."""

    dims: tuple[Hashable, ...]  # those that tell its series apart
    arrays: SampleArrays  # with the axes (*dims, *averaged, chain, time)
    attrs: Mapping[Any, Any]
    averaged: tuple[Hashable, ...] = ()
    has_chains: bool = False
    quantity: Any = None  # one of its units, if it came with Pint's


@dataclass(frozen=True, eq=False)
class Samples:
    """Each step of `prepare` makes new ones from the last."""

    variables: Mapping[Hashable, Sampled]
    rest: xr.Dataset  # the labels and the other variables, with the data's attributes
    dims_given: tuple[Hashable, ...]  # the sampling dimension, and then those to average
    time: xr.Variable | None  # the labels of the samples, while they are in their order
    options: Options  # as the result records them, with `max_bins` resolved
    skipna: bool
    is_array: bool = False  # they came as a DataArray
    flags: int = 0  # what the time axis gives reason for
    discarded: Mapping[Hashable, xr.Variable] = field(default_factory=dict)

    @property
    def dim(self) -> Hashable:
        return self.dims_given[0]

    @property
    def _first(self) -> SampleArrays:
        return next(iter(self.variables.values())).arrays

    @property
    def n(self) -> int:
        """The steps of each chain."""
        return self._first.record.grid.n if self._first.record else self._first.shape[-1]

    @property
    def n_chains(self) -> int:
        return max(own.arrays.shape[-2] for own in self.variables.values())

    @property
    def is_lazy(self) -> bool:
        return self._first.is_lazy

    @property
    def is_weighted(self) -> bool:
        return any(own.arrays.is_weighted for own in self.variables.values())

    @property
    def is_summary(self) -> bool:
        return self._first.record is not None

    @property
    def dims(self) -> dict[Hashable, tuple[Hashable, ...]]:
        return {name: own.dims for name, own in self.variables.items()}

    @property
    def sizes(self) -> dict[Hashable, int]:
        pairs = (zip(own.dims, own.arrays.shape, strict=False) for own in self.variables.values())
        return {dim: size for own in pairs for dim, size in own}

    def with_options(self, **changes: Any) -> "Samples":
        return replace(self, options=replace(self.options, **changes))

    def with_arrays(self, make: Callable[[Hashable, Sampled], SampleArrays]) -> "Samples":
        """With `make(name, variable)` in place of each variable's arrays."""
        variables = {k: own._replace(arrays=make(k, own)) for k, own in self.variables.items()}
        return replace(self, variables=variables)

    def head(self, n: int) -> "Samples":
        """The first `n` steps."""
        return self.with_arrays(
            lambda _, own: own.arrays.part((*[slice(None)] * (own.arrays.ndim - 1), slice(n)))
        )

    def check_shareable(self) -> None:
        for dim in self.options.independent:
            if lacking := [name for name, dims in self.dims.items() if dim not in dims]:
                raise ValueError(
                    f"independent names {dim!r}, which is not among the dimensions that tell the "
                    f"series of {listed(lacking)} apart. Leave out that name, or those variables."
                )
        lacking = [name for name, own in self.variables.items() if not own.has_chains]
        if self.options.chain_dim is not None and lacking:
            raise ValueError(
                "One resampling cannot serve variables with and without "
                f"{self.options.chain_dim!r}. Leave out {listed(lacking)}."
            )

    def by_points(self, dims: tuple[Hashable, ...]) -> list[SampleArrays]:
        """Each variable's arrays with the axes of `dims` first. One that lacks them is repeated."""
        found, sizes = [], self.sizes
        broadcast = da.broadcast_to if self.is_lazy else np.broadcast_to
        for own, arrays, *_ in self.variables.values():
            if new := tuple(dim for dim in dims if dim not in own):
                shape = *(sizes.get(dim, 1) for dim in new), *arrays.values.shape
                values = broadcast(arrays.values, shape)
                arrays = arrays.map(itemgetter((None,) * len(new)))
                arrays, own = replace(arrays, values=values), new + own
            first = [own.index(dim) for dim in dims]
            order = first + [i for i in range(arrays.ndim) if i not in first]
            found.append(arrays.map(partial(arranged, axes=order)))
        return found
