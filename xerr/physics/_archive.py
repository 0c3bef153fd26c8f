"""Someone's samples under their own names, and the estimator that is to analyse them."""

import inspect
from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, TypedDict, TypeVar

import numpy as np
import xarray as xr

from xerr._analyses.estimators import blocking, bootstrap, gamma, jackknife, runs, sbootstrap
from xerr._messages import listed
from xerr._options import checks
from xerr._samples import decoding as stored
from xerr._samples.labels import require_dims

F = TypeVar("F", bound=Callable[..., Any])

_ESTIMATORS: dict[str, Any] = {
    "jackknife": jackknife,
    "sbootstrap": sbootstrap,
    "bootstrap": bootstrap,
    "blocking": blocking,
    "gamma": gamma,
    "runs": runs,
}

_OPTIONS_DOC = """\
method : str
    The estimator: "jackknife", "sbootstrap", "bootstrap", "blocking", "gamma" or "runs".
energy, magnetization : str, default "e" and "m"
    The variables that hold them, per site.
structure_factor : str, default "structure_factor"
    The optional variable ``|Σ s exp(ik·x)|²/N`` at k = 2π/L.
temperature, size : str, default "temperature" and "L"
    The coordinates that hold the temperature, in units of energy, and the linear size.
n_sites : number, str or DataArray, optional
    The number of sites N, or its variable. By default ``size ** ds.attrs["ndim"]``.
dim : str, default "time"
    The sampling dimension.
chain_dim : str or None, optional
    The dimension of replicas to pool. By default "chain", if there is one.
**options
    The others go to the estimator: `rng`, `confidence_level`, `n_blocks` and so on."""


class Options(TypedDict, total=False):
    """The keywords that every analysis of an archive takes."""

    energy: Hashable
    magnetization: Hashable
    structure_factor: Hashable
    temperature: Hashable
    size: Hashable
    n_sites: float | str | xr.DataArray | None
    dim: Hashable
    chain_dim: Hashable | None
    # The estimators' own.
    bias_correction: bool
    block_length: float | str
    confidence_level: float
    criterion: str
    interval: str
    keep_replicates: bool
    max_bins: int | None
    n_blocks: int | str | None
    n_resamples: int
    rng: checks.Rng
    scheme: str
    skipna: bool
    window: int | str


def documents_options(function: F) -> F:
    if function.__doc__:
        text = inspect.cleandoc(function.__doc__)
        function.__doc__ = text.replace("{options}", _OPTIONS_DOC)
    return function


