"""What one chunk is reduced to, and what that costs."""

from dataclasses import dataclass, replace
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from xerr._chunked.arrays import NOTES, SampleArrays, as_floats
from xerr._chunked.window import is_nothing
from xerr._kernels.reducing import products
from xerr._kernels.reducing.cells import summarise_cells
from xerr._kernels.reducing.features import summarise_features
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.records import Record, can_serve, coarsened
from xerr._kernels.reducing.summarise import summarise
from xerr._kernels.reducing.summary import Summary, merge, side_by_side

_SLAB = 1 << 17  # samples whose products are taken at a time
_FEATURE_SLAB = 1 << 19


@dataclass(frozen=True)
class Reduction:
    """The bins, the highest power summed in them, and the products kept beside them."""

    grid: Grid
    order: int = 1
    centre: bool = True
    n_lags: int = 0
    n_levels: int = 0
    is_weighted: bool = False
    n_features: int = 0

    @property
    def halo(self) -> int:
        """How far a chunk must see into the next."""
        return max(self.n_lags - 1, 0)

    @property
    def stride(self) -> int:
        """Chunks must start at multiples of this."""
        return 1 << self.n_levels

    def n_bytes(self, length: int) -> int:
        """The size of the summary of `length` samples of one chain."""
        n_bins = int(length / self.grid.width) + 2
        n_rows = self.order + 1 + self.is_weighted + self.n_features
        n_products = 4 * (self.n_lags + self.n_levels) + self.n_features**2 * (1 + self.is_weighted)
        return 8 * (n_rows * (n_bins + 4) + n_products)

    def check_stored(self, record: Record) -> None:
        if self.n_lags or self.n_levels or not self.centre:
            raise ValueError("This needs single samples, and a summary holds sums of many.")
        if self.grid.n != record.grid.n or not can_serve(record.grid, self.grid):
            raise ValueError(
                f"A summary holds sums of {record.grid.period:,} samples each, which these blocks, "
                "windows or bins would split. Leave them automatic, or analyse the samples."
            )

    def __call__(self, samples: SampleArrays, start: int, length: int) -> Summary:
        """Reduce the first `length` samples of a block; the rest is its halo."""
        if samples.when_whole:
            samples = samples.when_whole(replace(samples, when_whole=None))
        summary = self._reduced(samples, start, length)
        notes = {k: v[..., 0] for k in NOTES if (v := getattr(samples, k)) is not None}
        return summary.with_notes(notes, samples.visits)

    def _reduced(self, samples: SampleArrays, start: int, length: int) -> Summary:
        if samples.record is not None:
            return coarsened(samples.record.unpacked(samples.values), self.grid, self.order)
        if length > 2 and is_nothing(samples.values) and not self.halo:  # its ends say it all
            end = samples.part((*[slice(None)] * (samples.ndim - 1), slice(1)))
            return merge(
                [self._reduced(end, at, 1) for at in (start, start + length - 1)], self.centre
            )
        if samples.features is not None:
            return self._of_features(samples, start)
        if samples.cell is not None:
            return self._of_cells(samples, start)
        block, how = samples.values, (self.order, self.centre, samples.weights, samples.is_log)
        summary = summarise(block[..., :length], start, self.grid, *how)
        if not (self.n_lags or self.n_levels):
            return summary
        if self.halo:  # whose samples may be far larger than these
            unit = summarise(block, start, Grid(start + block.shape[-1], 1 << 40), 1).unit
            summary = summary.in_unit(np.maximum(summary.unit, unit))
        rows = block.reshape(-1, block.shape[-1])
        unit, shift = summary.unit.reshape(-1, 1), summary.shift.reshape(-1, 1)
        found = np.zeros((len(rows), 4, self.n_lags + self.n_levels))
        step = max(_SLAB // (rows.shape[1] + self.n_lags), 1)
        for part in (slice(i, i + step) for i in range(0, len(rows), step)):
            deviations = rows[part] / unit[part] - shift[part]
            missing = np.isnan(deviations)
            deviations[missing], present = 0, 1.0 - missing
            if self.n_lags:
                found[part] = products.by_lag(deviations, present, length, self.n_lags)
            else:
                found[part] = products.by_level(deviations, present, self.n_levels)
        return replace(summary, products=found.reshape(*block.shape[:-1], *found.shape[1:]))

    def _of_features(self, samples: SampleArrays, start: int) -> Summary:
        """A slab at a time, so that the features stay in the cache and take little memory."""
        *series, _ = shape = samples.shape
        if prod(shape) <= _FEATURE_SLAB:
            features, is_missing = features_of(samples)
            how = start, self.grid, samples.weights, samples.is_log
            return summarise_features(features, is_missing, *how)
        axis = next((i for i, n in enumerate(series) if n > 1), len(series))
        step = max(_FEATURE_SLAB * shape[axis] // prod(shape), 1)
        parts = []
        for first in range(0, shape[axis], step):
            own = samples.part((*[slice(None)] * axis, slice(first, first + step)))
            parts.append(self._of_features(own, start + first * (axis == len(series))))
        return merge(parts) if axis == len(series) else side_by_side(parts, axis)

    def _of_cells(self, samples: SampleArrays, start: int) -> Summary:
        parts, step = [], max(8 * _SLAB // prod(samples.values.shape[:-1]), int(self.grid.width))
        for first in range(0, samples.shape[-1], step):
            own = samples.part((*[slice(None)] * (samples.ndim - 1), slice(first, first + step)))
            where = start + first, self.grid
            parts.append(
                summarise_cells(own.values, own.cell, own.height, *where, own.weights, own.is_log)
            )
        return merge(parts)


def features_of(samples: SampleArrays) -> tuple[list[Any], Any]:
    """The features of a block, and where a sample or its weight is missing."""
    # With the axes in the order of the values' memory, NumPy keeps that order for every result.
    axes = np.argsort([-abs(stride) for stride in samples.values.strides], kind="stable")
    inputs = [array.transpose(axes) for array in samples.inputs]
    features = (samples.features or _themselves)(*map(as_floats, inputs))
    given = inputs if samples.weights is None else [*inputs, samples.weights.transpose(axes)]
    gaps = [np.isnan(own) for own in given if not own.dtype.names]
    is_missing = reduce(np.logical_or, [own for own in gaps[1:] if own.any()], gaps[0])
    back = np.argsort(axes)
    is_missing = np.broadcast_to(is_missing.transpose(back), samples.shape)
    return [own.transpose(back) for own in features], is_missing


def _themselves(values: Any, *_: Any) -> list[Any]:
    return [values]
