"""The first look at the samples that a statistic may need, before its features can be formed."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays, as_lazy, elementwise, packed, unmasked
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summary import Summary

_TRIED = 9  # samples of a chunk, among which a typical one is sought


class Moments(NamedTuple):
    """Those of some features, which lie along the last axis or two. The other axes broadcast."""

    n: Floats  # the number of samples
    mean: Floats
    level: Floats  # the mean of the chain that a sample belongs to
    covariance: Floats  # about the levels
    label: Any  # the position of an estimate among the statistic's labels


class Look:
    """What a statistic can ask about its samples. The answers broadcast against them."""

    def __init__(self, arrays: SampleArrays, n_labels: int = 1) -> None:
        self.arrays, self.n_labels = arrays, n_labels

    def typical(self) -> list[Any]:
        """A value of each input that is near the others. It costs no pass over the data.

        Sums of products about it do not lose their digits to a large mean.
        """
        pooled = tuple(range(-2 - self.arrays.n_averaged, 0))
        return [_typical(array, pooled) for array in self.arrays.inputs]

    def moments(
        self, features: Callable[..., list[Any]], solve: Callable[[Moments], Mapping[str, Any]]
    ) -> Any:
        """Records of what `solve` makes of the moments of `features(*inputs)`, from one pass.

        After this, `arrays` reads the samples a second time.
        """
        arrays, typical = self.arrays, self.typical()
        others, centred = (*arrays.others, *typical), partial(_centred, features)
        first = SampleArrays(
            arrays.values, arrays.weights, arrays.is_log, others=others, features=centred
        )
        size, n_dims = first.n_features + 1, arrays.ndim - 2 - arrays.n_averaged
        n_chains, n = arrays.shape[-2:]
        forms = {"cross": ((n_chains, size, size), float), "n": ((), float), "level": ((), float)}
        found = apply(_cross_products, [first], Reduction(Grid(n, n)), forms)
        cross, count, level = found.values()
        if averaged := tuple(range(n_dims, arrays.ndim - 2)):
            share = elementwise(_share, level, level.max(averaged, keepdims=True))
            cross, count = (cross * share[..., None, None, None]).sum(averaged), count.sum(averaged)

        task = partial(_solved, features, solve, self.n_labels, arrays.n_averaged)
        blocks = [
            cross,
            count[..., None],
            *(own.reshape(*own.shape[:n_dims], 1) for own in typical),
        ]
        if arrays.is_lazy:
            records = _blockwise(task, blocks, self.n_labels, arrays.n_averaged)
        else:
            records = task(*blocks)
        self.arrays, (records,) = read_again(arrays, records)
        return records


def _typical(array: Any, pooled: tuple[int, ...]) -> Any:
    """From the first chunk in time, or the last where that has no sample. Else zero."""
    if not isinstance(array, da.Array):
        return _or_zero(_median_of_some(pooled, array))
    filled = [i for i, size in enumerate(array.chunks[-1]) if size]
    ends = array.blocks[..., sorted({filled[0], filled[-1]})]
    sizes = [(1,) * len(c) if i - array.ndim in pooled else c for i, c in enumerate(ends.chunks)]
    meta = np.empty((0,) * array.ndim)
    each = ends.map_blocks(partial(_median_of_some, pooled), chunks=sizes, meta=meta)
    largest = partial(da.reduction, chunk=_largest, aggregate=_largest, dtype=float, meta=meta)
    return elementwise(_or_zero, largest(each, axis=pooled, keepdims=True))


def _median_of_some(pooled: tuple[int, ...], block: Any) -> Floats:
    """NaN only where the block has no finite sample."""
    block = unmasked(block)
    some = block[..., :: block.shape[-1] // _TRIED + 1].astype(float)
    some = np.sort(np.where(np.isfinite(some), some, np.nan))
    found = np.take_along_axis(some, (np.isfinite(some).sum(-1, keepdims=True) - 1) // 2, -1)
    if (is_unknown := np.isnan(found[..., 0])).any():
        found[is_unknown, 0] = np.fmin.reduce(block[is_unknown], -1)
    return _largest(np.where(np.isfinite(found), found, np.nan), pooled, True)


def _largest(values: Floats, axis: Any, keepdims: Any) -> Floats:
    return np.fmax.reduce(values, axis, keepdims=keepdims, initial=np.nan)


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0, values)


def _centred(features: Callable[..., list[Any]], *arrays: Any) -> list[Any]:
    inputs, typical = arrays[: len(arrays) // 2], arrays[len(arrays) // 2 :]
    return [a - b for a, b in zip(features(*inputs), features(*typical), strict=True)]


def _cross_products(summary: Summary) -> Fields:
    n = np.broadcast_to(summary.counts.sum(-1), summary.shift.shape).sum(-1)
    if summary.level is None:
        return {"cross": summary.cross, "n": n, "level": np.zeros(n.shape)}
    level = summary.level.max(-1, keepdims=True)
    return {"cross": summary.at_level(level).cross, "n": n, "level": level}


def _share(level: Floats, highest: Floats) -> Floats:
    return np.where(level == highest, 1, np.exp(level - highest))


@np.errstate(all="ignore")
def _solved(
    features: Callable[..., list[Any]],
    solve: Callable[[Moments], Mapping[str, Any]],
    n_labels: int,
    n_averaged: int,
    cross: Floats,
    n: Floats,
    *typical: Floats,
) -> Any:
    """`cross` has the axes (..., chain, feature, feature), with the constant 1 as first feature."""
    origin = np.stack(np.broadcast_arrays(*features(*typical)), -1)
    mass, sums = cross[..., 0, :1], cross[..., 0, 1:]
    total, level = mass.sum(-2, keepdims=True), np.where(mass > 0, sums / mass, 0)
    products = (cross[..., 1:, 1:] - sums[..., None] * level[..., None, :]).sum(-3, keepdims=True)
    # A variance that is lost in rounding is that of a constant.
    squares = np.diagonal(cross[..., 1:, 1:], 0, -2, -1).sum(-2, keepdims=True)
    varies = ~(np.diagonal(products, 0, -2, -1) <= 1e-13 * squares)
    covariance = products * varies[..., None] * varies[..., None, :] / total[..., None]
    label = np.arange(n_labels).reshape((-1, 1) if n_labels > 1 else (1,))
    mean = sums.sum(-2, keepdims=True) / total
    found = solve(Moments(n, origin + mean, origin + level, covariance, label))
    shape = np.broadcast_shapes(cross.shape[:-2], label.shape)
    return packed(found, shape).reshape(*shape[:-1], *[1] * n_averaged, shape[-1], 1)


def _blockwise(task: Callable[..., Any], arrays: list[Any], n_labels: int, n_averaged: int) -> Any:
    """`task` on the chunks of the first array. The labels lie along the series' last axis."""
    cross, *others = arrays
    dims = list(map(str, range(cross.ndim - 3)))
    pairs: list[Any] = [cross, [*dims, "chain", "j", "k"]]
    for array in map(as_lazy, others):
        sizes = [
            c if sum(c) == n else -1 for c, n in zip(cross.chunks, array.shape[:-1], strict=False)
        ]
        pairs += [array.rechunk((*sizes, 1), method="tasks"), [*dims, "one"]]
    ones = [np.ones((1,) * len(dims) + array.shape[len(dims) :]) for array in arrays]
    new = {f"new {i}": 1 for i in range(n_averaged + 1)}
    *averaged, time = new
    return da.blockwise(
        task,
        [*dims, *averaged, "chain", time],
        *pairs,
        new_axes=new,
        adjust_chunks={dims[-1]: n_labels} if n_labels > 1 else None,
        align_arrays=False,
        concatenate=True,
        meta=np.empty((0,) * (len(dims) + n_averaged + 2), task(*ones).dtype),
    )
