"""What a plot is given, samples or a result, as one lazy piece for each variable."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import dask
import xarray as xr

from xerr._diagnostics.linear_part import linear_parts
from xerr._engine.arithmetic import refuse_arithmetic
from xerr._messages import listed
from xerr._options.options import Dims, Options, StatisticLike
from xerr._samples import decoding as stored
from xerr._samples import groups, time_axis, weights
from xerr._samples import stored_summary as summaries
from xerr._samples.labels import listed_dims, require_dims, split_dims
from xerr._samples.prepare import Data, Source, prepare
from xerr._statistics.named import named
from xerr.plot._arguments import Names, Plottable, of_estimator

Fields = dict[str, xr.DataArray]  # of one estimate, by suffix; the estimate itself is "value"

T = TypeVar("T")

_SUFFIXES = ("error", "low", "high", "tau", "n", "n_eff", "block_length", "flags", "significant")
_RESHAPING = ("weights", "log_weights", "discard", "by")  # these change what is drawn
_CHUNK = 1 << 20


def as_dataset(obj: Plottable) -> xr.Dataset:
    if isinstance(obj, xr.DataArray):
        return stored.as_dataset(obj)
    if isinstance(obj, xr.DataTree):
        if obj.children:
            raise TypeError(
                f"A plot shows one node of a tree. Choose from {listed(obj.children)}, "
                "as in tree[name].err.plot, or take the root's own with tree.to_dataset()."
            )
        return obj.to_dataset()
    if not isinstance(obj, xr.Dataset):
        raise TypeError(f"This plot takes an estimator's result, not {type(obj).__name__}.")
    return obj


class Samples:
    """The chosen series: those of the data, or the linear parts of a statistic of them.

    They are chunked, so that those in a file are read piece by piece.
    """

    def __init__(
        self, obj: Plottable, dim: Dims, statistic: StatisticLike, options: Mapping[str, Any]
    ) -> None:
        dataset, chain_dim, variable = as_dataset(obj), options["chain_dim"], options["variable"]
        if is_result(dataset, dim) or summaries.recognised(dataset):
            given = "result" if is_result(dataset, dim) else "summary"
            raise ValueError(f"This plot needs the samples along {dim!r}, but was given a {given}.")
        self.dims = split_dims(dataset, dim, chain_dim)
        dim = self.dims[0]
        require_dims(dataset, "chain_dim", [] if chain_dim is None else [chain_dim])
        # Groups count their own samples, and may need the name of the time for their labels.
        self.dim = dim if options.get("by") is None else f"{dim} in the group"
        self.chain_dim, self.statistic = chain_dim, statistic
        self.options, chunked = of_estimator(options), _real(dataset, dim)
        if not all(array.size for array in chunked.values()):
            raise ValueError("There are no samples to plot.")
        chunked = {k: v if v.chunks else v.chunk({dim: _CHUNK}) for k, v in chunked.items()}
        self.dataset = dataset.assign({k: v.variable for k, v in chunked.items()})
        analysed = weights.split_off(self.dataset, dim, Options.of(options))[0]
        self.data = _real(groups.split_off(analysed, dim, options.get("by"), {})[0], dim)
        if not self.data:
            raise TypeError(f"No variable along {dim!r} holds real numbers.")

        self.whole: Data = self.dataset
        if isinstance(obj, xr.DataArray):
            (self.whole,) = self.data.values()
        self._results: dict[Any, xr.Dataset] = {}
        if options["of_means"] is not None:
            series = self._linear_part(self.whole)
            self.arrays = _choose(_real(series, self.dim), variable)
        elif (
            statistic != "mean"
            or self.dims[1:]
            or any(options.get(name) is not None for name in _RESHAPING)
        ):
            self.arrays = {
                k: self._linear_part(self._own(k))[k] for k in _choose(self.data, variable)
            }
        else:
            self.arrays = {k: _drawable(v) for k, v in _choose(self.data, variable).items()}

    def _own(self, name: Hashable) -> xr.Dataset:
        """One variable, and those that the options name."""
        given = [self.options.get(key) for key in ("weights", "log_weights", "tau_exp")]
        if weights.is_duration(self.dataset, Options.of(self.options)):
            given += [time_axis.bounds_name(self.dataset, self.dims[0])]
        by = self.options.get("by")
        given += list(by) if isinstance(by, Mapping | list | tuple) else [by]
        others = (own for own in given if isinstance(own, str) and own in self.dataset.data_vars)
        return self.dataset[list(dict.fromkeys([name, *others]))]

    def _options(self, data: Data) -> dict[str, Any]:
        """Not every variable of a Dataset need have the chains."""
        return self.options | ({} if self.chain_dim in data.dims else {"chain_dim": None})

    def _linear_part(self, data: Data) -> xr.Dataset:
        options = self._options(data) | {"skipna": True, "tau_exp": None}
        checked = Options.of(options)
        statistic = named(self.statistic, checked)
        return linear_parts(
            prepare(Source(data, self.dims), checked, statistic.settling), statistic, self.dim
        )

    def chains(self, name: Hashable) -> Hashable | None:
        return self._options(self.arrays[name])["chain_dim"]

    def label(self, name: Hashable) -> str:
        if self.options["of_means"] is not None:
            return str(self.arrays[name].attrs.get("long_name", name))
        if self.statistic == "mean":
            return str(name)
        return f"{getattr(self.statistic, '__name__', self.statistic)}({name})"

    def run(self, function: Callable[..., xr.Dataset], name: Hashable, **own: Any) -> xr.Dataset:
        """The result of an estimator or a diagnostic that holds one of the series' statistic."""
        is_shared = self.options["of_means"] is not None  # one call gives all the outputs
        if not (is_shared and function in self._results):
            data, takes = self.whole if is_shared else self._own(name), inspect.signature(function)
            options = {k: v for k, v in self._options(data).items() if k in takes.parameters}
            self._results[function] = function(data, self.dims, self.statistic, **options | own)
        return self._results[function]


