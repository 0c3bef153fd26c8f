"""From labelled variables to arrays with the axes (*dims, *averaged, chain, time)."""

from collections.abc import Hashable, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.arrays import SampleArrays, as_lazy, chunks_of
from xerr._chunked.axes import arranged
from xerr._chunked.shared_weights import for_each_row
from xerr._options.options import Options
from xerr._samples import decoding
from xerr._samples.samples import Sampled, Samples


def laid_out(
    obj: xr.Dataset,
    dims: tuple[Hashable, ...],
    options: Options,
    weight: xr.Variable | None = None,
    is_log: bool = False,
    partners: Sequence[xr.Variable] = (),
) -> Samples:
    """`dims` are the sampling dimension and those to average. One lazy input makes all lazy."""
    (dim, *to_average), chain_dim = dims, options.chain_dim
    if empty := [d for d in (*dims, chain_dim) if d in obj.sizes and not obj.sizes[d]]:
        raise ValueError(f"There are no samples along {empty[0]!r}.")
    beside = [*partners, *([] if weight is None else [weight])]
    more = {d: n for own in beside for d, n in own.sizes.items()}
    numeric = decoding.numeric(obj, dim, {*options.pointwise, *more})
    given = *numeric.values(), *beside, options.tau_exp, options.discard
    is_lazy = any(getattr(own, "chunks", None) for own in given)

    variables = {}
    for name, variable in numeric.items():
        sizes = {**variable.sizes, **more}
        own = tuple(d for d in sizes if d not in (*dims, chain_dim))
        averaged = tuple(d for d in sizes if d in to_average)
        order = *own, *averaged, chain_dim, dim
        values = along(variable, order, is_lazy)
        others = [
            along(partner, order, is_lazy and partner.chunks is not None) for partner in partners
        ]
        weights = None if weight is None else along(weight, order, is_lazy)
        values = _repeated(values, [*others, weights])
        if weights is not None:
            weights = _in_time(weights, values)
        others = [for_each_row(other, values) for other in others]
        arrays = SampleArrays(
            values, weights, is_log, n_averaged=len(averaged), others=tuple(others)
        )
        quantity = decoding.without_units(obj.variables[name])[1]
        variables[name] = Sampled(
            own, arrays, variable.attrs, averaged, chain_dim in sizes, quantity
        )

    rest = obj.drop_dims(dims, errors="ignore")
    if not any(chain_dim in own.dims for own in rest.data_vars.values()):
        rest = rest.drop_dims([chain_dim], errors="ignore")
    return Samples(variables, rest, dims, obj.coords.variables.get(dim), options, options.skipna)


def along(variable: xr.Variable, order: Sequence[Hashable], is_lazy: bool = False) -> Any:
    """Its data with the axes of `order`, and length 1 for those that it lacks."""
    data = np.asarray(variable.data) if variable.chunks is None else variable.data
    data = as_lazy(data) if is_lazy else data
    return arranged(data, [variable.dims.index(d) if d in variable.dims else None for d in order])


def _repeated(values: Any, beside: list[Any]) -> Any:
    """Along the axes that only the weights or the partners have, and in their chunks there."""
    shape = np.broadcast_shapes(*map(np.shape, [values, *beside]))
    if shape == values.shape:
        return values
    if not isinstance(values, da.Array):
        return np.broadcast_to(values, shape)
    return da.broadcast_to(values, shape, chunks_of([values, *beside], shape))


def _in_time(weights: Any, values: Any) -> Any:
    if (shape := (*weights.shape[:-1], values.shape[-1])) == weights.shape:
        return for_each_row(weights, values)
    if isinstance(weights, da.Array):
        return da.broadcast_to(weights, shape, (*weights.chunks[:-1], values.chunks[-1]))
    return np.broadcast_to(weights, shape)
