"""One resampling for many series, so that their cross-correlations are kept."""

from collections.abc import Callable, Hashable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.summaries import Summaries
from xerr._core.inputs import Inputs, listed
from xerr._kernels.arrays import Bools
from xerr._kernels.record import Record

_ROW = "xerr row"


def check_shareable(inputs: Inputs, independent: tuple[Hashable, ...]) -> None:
    for dim in independent:
        if lacking := [name for name, v in inputs.variables.items() if dim not in v.dims]:
            raise ValueError(
                f"independent names {dim!r}, which is not among the dimensions that tell the "
                f"series of {listed(lacking)} apart. Leave out that name, or those variables."
            )
    if inputs.chain_dim is not None and inputs.unchained:
        raise ValueError(
            f"One resampling cannot serve variables with and without {inputs.chain_dim!r}. "
            f"Leave out {listed(inputs.unchained)}."
        )


def shared_plans(
    inputs: Inputs,
    summaries: Mapping[Hashable, Summaries],
    block_length: Callable[[Record], float],
    independent: tuple[Hashable, ...],
) -> dict[Hashable, list[Any]]:
    """For each variable, the block length and the bins to resample, to broadcast over it.

    They are the longest block that any series asks for, and the bins that any series fills.
    """
    blocks: list[Any] = []
    filled: list[Any] = []
    for name, each in summaries.items():
        dims = (*inputs.variables[name].dims, _ROW)
        shared = [dim for dim in dims[:-1] if dim not in independent]
        n_bins = inputs.n_chains * each.reduction.grid.size
        blocks.append(
            xr.Variable(dims, np.nan_to_num(each.map(block_length, 1))).max(shared, skipna=False)
        )
        filled.append(xr.Variable(dims, each.map(_filled, n_bins, dtype=bool)).any(shared))
    plan = reduce(np.maximum, blocks), reduce(np.logical_or, filled)
    return {
        name: [part.set_dims((*variable.dims, _ROW)).data for part in plan]
        for name, variable in inputs.variables.items()
    }


def _filled(record: Record) -> Bools:
    return record.counts.ravel() > 0
