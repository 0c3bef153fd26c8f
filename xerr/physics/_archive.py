"""Someone's runs under their own names, as the engine's samples."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec, TypedDict

import xarray as xr

from xerr._chunked.arrays import SampleArrays
from xerr._engine import public
from xerr._engine.result import Found, result_of
from xerr._messages import listed
from xerr._methods.choice import chosen
from xerr._options import options as shared
from xerr._options.options import Dims, Options
from xerr._samples.labels import companion, require_dims
from xerr._samples.prepare import Source, prepare

P = ParamSpec("P")


class Names(TypedDict, total=False):
    energy: Hashable
    magnetization: Hashable
    structure_factor: Hashable
    temperature: Hashable
    size: Hashable
    n_sites: float | str | xr.DataArray | None
    dim: Hashable
    independent: Dims | None


class Arguments(Names, shared.Settings, shared.OfSamples):
    """The keywords that every analysis of runs takes."""


_DEFAULTS = {"energy": "e", "magnetization": "m", "structure_factor": "structure_factor"}
_DEFAULTS |= {"temperature": "temperature", "size": "L", "dim": "time", "chain_dim": "chain"}
_DOCS = """\
ds : Dataset or DataTree
    The samples, in memory or chunked.
method : str
    The estimator: "sbootstrap", "bootstrap", "jackknife", "blocking", "gamma" or "runs".
energy : str, default "e"
    The variable that holds the energy per site.
magnetization : str, default "m"
    The variable that holds the order parameter per site.
structure_factor : str, default "structure_factor"
    The variable that holds ``|Σ s exp(ik·x)|²/N`` at k = 2π/L, if there is one.
temperature : str, default "temperature"
    The coordinate that holds the temperature, in units of energy.
size : str, default "L"
    The coordinate that holds the linear size.
n_sites : number, str or DataArray, optional
    The number of sites N, or its variable. By default ``size ** ds.attrs["ndim"]``.
dim : str, default "time"
    The sampling dimension.
chain_dim : str or None, default "chain"
    The dimension of replicas to pool, if there is one.
independent : str or sequence of str, optional
    The dimensions that hold independent runs: by default all. If the runs prove to move together,
    as in parallel tempering, the error allows for it, with the flag ``chains_dependent``.
