"""Histograms with error bars."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import prod
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._chunked.apply import Fields
from xerr._chunked.arrays import SampleArrays, elementwise
from xerr._chunked.averaging import averaged
from xerr._chunked.axes import arranged
from xerr._engine.attributes import check_free
from xerr._engine.evaluation import Evaluation
from xerr._engine.public import analysis
from xerr._engine.report import Estimates, Report
from xerr._engine.run import run
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Bools, Floats
from xerr._kernels.reducing.cells import OUTSIDE
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr._methods.choice import chosen
from xerr._options.options import Dims, Options, WithMethod
from xerr._samples.prepare import Data, Source
from xerr._samples.samples import Sampled, Samples

_MIN_VISITS = 10  # independent ones, to a cell
_MAX_CELLS = 1 << 24  # which float32 can number
_BINS = 1 << 24  # in time, of all cells together, but never under 256 for each


@dataclass(frozen=True, eq=False)
class Histogram(Statistic):
    """Each cell has a series of its own: its height where a sample falls into it, and else 0."""

    name: ClassVar = "histogram"
    is_linear: ClassVar = True
    bins: Any
    density: bool

    def series(self, samples: Samples) -> Samples:
        self.check_samples(samples)
        edges, coords = _checked(self.bins, samples, self.density), {}
        for key, own in edges.items():
            given = samples.variables[key].attrs
            attrs = {k: v for k, v in given.items() if k in ("long_name", "units")}
            coords[f"{key}_bin"] = xr.Variable(f"{key}_bin", (own[1:] + own[:-1]) / 2, attrs)
            coords[f"{key}_bin_width"] = xr.Variable(f"{key}_bin", np.diff(own))
        check_free(samples.rest, list(coords))

        samples = replace(samples, variables={key: samples.variables[key] for key in edges})
        dims = tuple(dict.fromkeys(d for own in samples.dims.values() for d in own))
        arrays, first = (
            _of_cells(samples, dims, edges, self.density),
            samples.variables[next(iter(edges))],
        )
        cells = Sampled((*dims, *(f"{key}_bin" for key in edges)), arrays, {}, (), first.has_chains)
        max_bins = samples.options.max_bins
        most = max(_BINS // prod(arrays.shape[len(dims) : -1]), 256)
        return replace(
            samples.with_options(max_bins=max_bins and min(max_bins, most)),
            variables={"density" if self.density else "probability": cells},
            rest=samples.rest.assign_coords(coords),
            discarded={k: v for k, v in samples.discarded.items() if k in edges},
            is_array=True,
        )

    def finalize(self, means: Any, centre: Any) -> Any:
        return centre + means[0]

    def evaluate(self, report: Report, summary: Summary) -> Evaluation:
        return _OfCells(self, report, summary)


class _OfCells(Evaluation):
    def estimates(self, block_length: Floats, kept: Bools | None = None) -> Estimates:
        found, pooled = super().estimates(block_length, kept), self.pooled
        squared_error = 2 * found.tau * pooled.variance(self.slopes) / pooled.n
        found.is_short |= self.value**2 < _MIN_VISITS * squared_error
        return found

    def fields(self, found: Estimates) -> Fields:
        fields = self.report(found)  # that a bin was never visited does not make its error zero
        return fields | {"flags": fields["flags"] | Flag.too_short * (fields[""] == 0)}


@analysis
def histogram(
    obj: Data,
    dim: Dims = "time",
    *,
    bins: ArrayLike | Mapping[Hashable, ArrayLike],
    density: bool = True,
    **options: Unpack[WithMethod],
) -> xr.Dataset:
    """A histogram along the sampling dimension, with an error for each bin, from one read.

    The values are NumPy's: the last bin includes its right edge, and the samples within the edges
    have the probability 1. A bin with fewer than 10 independent visits is flagged ``too_short``.

    Parameters
    ----------
    bins : array or mapping of arrays
        The bin edges, in increasing order. For a Dataset, those of one or more variables, by name.
    density : bool, default True
        Divide each bin's probability by its size.
    of_means : callable, optional
        A function of the histogram, which it gets as a DataArray. ``lambda p: -np.log(p)`` is a
        free-energy profile.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap`, for ``density`` or ``probability``. Each binned variable
        ``x`` gives a dimension ``x_bin`` of bin centres, with the coordinate ``x_bin_width``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> x = xr.DataArray(np.random.default_rng(0).random(40_000), dims="time", name="x")
    >>> result = xerr.histogram(x, bins=[0, 0.5, 1], rng=1)
    >>> print(result.density.values.round(1), result.density_error.values.round(3))
    [1. 1.] [0.005 0.005]
    """
    return run(
        Source(obj, dim), Histogram(bins, bool(density)), chosen(options), Options.of(options)
    )


def _checked(bins: Any, samples: Samples, density: bool) -> dict[Hashable, Floats]:
    if not isinstance(bins, Mapping):
        if len(samples.variables) > 1:
            raise ValueError(f"bins must map some of {listed(samples.variables)} to their edges.")
        bins = dict.fromkeys(samples.variables, bins)
    if not bins or any(name not in samples.variables for name in bins):
        raise ValueError(f"bins names {listed(bins)}. Choose from {listed(samples.variables)}.")
    edges = {name: np.asarray(given, float) for name, given in bins.items()}
    for name, own in edges.items():
        if own.ndim != 1 or own.size < 2 or not (own[1:] > own[:-1]).all():
            raise ValueError(
                f"The bins of {name!r} must be two or more increasing edges, such as "
                f"np.linspace(0, 1, 51); got {bins[name]!r}."
            )
        if density and not np.isfinite(own).all():
            raise ValueError("A bin of infinite width has no density. Use density=False.")
    if (size := prod(own.size - 1 for own in edges.values())) > _MAX_CELLS:
        raise ValueError(f"A histogram has at most {_MAX_CELLS:,} bins, not {size:,}.")
    return edges


def _of_cells(
    samples: Samples, dims: tuple[Hashable, ...], edges: dict[Hashable, Floats], density: bool
) -> SampleArrays:
    """A series for each cell, with the axes (*dims, *bins, chain, time)."""
    if len({(own.has_chains, own.averaged) for own in samples.variables.values()}) > 1:
        pooled = [*samples.dims_given[1:], *filter(None, [samples.options.chain_dim])]
        raise ValueError(f"All of {listed(edges)} must lie along {listed(pooled)}, or none.")
    first, *others = samples.by_points(dims)
    locate = partial(_places, list(edges.values()), first.is_spoilt_by_inf)
    arrays = first.changed(locate, *(own.values for own in others), dtype=np.float32)
    axes = [*range(len(dims)), *[None] * len(edges), *range(len(dims), first.ndim)]
    arrays = arrays.map(partial(arranged, axes=axes))
    sizes = reduce(np.multiply.outer, map(np.diff, edges.values()))
    sizes = sizes.reshape(*[1] * len(dims), *sizes.shape, *[1] * (first.ndim - len(dims)))
    cell, height = np.arange(sizes.size).reshape(sizes.shape), 1 / sizes**density
    if not arrays.n_averaged:
        return replace(arrays, cell=cell, height=height)  # which are reduced without a dense array
    given = np.ones((1,) * arrays.ndim) if arrays.weights is None else arrays.weights
    weights = elementwise(partial(_inside, arrays.is_log), arrays.values, given)
    steps = averaged(replace(arrays, weights=weights, others=(cell, height), features=_hits))
    return replace(steps, features=None)


def _inside(is_log: bool, places: Any, weights: Any) -> Floats:
    return np.where(places == OUTSIDE, -np.inf if is_log else 0, weights)


def _hits(places: Any, cell: Any, height: Floats) -> list[Floats]:
    return [(places == cell) * height + 0 * places]


def _places(edges: list[Floats], is_spoilt_by_inf: bool, *values: Any) -> Any:
    """The number of the cell that each sample falls into."""
    found, inside, is_missing = 0, True, False
    for own, x in zip(edges, values, strict=True):
        found = found * (own.size - 1) + np.searchsorted(own[1:-1], x, "right")
        inside, is_missing = inside & (own[0] <= x) & (x <= own[-1]), is_missing | np.isnan(x)
    is_spoilt = is_spoilt_by_inf and reduce(np.logical_or, map(np.isinf, values))
    return np.select([is_missing, is_spoilt, inside], [np.nan, np.inf, found], OUTSIDE)
