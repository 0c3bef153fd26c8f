"""The graph that gives each series its `Knots`, in bounded memory.

Blocks hold an object for each series: sorting a series outweighs a turn of a Python loop.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import isqrt, prod
from typing import Any

import dask.array as da
import numpy as np

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays, rechunked, unmasked
from xerr._chunked.pieces import Positions, refine
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._kernels import ranks
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary

SHORT = 1 << 16  # samples of a series that is sorted whole
_STRETCH = 1 << 14  # at least, in a block, so that what is kept of it is smaller
_BLOCK = 1 << 21


def knots(samples: SampleArrays, q: Floats) -> Any:
    """The knots of each series, exact near `q`. They broadcast against the samples."""
    series, pooled = (
        samples.shape[: -2 - samples.n_averaged],
        samples.shape[-2 - samples.n_averaged :],
    )
    timed = [own for own in (samples.values, samples.weights) if own is not None]
    if samples.n_averaged:  # their points are pooled as chains are
        timed = [np.broadcast_to(own, (*own.shape[: len(series)], *pooled)) for own in timed]
        timed = [own.reshape(*own.shape[: len(series)], -1, pooled[-1]) for own in timed]
    found = _knots(replace(SampleArrays(*timed), is_log=samples.is_log), q)
    return found.reshape(*series, *[1] * len(pooled))


def _knots(samples: SampleArrays, q: Floats) -> Any:
    level, size = None, prod(samples.shape[-2:])
    if samples.weights is not None:  # the log of each series' mean weight
        reduction = Reduction(Grid.dyadic(samples.shape[-1], 16))
        level = apply(_level, [samples], reduction, {"": ((), float)})[""][..., None, None]
    if size <= SHORT:
        samples = _in_blocks(samples, samples.shape[-1], -1)
        if samples.weights is not None:
            return _each(_sorted, samples, level)
        if not samples.is_lazy:
            return _sorted_rows(samples.values)
        sizes, meta = (*samples.chunks[:-2], (1,), (1,)), np.empty((0,) * samples.ndim, object)
        return samples.values.map_blocks(_sorted_rows, chunks=sizes, meta=meta)

    def over_time(find: Callable, merge: Callable, *known: Any) -> Any:
        # `_each` finds what is known in the chunks that `read_again` has waited for.
        before = known if level is None else (level, *known)
        own = read_again(samples, *before)[0] if before else samples
        return _merged(merge, _each(find, own, level, *known))

    samples, n_edges = _in_blocks(samples, _STRETCH, 1), max(isqrt(size), 4096)
    draws = over_time(partial(_drawn, n_edges), partial(ranks.smallest, size=n_edges))
    edges = per_series(_edges, draws)
    mass = over_time(_weigh, sum, edges)
    ranges = per_series(partial(ranks.windows, q=q), edges, mass)
    found = over_time(_within, np.hstack, edges, ranges)
    return per_series(ranks.joined, edges, mass, found)


def _level(summary: Summary) -> Fields:
    return {"": Pooled(summary, skipna=True).level}


def _sorted_rows(block: Any) -> Any:
    rows = ranks.Sorted.of_rows(unmasked(block).reshape(-1, prod(block.shape[-2:])))
    return np.fromiter(rows, object, len(rows)).reshape(*block.shape[:-2], 1, 1)


def _sorted(x: Floats, w: Floats, _: Any) -> ranks.Knots:
    return ranks.Knots.of(x, w)


def _drawn(size: int, x: Floats, w: Floats | None, positions: Any) -> Floats:
    return ranks.drawn(x, positions(), size)


def _edges(draws: Floats) -> Floats:
    return np.unique(np.append(draws[1], [-np.inf, np.inf]))


def _weigh(x: Floats, w: Floats | None, _: Any, edges: Floats) -> Floats:
    return ranks.weigh(x, w, edges)


def _within(x: Floats, w: Floats | None, _: Any, edges: Floats, ranges: Floats) -> Floats:
    return ranks.within(x, w, edges, ranges)


def _in_blocks(samples: SampleArrays, least: int, n_chains: int) -> SampleArrays:
    """With at least so many steps in a block, and all chains if `n_chains` is −1."""
    if not samples.is_lazy:
        return samples
    *series, chains, times = samples.chunks
    n = samples.shape[-1]
    step = min(max(*times, 1) * -(-least // max(*times, 1)), n, _BLOCK)
    if step != max(times) or 0 in times or least == n:
        times = (step,) * (n // step) + (n % step,) * (n % step > 0)
    chains = (sum(chains),) if n_chains < 0 else refine((chains,), _BLOCK // step)[0]
    chunks = (*refine(tuple(series), _BLOCK // (step * max(chains))), chains, times)
    return samples.map(partial(rechunked, chunks))


def _each(function: Callable, samples: SampleArrays, level: Any, *known: Any) -> Any:
    """`function(x, w, positions, *known)` for the samples of each series in each block."""
    arrays = [samples.values, samples.weights, level, *known]
    *series, chains, times = chunks = (
        samples.chunks if samples.is_lazy else [(n,) for n in samples.shape]
    )
    task = partial(_block, function, samples.is_log, Positions(chains), Positions(times))
    if not samples.is_lazy:
        return task(*arrays)
    arrays = [array if array is None else rechunked(tuple(chunks), array) for array in arrays]
    sizes = (*series, (1,) * len(chains), (1,) * len(times))
    return da.map_blocks(task, *arrays, chunks=sizes, meta=np.empty((0,) * len(sizes), object))


@np.errstate(all="ignore")
def _block(
    function: Callable,
    is_log: bool,
    chains: Positions,
    times: Positions,
    *arrays: Any,
    block_id: Any = (0, 0),
) -> Any:
    values, weights, level, *known = arrays
    chain, time = chains.of(block_id[-2])[:, None], times.of(block_id[-1])
    values, found = unmasked(values), np.empty((*values.shape[:-2], 1, 1), object)
    if weights is not None:
        weights = np.broadcast_to(unmasked(weights), values.shape)
    for i in np.ndindex(values.shape[:-2]):
        x, w = values[i].astype(float), None
        used = ~np.isnan(x)
        if weights is not None:
            w = np.exp(weights[i] - level[i]) if is_log else weights[i] * _scale(level[i])
            used &= w > 0
            w = w[used]
        positions = partial(_positions, chain, time, used)
        found[*i, 0, 0] = function(x[used], w, positions, *(own[*i, 0, 0] for own in known))
    return found


def _scale(level: Floats) -> Floats:
    """A power of two, so that whole multiplicities still add up exactly."""
    return 2.0 ** -np.round(level / np.log(2))


def _positions(chain: Any, time: Any, used: Any) -> Any:
    return ((chain << 44) + time)[used]


def _merged(merge: Callable, parts: Any) -> Any:
    """Along the last two axes."""
    if not isinstance(parts, da.Array):
        return parts
    task, axes = partial(_merge, merge), (parts.ndim - 2, parts.ndim - 1)
    options: dict[str, Any] = {"keepdims": True, "dtype": object, "split_every": 16}
    return da.reduction(
        parts, task, task, axes, meta=np.empty((0,) * parts.ndim, object), **options
    )


def _merge(merge: Callable, parts: Any, **_: Any) -> Any:
    found = np.empty((*parts.shape[:-2], 1, 1), object)
    for i in np.ndindex(parts.shape[:-2] if parts.size else (0,)):
        found[*i, 0, 0] = merge(list(parts[i].flat))
    return found


def per_series(function: Callable, *arrays: Any) -> Any:
    """On the elements of arrays of objects."""
    task = partial(_on_elements, function)
    if not isinstance(arrays[0], da.Array):
        return task(*arrays)
    return da.map_blocks(task, *arrays, meta=np.empty((0,) * arrays[0].ndim, object))


@np.errstate(all="ignore")
def _on_elements(function: Callable, *arrays: Any) -> Any:
    found = np.empty(arrays[0].shape, object)
    for i in np.ndindex(found.shape):
        found[i] = function(*(array[i] for array in arrays))
    return found
