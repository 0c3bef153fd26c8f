"""A user's DataArray or Dataset, checked and laid out for the reduction."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.axes import with_one_chain
from xerr._core import stored
from xerr._core.frozen import frozen
from xerr._core.time_axis import has_hole


class Sampled(NamedTuple):
    """A variable along the sampling dimension."""

    dims: tuple[Hashable, ...]  # those that tell its series apart
    data: Any  # NumPy or Dask, with axes (*dims, chain, time)
    attrs: dict[Any, Any]


class Inputs:
    """The variables to analyse, and all that passes through to the result."""

    def __init__(
        self, obj: xr.DataArray | xr.Dataset, dim: Hashable, options: Mapping[str, Any]
    ) -> None:
        self.dim, self.max_bins = dim, options.get("max_bins", 16384)
        self.chain_dim = chain_dim = options.get("chain_dim")
        self.independent = options.get("independent", ())
        self.pointwise = options.get("pointwise", ())
        self.is_array, obj = isinstance(obj, xr.DataArray), stored.as_dataset(obj)
        require_dims(obj, "dim", [dim])
        if chain_dim is not None:
            require_dims(obj, "chain_dim", [chain_dim])
            if chain_dim == dim:
                raise ValueError(f"chain_dim and dim must differ; both are {dim!r}.")
        self.n = obj.sizes[dim]
        self.n_chains = 1 if chain_dim is None else obj.sizes[chain_dim]
        if not self.n * self.n_chains > 0:
            raise ValueError(f"There are no samples along {chain_dim if self.n else dim!r}.")
        self.hole = has_hole(obj, dim)

        along = {name: v for name, v in obj.data_vars.variables.items() if dim in v.dims}
        # Masks would be lost where a variable is repeated along the map.
        lacking = {k for k, v in along.items() if not {*self.pointwise} <= {*v.dims}}
        along = {k: stored.samples(k, v, as_floats=k in lacking) for k, v in along.items()}
        if complex_names := [name for name, v in along.items() if v.dtype.kind == "c"]:
            raise TypeError(
                f"Complex data have no single error bar: {listed(complex_names)}. "
                "Analyse .real and .imag as two variables."
            )
        numeric = {name: v for name, v in along.items() if v.dtype.kind in "biuf"}
        if not numeric:
            raise TypeError(f"No variable along {dim!r} holds real numbers; convert with .astype.")
        self.chunked = any(v.chunks is not None for v in numeric.values())
        self.variables = {name: self._lay_out(v) for name, v in numeric.items()}
        self.unchained = [name for name, v in numeric.items() if chain_dim not in v.dims]

        self.dims = {name: variable.dims for name, variable in self.variables.items()}
        self.sizes = {d: obj.sizes[d] for v in self.variables.values() for d in v.dims}
        if foreign := [d for d in self.pointwise if d not in self.sizes]:
            raise ValueError(
                f"pointwise names {listed(foreign)}, but the dimensions that tell the series apart "
                f"are {listed(self.sizes)}."
            )

        self.source, self.rest = obj, obj.drop_dims([dim])
        of_means = options.get("of_means")
        self.of_means: Any = frozen(of_means) if self.chunked else of_means
        if not any(chain_dim in v.dims for v in self.rest.data_vars.values()):
            self.rest = self.rest.drop_dims([chain_dim], errors="ignore")

    def check_shareable(self) -> None:
        for dim in self.independent:
            if lacking := [name for name, v in self.variables.items() if dim not in v.dims]:
                raise ValueError(
                    f"independent names {dim!r}, which is not among the dimensions that tell the "
                    f"series of {listed(lacking)} apart. Leave out that name, or those variables."
                )
        if self.chain_dim is not None and self.unchained:
            raise ValueError(
                f"One resampling cannot serve variables with and without {self.chain_dim!r}. "
                f"Leave out {listed(self.unchained)}."
            )

    def by_points(self, dims: tuple[Hashable, ...]) -> list[Any]:
        """Each variable's data with the axes of `dims` first. One that lacks them is repeated."""
        arrays, broadcast = [], da.broadcast_to if self.chunked else np.broadcast_to
        for own, data, _ in self.variables.values():
            if new := tuple(dim for dim in dims if dim not in own):
                data = broadcast(data, (*(self.sizes[dim] for dim in new), *data.shape))
                own = new + own
            first = [own.index(dim) for dim in dims]
            arrays.append(data.transpose(first + [i for i in range(data.ndim) if i not in first]))
        return arrays

    def _lay_out(self, variable: xr.Variable) -> Sampled:
        dims = tuple(d for d in variable.dims if d not in (self.dim, self.chain_dim))
        if self.chunked and variable.chunks is None:
            variable = variable.chunk()
        if self.chain_dim in variable.dims:
            data = variable.transpose(*dims, self.chain_dim, self.dim).data
        else:
            data = with_one_chain(variable.transpose(*dims, self.dim).data)
        return Sampled(dims, data if self.chunked else np.asarray(data), variable.attrs)


def listed(names: Iterable[Hashable]) -> str:
    return ", ".join(map(repr, names)) or "none"


def require_dims(obj: xr.Dataset, argument: str, dims: Iterable[Hashable]) -> None:
    for dim in dims:
        if not isinstance(dim, Hashable) or dim not in obj.sizes:
            raise ValueError(
                f"{argument}={dim!r} is not a dimension of the data. "
                f"Choose from {listed(obj.sizes)}."
            )
