"""Histograms with error bars."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial, reduce
from math import prod
from operator import itemgetter
from typing import Any, Unpack

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._chunked.arrays import Samples
from xerr._engine.public import Data, analysis
from xerr._engine.result import assemble, check_free
from xerr._engine.run import fields_from, recorded
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.cells import OUTSIDE
from xerr._kernels.testing.flags import Flag
from xerr._methods.choice import MethodOptions, chosen, with_method
from xerr._samples.labels import listed
from xerr._samples.samples import Inputs, Sampled

_MAX_CELLS = 1 << 24  # which float32 can number
_BINS = 1 << 24  # in time, of all cells together, but never under 256 for each


@analysis
@with_method
def histogram(
    obj: Data,
    dim: Hashable = "time",
    *,
    bins: ArrayLike | Mapping[Hashable, ArrayLike],
    density: bool = True,
    **options: Unpack[MethodOptions],
) -> xr.Dataset:
    """A histogram along the sampling dimension, with an error for each bin, from one read.

    The values are NumPy's: the last bin includes its right edge, and the samples within the edges
    have the probability 1. A bin with fewer than 10 independent visits is flagged ``too_short``.

    Parameters
    ----------
    bins : array or mapping of arrays
        The rising edges. For a Dataset, those of one or more variables, by name.
    density : bool, default True
        Divide each bin's probability by its size.
    of_means : callable, optional
        A function of the histogram, which it gets as a DataArray. ``lambda p: -np.log(p)`` is a
        free-energy profile.

    Returns
    -------
    Dataset or DataTree
        What an estimator gives, for ``density`` or ``probability``. For each variable ``x`` it lies
        along ``x_bin``, the bins' centres, which has the coordinate ``x_bin_width``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> x = xr.DataArray(np.random.default_rng(0).random(40_000), dims="time", name="x")
    >>> result = xerr.histogram(x, bins=[0, 0.5, 1], rng=1)
    >>> print(result.density.values.round(1), result.density_error.values.round(3))
    [1. 1.] [0.005 0.005]
    """
    method, shared = chosen(options)
    own_dims = tuple(d for d in shared["pointwise"] if d in obj.dims)
    inputs = Inputs(obj, dim, {**shared, "pointwise": own_dims}, None, method.keep_replicates)
    edges = _checked(bins, inputs, density)
    name, coords = "density" if density else "probability", {}
    for key, own in edges.items():
        attrs = {
            k: v for k, v in inputs.variables[key].attrs.items() if k in ("long_name", "units")
        }
        coords[f"{key}_bin"] = xr.Variable(f"{key}_bin", (own[1:] + own[:-1]) / 2, attrs)
        coords[f"{key}_bin_width"] = xr.Variable(f"{key}_bin", np.diff(own))
    check_free(inputs.rest, list(coords))

    dims = tuple(dict.fromkeys(d for key in edges for d in inputs.dims[key]))
    samples = _of_cells(
        inputs.replaced({k: inputs.variables[k] for k in edges}), dims, edges, density
    )
    cells = Sampled((*dims, *(f"{key}_bin" for key in edges)), samples, {})
    inputs = inputs.replaced({name: cells}, coords, shared["pointwise"])
    most = max(_BINS // prod(samples.shape[len(dims) : -1]), 256)
    inputs.discarded = {k: v for k, v in inputs.discarded.items() if k in edges}
    inputs.is_array, inputs.max_bins = True, inputs.max_bins and min(inputs.max_bins, most)
    rest, outputs = fields_from(inputs, "mean", method, shared)
    if inputs.of_means is None:  # that a bin was never visited does not make its error zero
        fields = outputs[name][0]
        fields["flags"] = fields["flags"] | (fields[""] == 0) * np.uint16(Flag.too_short)
    settings = {"method": method.name, **method.settings(), **recorded(dim, "histogram", shared)}
    return assemble(rest, outputs, settings)


def _checked(bins: Any, inputs: Inputs, density: bool) -> dict[Hashable, Floats]:
    if not isinstance(bins, Mapping):
        if len(inputs.variables) > 1:
            raise ValueError(f"bins must map some of {listed(inputs.variables)} to their edges.")
        bins = dict.fromkeys(inputs.variables, bins)
    if not bins or any(name not in inputs.variables for name in bins):
        raise ValueError(f"bins names {listed(bins)}. Choose from {listed(inputs.variables)}.")
    edges = {name: np.asarray(given, float) for name, given in bins.items()}
    for name, own in edges.items():
        if own.ndim != 1 or own.size < 2 or not (own[1:] > own[:-1]).all():
            raise ValueError(
                f"The bins of {name!r} must be two or more rising edges, such as "
                f"np.linspace(0, 1, 51); got {bins[name]!r}."
            )
        if density and not np.isfinite(own).all():
            raise ValueError("A bin without end has no density. Use density=False.")
    if (size := prod(own.size - 1 for own in edges.values())) > _MAX_CELLS:
        raise ValueError(f"A histogram has at most {_MAX_CELLS:,} bins, not {size:,}.")
    return edges


def _of_cells(
    inputs: Inputs, dims: tuple[Hashable, ...], edges: dict[Hashable, Floats], density: bool
) -> Samples:
    """A series for each cell, with the axes (*dims, *bins, chain, time)."""
    if len({array.shape[-2] for _, array, _ in inputs.variables.values()}) > 1:
        raise ValueError(f"All of {listed(edges)} must lie along {inputs.chain_dim!r}, or none.")
    first, *others = map(Samples.of, inputs.by_points(dims))
    locate = partial(_places, list(edges.values()))
    samples = first.changed(locate, *(own.values for own in others), dtype=np.float32)
    samples = samples.map(itemgetter((..., *[None] * len(edges), slice(None), slice(None))))
    sizes = reduce(np.multiply.outer, map(np.diff, edges.values()))
    sizes = sizes.reshape(*[1] * len(dims), *sizes.shape, 1, 1)
    cell, height = np.arange(sizes.size).reshape(sizes.shape), 1 / sizes ** bool(density)
    convert = partial(da.from_array, chunks=-1) if samples.is_lazy else np.asarray
    return replace(samples, cell=convert(cell), height=convert(height))


def _places(edges: list[Floats], *values: Any) -> Any:
    """The number of the cell that each sample falls into."""
    found, inside, is_missing = 0, True, False
    for own, x in zip(edges, values, strict=True):
        found = found * (own.size - 1) + np.searchsorted(own[1:-1], x, "right")
        inside, is_missing = inside & (own[0] <= x) & (x <= own[-1]), is_missing | np.isnan(x)
    return np.where(is_missing, np.nan, np.where(inside, found, OUTSIDE))
