"""Between labelled variables and one array with the axes (point, series, ...)."""

from collections.abc import Container, Hashable, Iterable, Mapping
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Ints


class Layout:
    """The labels along `points` give the first axis. The second runs through the variables."""

    def __init__(
        self,
        dims: Mapping[Hashable, Iterable[Hashable]],
        sizes: Mapping[Hashable, int],
        points: Iterable[Hashable] = (),
    ) -> None:
        self.sizes, self.points = sizes, tuple(points)
        self.dims = {k: tuple(dict.fromkeys([*own, *self.points])) for k, own in dims.items()}
        self.own = {
            k: tuple(d for d in own if d not in self.points) for k, own in self.dims.items()
        }
        self.edges = [0, *accumulate(prod(self.shape(own)) for own in self.own.values())]
        self.n_points, self.size = prod(self.shape(self.points)), self.edges[-1]

    @classmethod
    def of(cls, outputs: xr.Dataset, points: Iterable[Hashable], sizes: Mapping = {}) -> "Layout":
        """That of variables whose last dimension is `replicate`."""
        dims = {name: variable.dims[:-1] for name, variable in outputs.data_vars.items()}
        return cls(dims, {**outputs.sizes, **sizes}, points)

    def shape(self, dims: Iterable[Hashable]) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in dims)

    def at(self, points: Iterable[Hashable]) -> "Layout":
        return Layout(self.dims, self.sizes, points)

    def split(self, array: Any, *more: Hashable) -> dict[Hashable, xr.Variable]:
        """The variables in an array whose points are in one axis or several, and `more` last."""
        rest, found = array.shape[array.ndim - len(more) :], {}
        for (name, own), start, stop in zip(
            self.own.items(), self.edges, self.edges[1:], strict=False
        ):
            part = array[(..., slice(start, stop), *[slice(None)] * len(more))]
            part = part.reshape(self.shape((*self.points, *own)) + rest)
            found[name] = xr.Variable((*self.points, *own, *more), part).transpose(
                *self.dims[name], *more
            )
        return found

    def fields(self, found: Mapping[str, Any]) -> dict[Hashable, dict[str, xr.Variable]]:
        """Each variable's share of each field."""
        parts = {k: self.split(v, *["replicate"] * (k == "replicates")) for k, v in found.items()}
        return {name: {k: part[name] for k, part in parts.items()} for name in self.dims}

    def join(self, variables: Mapping[Any, xr.Variable], **more: int) -> Any:
        parts = []
        for name, own in self.own.items():
            sizes = {dim: self.sizes[dim] for dim in (*self.points, *own)} | more
            shape = self.n_points, prod(self.shape(own)), *more.values()
            parts.append(variables[name].set_dims(sizes).values.reshape(shape))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, 1)

    def labels(self, dims: Container[Hashable]) -> Ints:
        """A number for each series, which tells its labels along those of `dims` that it has."""
        found = {}
        for name, own in self.dims.items():
            kept = [dim for dim in self.sizes if dim in own and dim in dims]
            found[name] = xr.Variable(
                kept, np.arange(prod(self.shape(kept))).reshape(self.shape(kept))
            )
        return self.join(found)

    def places_in(self, other: "Layout") -> Ints:
        """Where each series stands in the flattened array of another layout."""
        return self.join(
            other.split(np.arange(other.n_points * other.size).reshape(other.n_points, -1))
        )