def _drawable(array: xr.DataArray) -> xr.DataArray:
    plain = stored.samples(array.name, array.variable, as_floats=True)
    return array.copy(data=plain.data).assign_attrs(plain.attrs).drop_encoding()


def _real(dataset: xr.Dataset, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    return {k: v for k, v in dataset.data_vars.items() if dim in v.dims and v.dtype.kind in "biuf"}


def is_result(dataset: xr.Dataset, dim: Dims) -> bool:
    is_reduced = listed_dims(dim, dataset.dims)[0] not in dataset.dims
    return is_reduced and any(f"{name}_error" in dataset for name in dataset.data_vars)


def estimates(result: Plottable, variable: Names) -> dict[Hashable, Fields]:
    """The chosen variables ``m`` that have a partner ``m_error``."""
    dataset = as_dataset(result)
    found = {k: fields(dataset, k) for k in dataset.data_vars if f"{k}_error" in dataset}
    if not found:
        raise ValueError(
            "This is not a result: no variable 'x' has a partner 'x_error'. "
            "Run an estimator first, for example data.err.sbootstrap('time').err.plot.errorbar()."
        )
    return _choose(found, variable)


def fields(result: xr.Dataset, name: Hashable) -> Fields:
    names = {"value": name} | {s: f"{name}_{s}" for s in _SUFFIXES if f"{name}_{s}" in result}
    plain = stored.plain_numbers(result)
    return dict(zip(names, xr.broadcast(*(plain[k] for k in names.values())), strict=True))


def refuse_options(statistic: object, options: Mapping[str, Any], **own: object) -> None:
    """An estimator's options cannot act on a finished result, and must not seem to."""
    own |= of_estimator(options) | {"statistic": None if statistic == "mean" else statistic}
    if given := [k for k, v in own.items() if not (v is None or (isinstance(v, tuple) and not v))]:
        raise ValueError(f"{listed(given)} can only be given with samples, but this is a result.")


def computed(pieces: T, result: Plottable | None = None) -> T:
    """Compute nested dicts and tuples together, so that the data, or a `result`, are read once."""
    (found,) = dask.compute(pieces)
    for name, own in found.items() if isinstance(found, dict) else ():
        if isinstance(own, dict):  # the fields of an estimate
            refuse_arithmetic(name, own, None if result is None else as_dataset(result))
    return found


def _choose(available: Mapping[Hashable, T], variable: Names) -> dict[Hashable, T]:
    if variable is None:
        return dict(available)
    names: list[Any] = list(variable) if isinstance(variable, list | tuple) else [variable]
    if not names or any(name not in available for name in names):
        raise ValueError(f"Cannot plot variable={variable!r}. Choose from {listed(available)}.")
    return {name: available[name] for name in names}
