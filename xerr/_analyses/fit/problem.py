"""A fit as the user states it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xerr._analyses.fit import parameters
from xerr._analyses.fit.task import QUALITY, Task
from xerr._chunked.apply import Fields
from xerr._engine.of_means.joint_estimates import JointEstimates
from xerr._engine.run import report_for
from xerr._engine.user_code import frozen
from xerr._kernels.reducing.grid import MOST_BINS
from xerr._messages import listed
from xerr._methods.choice import chosen
from xerr._options import checks
from xerr._options.options import (
    Dims,
    Options,
)
from xerr._samples.decoding import without_units
from xerr._samples.prepare import Data, Source, prepare
from xerr._samples.samples import Samples
from xerr._statistics.moments import Mean

Coords = Hashable | xr.DataArray | Sequence[Hashable | xr.DataArray]


def _enough_bins(samples: Samples, coords: Sequence[Any]) -> int:
    """A matrix gains about 1% from more than 64 bins to a row. Short padded runs need them all."""
    given = (samples.rest.variables.get(c, c) if isinstance(c, Hashable) else c for c in coords)
    dims = {
        dim for own in given for dim in getattr(own, "dims", [own]) if isinstance(dim, Hashable)
    }
    size = prod(samples.sizes.get(dim, 1) for dim in dims)
    return MOST_BINS if samples.options.independent else max(64 * size, 2048)


class Fit:
    """The arguments of `curvefit`, checked without reading the samples."""

    def __init__(
        self,
        obj: Data,
        coords: Coords,
        func: Callable[..., Any],
        dim: Dims,
        p0: Mapping[str, Any] | None,
        bounds: Mapping[str, Any] | None,
        correlated: bool,
        options: Mapping[str, Any],
    ) -> None:
        for argument, given in ("p0", p0), ("bounds", bounds):
            if not isinstance(given, Mapping | None):
                raise TypeError(
                    f"{argument} must be a dict by the parameters' names; got {given!r}."
                )
        self.names = parameters.defaults(func, p0 or {})
        if taken := [name for name in self.names if name in QUALITY]:
            raise ValueError(f"The result needs the name {listed(taken)}. Rename that parameter.")
        method, checked, mean = chosen(options), Options.of(options), Mean()
        samples = prepare(Source(obj, dim), checked, share=True)
        several = coords if isinstance(coords, list | tuple) else [coords]
        if checks.is_auto(checked.max_bins):
            max_bins = min(samples.options.max_bins, _enough_bins(samples, several))
            samples = samples.with_options(max_bins=max_bins)
        self.samples, series = samples, mean.series(samples)
        report = report_for(series, mean, method)
        self.groups = groups = JointEstimates(series, mean, report)
        names, slowest = list(groups.dims), checked.tau_exp
        if len(names) > 1 and isinstance(slowest, str):
            names = [name for name in names if name != slowest]
        if len(names) != 1:
            raise ValueError(
                f"A fit takes one variable, or one output of of_means; got {listed(names)}."
            )
        self.name, dims = names[0], groups.dims[names[0]]
        self.abscissas = [self._abscissa(own, dims) for own in several]
        self.along = tuple(d for d in dims if any(d in own.dims for own in self.abscissas))
        self.others = groups.others([self.name], self.along)
        shape, sizes = ({d: groups.sizes[d] for d in own} for own in (self.along, self.others))
        x = np.array([own.variable.set_dims(shape).values.ravel() for own in self.abscissas])
        if not self.along or x.shape[-1] < len(self.names):
            raise ValueError(
                f"A fit of {len(self.names)} parameters needs as many points along coords, but "
                f"they span {shape}."
            )
        self.guesses = parameters.guesses(self.names, p0 or {}, bounds or {}, groups.rest, sizes)
        func = frozen(func) if samples.is_lazy else func
        self.task = Task(
            func, x[0] if len(x) == 1 else x, len(self.names), bool(correlated), report
        )
        self._try_out(self.guesses[0].values.reshape(-1, len(self.names)))

    def _abscissa(self, given: Hashable | xr.DataArray, dims: tuple[Hashable, ...]) -> xr.DataArray:
        rest, sizes = self.groups.rest, self.groups.sizes
        if isinstance(given, xr.DataArray):
            own = given.sel(
                {d: rest[d] for d in given.dims if d in given.xindexes and d in rest.xindexes}
            )
        elif isinstance(given, Hashable) and given in rest.variables:
            own = rest[given]
        elif isinstance(given, Hashable) and given in dims:
            own = xr.DataArray(np.arange(sizes[given]), dims=[given], name=given)
        elif isinstance(given, Hashable) and given == self.samples.dim:
            raise ValueError(
                f"curvefit fits a model to means over {given!r}, so that cannot be its abscissa. "
                f"For a model along {given!r}, use regress or trend."
            )
        else:
            choices = dict.fromkeys([*dims, *rest.variables])
            raise ValueError(
                f"coords={given!r} is not a coordinate of the means. Choose from {listed(choices)}."
            )
        if any(dim not in dims or sizes[dim] != size for dim, size in own.sizes.items()):
            raise ValueError(
                f"coords has the sizes {dict(own.sizes)}, but {self.name!r} has "
                f"{ {dim: sizes[dim] for dim in dims} }."
            )
        plain, _ = without_units(own.variable)
        values = plain.values.astype(float) if plain.dtype.kind in "biuf" else plain.values
        return own.copy(data=values).assign_attrs(plain.attrs)

    @np.errstate(all="ignore")
    def _try_out(self, starts: Any) -> None:
        """A mistake in the model must not pass for a fit that has failed."""
        x = self.task.x[..., np.atleast_2d(self.task.x == self.task.x).all(0)]
        for values in (np.asarray(self.task.func(x.copy(), *start)) for start in starts[:1]):
            if values.dtype.kind not in "biuf" or values.shape not in ((), (1,), x.shape[-1:]):
                raise ValueError(
                    f"func must return a real number for each of the {x.shape[-1]} points; got "
                    f"{values.dtype} of the shape {values.shape}."
                )

    def fields(self, shown: Any = None) -> Fields:
        """With the axes of `others` first."""
        task = replace(self.task, shown=shown)
        return self.groups.apply(task, [self.name], self.along, task.forms(), self.guesses)
