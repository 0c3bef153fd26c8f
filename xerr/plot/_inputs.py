"""What a plot is given, samples or a result, as one lazy piece for each variable."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import dask
import xarray as xr

from xerr._core import stored
from xerr._core.arguments import Chains, Derived, F, Statistic, with_shared
from xerr._core.arithmetic import refuse_arithmetic
from xerr._core.containers import Data
from xerr._core.inputs import listed, require_dims
from xerr._diagnostics.linear_part import linear_part

Plottable = xr.DataArray | xr.Dataset | xr.DataTree
Names = str | Sequence[Hashable] | None
Fields = dict[str, xr.DataArray]  # of one estimate, by suffix; the estimate itself is "value"

T = TypeVar("T")

_SUFFIXES = ("error", "low", "high", "tau", "n", "n_eff", "block_length", "flags")
_CHUNK = 1 << 20
_DOCS = """\
obj : DataArray or Dataset
    The samples, in memory or chunked in any way. They are read once, or twice for the linear part
    of a `statistic` or of `of_means`.
variable : str or sequence of str, optional
    The variables to show, or the outputs of `of_means`, each in its own panels. By default all.
hue : str, optional
    The dimension that gives lines. Any others give lines too, or panels if `hue` is named.
col : str, optional
    The dimension that gives columns of panels.
row : str, optional
    The dimension that gives rows of panels.
ax : matplotlib.axes.Axes, optional
    Where to draw a plot of one panel. By default a new figure.
"""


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
        raise TypeError(
            f"A plot takes a DataArray or Dataset, not {type(obj).__name__}. "
            "Wrap plain samples as xr.DataArray(samples, dims='time')."
        )
    return obj


class Options(Derived, Chains):
    """What the plots of samples take."""


class Samples:
    """The chosen series: those of the data, or the linear parts of a statistic of them.

    They are chunked, so that those in a file are read piece by piece.
    """

    def __init__(
        self, obj: Plottable, dim: Hashable, statistic: Statistic, variable: Names, options: Options
    ) -> None:
        dataset, chain_dim = as_dataset(obj), options["chain_dim"]
        if is_result(dataset, dim):
            raise ValueError(f"This plot needs the samples along {dim!r}, but was given a result.")
        require_dims(dataset, "dim", [dim])
        require_dims(dataset, "chain_dim", [] if chain_dim is None else [chain_dim])
        self.dim, self.chain_dim, self.statistic, self.options = dim, chain_dim, statistic, options
        self.data = _real(dataset, dim)
        if not self.data:
            raise TypeError(f"No variable along {dim!r} holds real numbers.")
        if options["of_means"] is None:
            self.data = _choose(self.data, variable)
        if not all(array.size for array in self.data.values()):
            raise ValueError("There are no samples to plot.")
        self.data = {k: v if v.chunks else v.chunk({dim: _CHUNK}) for k, v in self.data.items()}

        self.whole: Data = dataset.assign({k: v.variable for k, v in self.data.items()})
        if isinstance(obj, xr.DataArray):
            (self.whole,) = self.data.values()
        self._results: dict[Any, xr.Dataset] = {}
        self.arrays = {k: _drawable(v) for k, v in self.data.items()}
        if options["of_means"] is not None:
            series = linear_part(self.whole, dim, statistic, {**options, "skipna": True})
            self.arrays = _choose(_real(as_dataset(series), dim), variable)
        elif statistic != "mean":
            for name, array in self.data.items():
                own = {**options, "chain_dim": self.chains(name), "skipna": True}
                self.arrays[name] = as_dataset(linear_part(array, dim, statistic, own))[name]

    def chains(self, name: Hashable) -> Hashable | None:
        """Not every variable of a Dataset need have the chains."""
        return self.chain_dim if self.chain_dim in self.arrays[name].dims else None

    def label(self, name: Hashable) -> str:
        if self.statistic == "mean":
            return str(name)
        return f"{getattr(self.statistic, '__name__', self.statistic)}({name})"

    def run(self, function: Callable[..., xr.Dataset], name: Hashable, **own: Any) -> xr.Dataset:
        """The result of an estimator or a diagnostic that holds one of the series' statistic."""
        options = {**self.options, "chain_dim": self.chains(name), **own}
        if self.options["of_means"] is None:
            return function(self.data[name], self.dim, self.statistic, **options)
        if function not in self._results:  # one call gives all the outputs
            self._results[function] = function(self.whole, self.dim, self.statistic, **options)
        return self._results[function]


def _drawable(array: xr.DataArray) -> xr.DataArray:
    plain = stored.samples(array.name, array.variable, as_floats=True)
    return array.copy(data=plain.data).assign_attrs(plain.attrs).drop_encoding()


def _real(dataset: xr.Dataset, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    return {k: v for k, v in dataset.data_vars.items() if dim in v.dims and v.dtype.kind in "biuf"}


def is_result(dataset: xr.Dataset, dim: Hashable) -> bool:
    return dim not in dataset.dims and any(f"{name}_error" in dataset for name in dataset.data_vars)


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
    own = {s: result[f"{name}_{s}"] for s in _SUFFIXES if f"{name}_{s}" in result}
    return dict(zip(["value", *own], xr.broadcast(result[name], *own.values()), strict=True))


def refuse_options(statistic: object, **options: object) -> None:
    """An estimator's options cannot act on a finished result, and must not seem to."""
    options["statistic"] = None if statistic == "mean" else statistic
    if given := [name for name, value in options.items() if value not in (None, ())]:
        raise ValueError(f"{listed(given)} can only be given with samples, but this is a result.")


def plotting(function: F) -> F:
    """Spell out the shared arguments, with what they mean for a plot."""
    return with_shared(function, _DOCS)


def computed(pieces: T) -> T:
    """Compute nested dicts and tuples together, so that the data are read once."""
    (found,) = dask.compute(pieces)
    for name, own in found.items() if isinstance(found, dict) else ():
        if isinstance(own, dict):  # the fields of an estimate
            refuse_arithmetic(name, own)
    return found


def _choose(available: Mapping[Hashable, T], variable: Names) -> dict[Hashable, T]:
    if variable is None:
        return dict(available)
    names: list[Any] = list(variable) if isinstance(variable, list | tuple) else [variable]
    if not names or any(name not in available for name in names):
        raise ValueError(f"Cannot plot variable={variable!r}. Choose from {listed(available)}.")
    return {name: available[name] for name in names}
