"""Between labelled variables and arrays with the axes (*dims, chain, time)."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from xerr._chunked.axes import arranged
from xerr._chunked.shared_weights import for_each_row


class Axes(NamedTuple):
    dim: Hashable
    chain_dim: Hashable | None
    chunked: bool  # then all arrays are Dask's

    def lay_out(
        self, variable: xr.Variable, as_given: bool = False
    ) -> tuple[tuple[Hashable, ...], Any]:
        """The dimensions that tell its series apart, and its data."""
        dims = tuple(d for d in variable.dims if d not in (self.dim, self.chain_dim))
        if self.chunked and variable.chunks is None and not as_given:
            variable = variable.chunk()
        order = (*dims, self.chain_dim, self.dim)
        data = arranged(
            variable.data, [variable.dims.index(d) if d in variable.dims else None for d in order]
        )
        return dims, data if variable.chunks is not None else np.asarray(data)

    def beside(self, weight: xr.Variable | None, dims: tuple[Hashable, ...], values: Any) -> Any:
        """Weights along the axes of `values`, with length 1 where they do not vary but in time."""
        if weight is None:
            return None
        chains = [self.chain_dim] * (self.chain_dim in weight.dims)
        _, data = self.lay_out(weight.set_dims([*dims, *chains, self.dim]))
        if (shape := (*data.shape[:-1], values.shape[-1])) == data.shape:
            return for_each_row(data, values)
        if self.chunked:
            return da.broadcast_to(data, shape, (*data.chunks[:-1], values.chunks[-1]))
        return np.broadcast_to(data, shape)

    def labelled(self, data: Any, dims: tuple[Hashable, ...], has_chains: bool) -> xr.Variable:
        """From an array with the axes (*dims, chain)."""
        return (
            xr.Variable((*dims, self.chain_dim), data)
            if has_chains
            else xr.Variable(dims, data[..., 0])
        )
