"""A user's DataArray or Dataset, checked and laid out for the reduction."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from itertools import chain
from math import prod
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.arrays import Samples
from xerr._chunked.second_read import read_again
from xerr._chunked.window import within
from xerr._engine.user_code import frozen
from xerr._kernels.reducing.grid import MOST_BINS, automatic_bins
from xerr._samples import angles, discarding, weights
from xerr._samples import decoding as stored
from xerr._samples import stored_summary as summaries
from xerr._samples.axes import Axes
from xerr._samples.labels import listed, require_dims
from xerr._samples.slow_mode import slowest
from xerr._samples.time_axis import has_hole


class Sampled(NamedTuple):
    """A variable along the sampling dimension."""

    dims: tuple[Hashable, ...]  # those that tell its series apart
    data: Any  # NumPy, Dask or `Samples`, with axes (*dims, chain, time)
    attrs: dict[Any, Any]


class Inputs:
    """The variables to analyse, and all that passes through to the result.

    Angles are laid on a line to suit the `statistic`. With None, they stay as they are. Series that
    `share` a resampling, as those of `of_means` do, share their start.
    """

    def __init__(
        self,
        obj: xr.DataArray | xr.Dataset,
        dim: Hashable,
        options: Mapping[str, Any],
        statistic: Any = "mean",
        share: bool = False,
        resolve: bool = True,
    ) -> None:
        self.is_array, obj = isinstance(obj, xr.DataArray), stored.as_dataset(obj)
        given_options: Any = options
        if summary := summaries.recognised(obj):
            options, dim = summary.answering(dim, statistic, options), summary.dim
        self.dim, self.chain_dim = dim, options.get("chain_dim")
        self.max_bins, self.skipna = options.get("max_bins", 16384), options.get("skipna", True)
        self.independent = options.get("independent", ())
        self.pointwise = options.get("pointwise", ())
        self._check_dims(obj)
        obj, weight, is_log = weights.split_off(obj, options, statistic)
        if skipped := discarding.count(discard := options.get("discard"), obj.sizes[dim]):
            kept = {dim: slice(skipped, None)}
            obj = obj.isel(kept)
            weight = None if weight is None else weight.isel(kept, missing_dims="ignore")
        self.n, self.hole = obj.sizes[dim], has_hole(obj, dim)
        self.is_summary = summary is not None
        self.is_weighted = summary.record.is_weighted if summary else weight is not None
        self.stored_bins = int(summary.attrs["max_bins"]) if summary else 0

        numeric = stored.numeric(obj, dim, {*self.pointwise, *getattr(weight, "dims", ())})
        given = *numeric.values(), weight, options.get("tau_exp"), discard
        self.chunked = any(getattr(own, "chunks", None) for own in given)
        axes, self.variables = Axes(dim, self.chain_dim, self.chunked), {}
        self.unchained = []
        for name, variable in numeric.items():
            if weight is not None:
                variable = variable.set_dims({**variable.sizes, **weight.sizes})
            dims, values = axes.lay_out(variable)
            samples = Samples(values, axes.beside(weight, dims, values), is_log)
            samples = replace(samples, record=summary and summary.record)
            self.variables[name] = Sampled(dims, samples.plain(), variable.attrs)
            self.unchained += [name] * (self.chain_dim not in variable.dims)
        self._measure()
        if isinstance(self.max_bins, str) and resolve:
            n = summary.record.grid.n if summary else self.n
            n_series = max(prod(v.data.shape[:-1]) for v in self.variables.values())
            self.max_bins = min(automatic_bins(n_series, n), self.stored_bins or MOST_BINS)
            given_options["max_bins"] = self.max_bins

        self.discarded: dict[Hashable, xr.Variable] = {}
        if summary:
            self.n, self.hole = summary.record.grid.n, bool(summary.attrs["hole"])
            discard, skipped = summary.attrs.get("discard"), summary.attrs.get("discard", 0)
        if isinstance(discard, xr.DataArray | xr.Dataset | str):
            self._cut(obj, axes, discard, share or options.get("of_means") is not None)
        elif discard is not None:
            self.discarded = dict.fromkeys(self.variables, xr.Variable((), np.int64(skipped)))
        for name in self.variables if statistic else ():
            self._put(name, self._straight(name, statistic == "mean"))
        if (tau_exp := options.get("tau_exp")) is not None:
            self._allow_for(slowest(obj, dim, tau_exp, self.variables))

        self.source, self.rest = obj, obj.drop_dims([dim])
        self.of_means: Any = (
            frozen(options.get("of_means")) if self.chunked else options.get("of_means")
        )
        if not any(self.chain_dim in v.dims for v in self.rest.data_vars.values()):
            self.rest = self.rest.drop_dims([self.chain_dim], errors="ignore")

    def _check_dims(self, obj: xr.Dataset) -> None:
        dim, chain_dim = self.dim, self.chain_dim
        require_dims(obj, "dim", [dim])
        require_dims(obj, "chain_dim", [] if chain_dim is None else [chain_dim])
        if chain_dim == dim:
            raise ValueError(f"chain_dim and dim must differ; both are {dim!r}.")
        self.n_chains = 1 if chain_dim is None else obj.sizes[chain_dim]
        if not obj.sizes[dim] * self.n_chains > 0:
            raise ValueError(
                f"There are no samples along {chain_dim if obj.sizes[dim] else dim!r}."
            )

    def _measure(self) -> None:
        self.dims = {name: variable.dims for name, variable in self.variables.items()}
        shapes = (zip(dims, data.shape, strict=False) for dims, data, _ in self.variables.values())
        self.sizes = dict(chain.from_iterable(shapes))
        if foreign := [d for d in self.pointwise if d not in self.sizes]:
            raise ValueError(
                f"pointwise names {listed(foreign)}, but the dimensions that tell the series apart "
                f"are {listed(self.sizes)}."
            )

    def _put(self, name: Hashable, samples: Samples) -> None:
        self.variables[name] = self.variables[name]._replace(data=samples.plain())

    def _straight(self, name: Hashable, for_mean: bool) -> Samples:
        _, data, attrs = self.variables[name]
        ends = angles.periodic_range(name, attrs)
        return angles.straightened(Samples.of(data), *ends, for_mean) if ends else Samples.of(data)

    def _cut(self, obj: xr.Dataset, axes: Axes, discard: Any, share: bool) -> None:
        """Mask a start that differs from series to series."""
        starts = {}
        for name, (dims, _, _) in self.variables.items():
            if isinstance(discard, str):
                found = discarding.settled(self._straight(name, False).values)
                starts[name] = axes.labelled(found, dims, name not in self.unchained)
            else:
                starts[name] = discarding.given(discard, obj, self.dim, name)
        if share:
            apart = self.chain_dim, *self.independent, *self.pointwise
            starts = dict.fromkeys(starts, discarding.latest(starts, apart))
        for name, (dims, data, _) in self.variables.items():
            own = (*dims, *[self.chain_dim] * (name not in self.unchained))
            start, samples = discarding.latest({name: starts[name]}, own), Samples.of(data)
            first = axes.lay_out(start.set_dims((*own, self.dim)), as_given=True)[1]
            if isinstance(first, da.Array):
                samples, (first,) = read_again(samples, first)
            if not self.skipna:
                samples = samples.changed(discarding.nan_as_inf)
            self._put(name, replace(samples, values=within(samples.values, first)))
            self.discarded[name] = start
        self.skipna = True

    def _allow_for(self, time: xr.Variable) -> None:
        """A series takes the longest of the times that share its labels."""
        for name, (dims, data, _) in self.variables.items():
            own = time.max([d for d in time.dims if d not in dims]).set_dims(dims).data
            own = (da.asarray(own) if self.chunked else np.asarray(own))[..., None, None]
            self._put(name, replace(Samples.of(data), slowest=own))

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

    def head(self, n: int) -> "Inputs":
        """The first `n` samples."""
        new = copy(self)
        new.n, new.variables = n, dict(self.variables)
        for name, (_, data, _) in self.variables.items():
            new._put(name, Samples.of(data).part((*[slice(None)] * (data.ndim - 1), slice(n))))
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
                shape = *(self.sizes.get(dim, 1) for dim in new), *samples.values.shape
                values = broadcast(samples.values, shape)
                samples = samples.map(itemgetter((None,) * len(new)))
                samples, own = replace(samples, values=values), new + own
            first = [own.index(dim) for dim in dims]
            order = first + [i for i in range(samples.ndim) if i not in first]
            arrays.append(samples.map(methodcaller("transpose", order)).plain())
        return arrays