class Archive:
    def __init__(self, ds: xr.Dataset, method: str, options: Options) -> None:
        if not isinstance(ds, xr.Dataset):
            raise TypeError(f"ds must be a Dataset of samples, not a {type(ds).__name__}.")
        if unknown := [key for key in options if key not in Options.__annotations__]:
            known = listed(Options.__annotations__)
            raise TypeError(f"Unknown argument {listed(unknown)}. Choose from {known}.")
        self._ds = ds
        self.method = checks.choice("method", method, _ESTIMATORS)
        self.options: dict[str, Any] = dict(options)
        take = self.options.pop

        self.dim = take("dim", "time")
        self.chain_dim = take("chain_dim", "chain" if "chain" in ds.dims else None)
        require_dims(ds, "dim", [self.dim])
        if self.chain_dim is not None:
            require_dims(ds, "chain_dim", [self.chain_dim])
        self.sample_dims = [d for d in (self.chain_dim, self.dim) if d is not None]
        if not all(ds.sizes[d] for d in self.sample_dims):
            raise ValueError(f"There are no samples along {listed(self.sample_dims)}.")

        e = self._samples("energy", take("energy", "e"))
        m = self._samples("magnetization", take("magnetization", "m"))
        # A covariance needs both of its series from the same samples.
        self.e, self.m = e.where(m.notnull()), m.where(e.notnull())
        self.series_dims = [d for d in self.e.dims if d not in self.sample_dims]
        name = take("structure_factor", "structure_factor")
        recorded = name in ds or "structure_factor" in options
        self.structure_factor = self._samples("structure_factor", name) if recorded else None

        self.temperature_name = take("temperature", "temperature")
        self.temperature = self._parameter("temperature", self.temperature_name)
        self.size_name = take("size", "L")
        self.size_dims = ds[self.size_name].dims if self.size_name in ds.variables else ()
        self.n_sites = self._n_sites(take("n_sites", None))

    @property
    def size(self) -> xr.DataArray:
        return self._parameter("size", self.size_name)

    def map_samples(self, function: Callable[[xr.DataArray], xr.DataArray]) -> "Archive":
        mapped = copy(self)
        mapped.e, mapped.m = function(self.e), function(self.m)
        if self.structure_factor is not None:
            mapped.structure_factor = function(self.structure_factor)
        return mapped

    def for_weights(self) -> "Archive":
        """With the cheapest estimator, for errors that only weigh the points of a fit."""
        cheap = copy(self)
        cheap.method = "gamma"
        cheap.options = {k: v for k, v in self.options.items() if k in ("skipna", "max_bins")}
        return cheap

    def sizes_along_one_dim(self, other_dims: list[Hashable], least: int) -> xr.DataArray:
        """The sizes, for analyses that compare them and so need nothing else to vary."""
        size = self.size
        if size.ndim != 1 or np.unique(size).size < max(size.size, least):
            raise ValueError(
                f"This needs at least {least} sizes, all different, along one dimension; "
                f"{self.size_name!r} holds {size.values.tolist()}."
            )
        if extra := [d for d in other_dims if d not in size.dims]:
            raise ValueError(
                f"Select one point of {listed(extra)} first, or pool it with chain_dim."
            )
        return size

    def estimate(self, series: xr.Dataset, of_means: Callable[..., Any], **more: Any) -> xr.Dataset:
        """Run the estimator. Only its outputs are kept, not the constants in `series`."""
        sampled = next(v for v in series.data_vars.values() if self.dim in v.dims)
        # Unwrapped, since a warning here would name outputs that only serve to set flags.
        result = _ESTIMATORS[self.method].__wrapped__(
            series,
            self.dim,
            of_means=of_means,
            chain_dim=self.chain_dim,
            independent=[d for d in sampled.dims if d in self.series_dims],
            **self.options | more,
        )
        constants = [name for name, v in series.data_vars.items() if self.dim not in v.dims]
        return result.drop_vars(constants, errors="ignore")

    def _variable(self, argument: str, name: Hashable) -> xr.DataArray:
        if not isinstance(name, Hashable) or name not in self._ds.variables:
            raise ValueError(
                f"{argument}={name!r} is not a variable or coordinate of the data. "
                f"Choose from {listed(self._ds.variables)}."
            )
        if self._ds[name].dtype.kind not in "iuf":
            raise TypeError(f"{argument}={name!r} must hold real numbers.")
        array = self._ds[name]
        plain = stored.samples(name, array.variable.to_base_variable(), as_floats=True)
        return xr.DataArray(plain.data, array.coords, array.dims, name)

    def _samples(self, argument: str, name: Hashable) -> xr.DataArray:
        samples = self._variable(argument, name)
        if lacking := [d for d in self.sample_dims if d not in samples.dims]:
            raise ValueError(f"{argument}={name!r} lacks the dimension {listed(lacking)}.")
        return samples

    def _parameter(self, argument: str, name: Hashable) -> xr.DataArray:
        return self._positive(argument, self._variable(argument, name))

    def _positive(self, argument: str, value: xr.DataArray) -> xr.DataArray:
        if foreign := [d for d in value.dims if d not in self.series_dims]:
            raise ValueError(
                f"{argument} must be one number for each run, but varies along {listed(foreign)}."
            )
        value = value.reset_coords(drop=True).compute()
        if not (np.isfinite(value) & (value > 0)).all():
            raise ValueError(f"{argument} must be positive and finite; got {value.values}.")
        return value

    def _n_sites(self, n_sites: Any) -> xr.DataArray:
        if isinstance(n_sites, str):
            return self._parameter("n_sites", n_sites)
        if n_sites is None:
            if "ndim" not in self._ds.attrs:
                raise ValueError(
                    "The number of sites is unknown, since the data have no attribute 'ndim'. "
                    "Pass n_sites, for example n_sites=ds.L**2."
                )
            return self.size ** int(self._ds.attrs["ndim"])
        if not isinstance(n_sites, xr.DataArray) and np.ndim(n_sites):
            raise TypeError("n_sites must be a number, a name or a DataArray such as ds.L**2.")
        value = self._positive("n_sites", xr.DataArray(n_sites).astype(float))
        return xr.align(value, self.e, join="exact", copy=False)[0]
