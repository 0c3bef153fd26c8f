"""One resampling for many series, so that their cross-correlations are kept.

It takes the longest block that any series asks for, and the bins that any series fills.
"""

import operator
from collections.abc import Callable, Hashable, Sequence
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields
from xerr._engine.evaluation import Evaluation
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.linear.covariance import shuffled
from xerr._kernels.reducing.summary import Summary
from xerr._samples.samples import Samples

MAX_TOGETHER = 1 << 25  # bins in one task
_BINS = "xerr chain", "xerr bin"


def max_bins(samples: Samples, n_series: int) -> int | None:
    """Very many series in one task get fewer bins each, but not under 1024."""
    most = max(max(MAX_TOGETHER // n_series, 1024) // samples.n_chains, 16)
    return samples.options.max_bins and min(samples.options.max_bins, most)


def within_task(evaluation: Evaluation, source: Ints) -> tuple[Floats, Bools | None]:
    """The block length and the bins for series that are all at hand, by their `source`."""
    order = np.argsort(source, kind="stable")
    starts = np.flatnonzero(np.diff(source[order], prepend=-1))
    block_length = np.fmax.reduceat(evaluation.block_length()[order], starts)[source]
    if len(evaluation.filled) == 1:
        return block_length, None
    return block_length, np.logical_or.reduceat(evaluation.filled[order], starts)[source]


def together(evaluate: Callable[[Summary], Evaluation], summary: Summary) -> Fields:
    """The series at each point are of one run, and their replicates get its covariance."""
    (n_points, size, _), evaluation = summary.shift.shape, evaluate(summary)
    found = evaluation.estimates(*within_task(evaluation, np.arange(n_points).repeat(size)))
    linear = evaluation.linear(np.arange(found.n.size).reshape(-1, size), np.zeros(size, int))
    found.linear = linear, linear.steps
    return evaluation.fields(found)


def across_tasks(
    samples: Samples,
    apart: list[Hashable],
    evaluate: Callable[[Summary], Evaluation],
    apply: Callable[..., Fields],
    bins: tuple[int, int],
) -> dict[Hashable, list[Any]]:
    """The same for series in many tasks: for each variable, arrays to broadcast over it."""
    forms, blocks, filled = {"block": ((), float), "filled": (bins, bool)}, [], []
    for dims, data, *_ in samples.variables.values():
        asked = apply(partial(_asked, evaluate), [data], forms=forms)
        shared = [dim for dim in dims if dim not in apart]
        blocks.append(xr.Variable(dims, asked["block"]).max(shared, skipna=False))
        filled.append(xr.Variable((*dims, *_BINS), asked["filled"]).any(shared))
    block: Any = reduce(np.maximum, blocks)  # type: ignore[arg-type]
    kept = reduce(operator.or_, filled)
    return {
        name: [block.set_dims(dims).data, kept.set_dims((*dims, *_BINS)).data]
        for name, dims in samples.dims.items()
    }


def _asked(evaluate: Callable[[Summary], Evaluation], summary: Summary) -> Fields:
    found = evaluate(summary)
    filled = np.broadcast_to(found.filled, (found.pooled.n.size, *found.filled.shape[1:]))
    return {"block": found.block_length(), "filled": filled}


def kept_apart(replicates: xr.Variable, independent: Sequence[Hashable]) -> xr.Variable:
    """With the replicates of each independent run in an order of their own."""
    shape = [replicates.sizes[dim] for dim in independent]
    source = xr.Variable(independent, np.arange(prod(shape)).reshape(shape))
    options: dict[str, Any] = {"dask": "parallelized", "output_dtypes": [float]}
    options |= {"input_core_dims": [["replicate"], []], "output_core_dims": [["replicate"]]}
    return xr.apply_ufunc(shuffled, replicates, source, **options)
