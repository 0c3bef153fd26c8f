"""A user's DataArray or Dataset, checked and laid out for the reduction."""

from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.axes import with_one_chain
from xerr._chunked.samples import Samples
from xerr._core import angles, stored, weights
from xerr._core.companions import listed
from xerr._core.frozen import frozen
from xerr._core.slowest import slowest
from xerr._core.time_axis import has_hole


class Sampled(NamedTuple):
    """A variable along the sampling dimension."""

    dims: tuple[Hashable, ...]  # those that tell its series apart
    data: Any  # NumPy, Dask or `Samples`, with axes (*dims, chain, time)
    attrs: dict[Any, Any]


class Inputs:
    """The variables to analyse, and all that passes through to the result.

    Angles are laid on a line to suit the `statistic`. With None, they stay as they are.
    """

    def __init__(
        self,
        obj: xr.DataArray | xr.Dataset,
        dim: Hashable,
        options: Mapping[str, Any],
        statistic: Any = "mean",
    ) -> None:
        self.dim, self.max_bins = dim, options.get("max_bins", 16384)
        self.chain_dim = chain_dim = options.get("chain_dim")
        self.independent = options.get("independent", ())
        self.pointwise = options.get("pointwise", ())
        self.is_array, obj = isinstance(obj, xr.DataArray), stored.as_dataset(obj)
        require_dims(obj, "dim", [dim])
        obj, weight, is_log = weights.split_off(obj, options)
        self.is_weighted = weight is not None
        if self.is_weighted and callable(statistic):
            raise ValueError(weights.WAY_OUT)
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
        # Masks would be lost where a variable is repeated, along the map or the weights.
        spread = {*self.pointwise, *getattr(weight, "dims", ())}
        lacking = {k for k, v in along.items() if not spread <= {*v.dims}}
        along = {k: stored.samples(k, v, as_floats=k in lacking) for k, v in along.items()}
        if complex_names := [name for name, v in along.items() if v.dtype.kind == "c"]:
            raise TypeError(
                f"Complex data have no single error bar: {listed(complex_names)}. "
                "Analyse .real and .imag as two variables."
            )
        numeric = {name: v for name, v in along.items() if v.dtype.kind in "biuf"}
        if not numeric:
            raise TypeError(f"No variable along {dim!r} holds real numbers; convert with .astype.")
        others = weight, options.get("tau_exp")
        self.chunked = any(getattr(v, "chunks", None) for v in (*numeric.values(), *others))
        unweighted = numeric
        if weight is not None:
            numeric = {k: v.set_dims({**v.sizes, **weight.sizes}) for k, v in numeric.items()}
        self.variables = {}
        for name, variable in numeric.items():
            dims, values = self._lay_out(variable)
            samples = Samples(values, self._beside(weight, dims, values), is_log)
            if statistic and (ends := angles.periodic_range(name, variable.attrs)):
                samples = angles.straightened(samples, *ends, statistic == "mean")
            self.variables[name] = Sampled(dims, samples.plain(), variable.attrs)
        if (tau_exp := options.get("tau_exp")) is not None:
            self._allow_for(slowest(obj, dim, tau_exp, self._shown(unweighted)))
        self.unchained = [name for name, v in numeric.items() if chain_dim not in v.dims]

        self._measure()

        self.source, self.rest = obj, obj.drop_dims([dim])
        of_means = options.get("of_means")
        self.of_means: Any = frozen(of_means) if self.chunked else of_means
        if not any(chain_dim in v.dims for v in self.rest.data_vars.values()):
            self.rest = self.rest.drop_dims([chain_dim], errors="ignore")

    def _measure(self) -> None:
        self.dims = {name: variable.dims for name, variable in self.variables.items()}
        shapes = (zip(dims, data.shape, strict=False) for dims, data, _ in self.variables.values())
        self.sizes = dict(chain.from_iterable(shapes))
        if foreign := [d for d in self.pointwise if d not in self.sizes]:
            raise ValueError(
                f"pointwise names {listed(foreign)}, but the dimensions that tell the series apart "
                f"are {listed(self.sizes)}."
            )

    def replaced(
        self,
        variables: Mapping[Hashable, Sampled],
        coords: Mapping[str, xr.Variable] | None = None,
        pointwise: tuple[Hashable, ...] | None = None,
    ) -> "Inputs":
        """With series that were made from these, in their place."""
        new = copy(self)
        new.variables, new.rest = dict(variables), self.rest.assign_coords(coords or {})
        new.pointwise = self.pointwise if pointwise is None else pointwise
        new.unchained = [name for name in self.unchained if name in variables]
        new.source = new.rest.assign(dict.fromkeys(variables, 0))  # these have no Pint units
        new._measure()
        return new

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
            samples = Samples.of(data)
            if new := tuple(dim for dim in dims if dim not in own):
                values = broadcast(samples.values, (*(self.sizes[d] for d in new), *data.shape))
                samples = samples.map(itemgetter((None,) * len(new)))
                samples, own = replace(samples, values=values), new + own
            first = [own.index(dim) for dim in dims]
            order = first + [i for i in range(samples.ndim) if i not in first]
            arrays.append(samples.map(methodcaller("transpose", order)).plain())
        return arrays

    def _lay_out(self, variable: xr.Variable) -> tuple[tuple[Hashable, ...], Any]:
        dims = tuple(d for d in variable.dims if d not in (self.dim, self.chain_dim))
        if self.chunked and variable.chunks is None:
            variable = variable.chunk()
        if self.chain_dim in variable.dims:
            data = variable.transpose(*dims, self.chain_dim, self.dim).data
        else:
            data = with_one_chain(variable.transpose(*dims, self.dim).data)
        return dims, data if self.chunked else np.asarray(data)

    def _beside(self, weight: xr.Variable | None, dims: tuple[Hashable, ...], values: Any) -> Any:
        """The weights along the axes of `values`, with length 1 where they do not vary."""
        if weight is None:
            return None
        chains = [self.chain_dim] * (self.chain_dim in weight.dims)
        _, data = self._lay_out(weight.set_dims([*dims, *chains, self.dim]))
        if data.shape[-1] == self.n:
            return data
        shape = *data.shape[:-1], self.n
        if self.chunked:
            return da.broadcast_to(data, shape, (*data.chunks[:-1], values.chunks[-1]))
        return np.broadcast_to(data, shape)

    def _shown(self, numeric: Mapping[Hashable, xr.Variable]) -> dict[Hashable, Any]:
        """What could show the slowest time. It belongs to the run, whatever the weights."""
        is_unweighted = not self.is_weighted
        return {
            k: self.variables[k][:2] if is_unweighted else self._lay_out(v)
            for k, v in numeric.items()
        }

    def _allow_for(self, time: xr.Variable) -> None:
        """A series takes the longest of the times that share its labels."""
        for name, (dims, data, attrs) in self.variables.items():
            own = time.max([d for d in time.dims if d not in dims]).set_dims(dims).data
            own = (da.asarray(own) if self.chunked else np.asarray(own))[..., None, None]
            self.variables[name] = Sampled(dims, replace(Samples.of(data), slowest=own), attrs)


def require_dims(obj: xr.Dataset, argument: str, dims: Iterable[Hashable]) -> None:
    for dim in dims:
        if not isinstance(dim, Hashable) or dim not in obj.sizes:
            raise ValueError(
                f"{argument}={dim!r} is not a dimension of the data. "
                f"Choose from {listed(obj.sizes)}."
            )