"""


def analysis(function: Callable[Concatenate[Any, P], xr.Dataset]) -> "public.Public[P]":
    return public.analysis(function, docs=_DOCS, changed=_DEFAULTS | {"independent": None})


class Archive:
    """`arrays` hold the energy, with the magnetization and any structure factor as its others."""

    def __init__(self, ds: xr.Dataset, method: str, given: Mapping[str, Any]) -> None:
        if not isinstance(ds, xr.Dataset):
            raise TypeError(f"ds must be a Dataset of samples, not a {type(ds).__name__}.")
        self._ds, self.given, self.method = ds, given, chosen({**given, "method": method})
        self.temperature_name, self.size_name = given["temperature"], given["size"]
        dim, chain_dim = given["dim"], given["chain_dim"]
        chain_dim = None if chain_dim == "chain" and "chain" not in ds.dims else chain_dim
        require_dims(ds, "dim", [dim])
        require_dims(ds, "chain_dim", [] if chain_dim is None else [chain_dim])
        self._sample_dims = [d for d in (chain_dim, dim) if d is not None]

        name = given["structure_factor"]
        self.has_structure_factor = name != "structure_factor" or name in ds
        e, *others = (self._sampled(k) for k in list(_DEFAULTS)[: 2 + self.has_structure_factor])
        dims = dict.fromkeys(d for own in (e, *others) for d in own.dims)
        self._run_dims = [d for d in dims if d not in self._sample_dims]
        self.constants = {"beta": 1 / self._parameter("temperature"), "n_sites": self._n_sites()}
        if self.has_structure_factor:
            self.constants["length"] = self._parameter("size")

        own = {"chain_dim": chain_dim, "discard": _latest(given["discard"], [e, *others])}
        own |= {"independent": self._run_dims} if given["independent"] is None else {}
        named = [given[k] for k in ("weights", "log_weights", "tau_exp", "by")]
        named = [e.name, *(k for k in named if isinstance(k, str) and k in ds.data_vars)]
        partners = {str(other.name): other for other in others}
        source = Source(ds[list(dict.fromkeys(named))], dim, partners)
        samples = prepare(source, Options.of({**given, **own}), _settling, share=True)
        self.variable = samples.variables[e.name]
        rest = samples.rest.drop_vars(list(samples.rest.data_vars))
        self.samples = replace(samples, variables={e.name: self.variable}, rest=rest)

    def result(self, found: Found, what: str) -> xr.Dataset:
        names = {"temperature": self.temperature_name, "size": self.size_name}
        return result_of(found, self.samples, self.method, of_means=what, **names)

    @property
    def size_dims(self) -> tuple[Hashable, ...]:
        return self._ds[self.size_name].dims if self.size_name in self._ds.variables else ()

    def sizes(self, systems: Mapping[Hashable, int]) -> Any:
        """For analyses that compare the sizes, and so need nothing else to vary."""
        size = self._parameter("size")
        if size.ndim != 1 or len({*size.values}) < max(size.size, 2):
            raise ValueError(
                "This needs at least 2 sizes, all different, along one dimension; "
                f"{self.size_name!r} holds {size.values.tolist()}."
            )
        if extra := [d for d in systems if d not in size.dims]:
            raise ValueError(
                f"Select one point of {listed(extra)} first, or pool it with chain_dim."
            )
        return size.values

    def _variable(self, argument: str) -> xr.DataArray:
        name = self.given[argument]
        if not isinstance(name, Hashable) or name not in self._ds.variables:
            raise ValueError(
                f"{argument}={name!r} is not a variable or coordinate of the data. "
                f"Choose from {listed(self._ds.variables)}."
            )
        if self._ds[name].dtype.kind not in "iuf":
            raise TypeError(f"{argument}={name!r} must hold real numbers.")
        return self._ds[name]

    def _sampled(self, argument: str) -> xr.DataArray:
        samples = self._variable(argument)
        if lacking := [d for d in self._sample_dims if d not in samples.dims]:
            raise ValueError(f"{argument}={samples.name!r} lacks the dimension {listed(lacking)}.")
        return samples

    def _parameter(self, argument: str, value: Any = None) -> xr.Variable:
        value = self._variable(argument).variable if value is None else value
        if foreign := [d for d in value.dims if d not in self._run_dims]:
            raise ValueError(
                f"{argument} must be one number for each run, but varies along {listed(foreign)}."
            )
        value = xr.Variable(value.dims, value.to_numpy().astype(float))
        if not ((value > 0) & (value < float("inf"))).all():
            raise ValueError(f"{argument} must be positive and finite; got {value.values}.")
        return value

    def _n_sites(self) -> xr.Variable:
        if isinstance(n_sites := self.given["n_sites"], str):
            return self._parameter("n_sites")
        if n_sites is None:
            if "ndim" not in self._ds.attrs:
                raise ValueError(
                    "The number of sites is unknown, since the data have no attribute 'ndim'. "
                    "Pass n_sites, for example n_sites=ds.L**2."
                )
            return self._parameter("size") ** int(self._ds.attrs["ndim"])
        if not isinstance(n_sites, xr.DataArray) and xr.DataArray(n_sites).ndim:
            raise TypeError("n_sites must be a number, a name or a DataArray such as ds.L**2.")
        return self._parameter("n_sites", companion(self._ds, "n_sites", xr.DataArray(n_sites))[1])


def _latest(discard: Any, variables: list[xr.DataArray]) -> Any:
    """The variables are used together, so they lose the longest burn-in among them."""
    if isinstance(discard, xr.Dataset) and (
        own := [v.name for v in variables if v.name in discard]
    ):
        return discard[own].to_dataarray().max("variable")
    return discard


def _settling(arrays: SampleArrays) -> list[Any]:
    """The sign of the magnetization may settle slowly or never, and hardly matters."""
    return [arrays.values, abs(arrays.others[0])]
