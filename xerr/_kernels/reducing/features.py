"""The summary of a statistic's features: several series that were measured together."""

from dataclasses import replace
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summarise import summarise
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.reducing.weighted_sums import relative


def summarise_features(
    features: list[Floats], is_missing: Bools, start: int, grid: Grid, weights: Any, is_log: bool
) -> Summary:
    """The features broadcast to `is_missing`. One that many series share is summed only once."""
    first, shape = np.broadcast_to(features[0], is_missing.shape), is_missing.shape[:-1]
    if (np.isnan(first) != is_missing).any():  # a feature that fails is not a missing sample
        first = np.where(is_missing, np.nan, np.where(np.isnan(first), np.inf, first))
    summary = summarise(first, start, grid, 1, True, weights, is_log)
    mass = summary.counts if weights is None else summary.mass
    n = np.broadcast_to(summary.counts.sum(-1), shape)
    if ((n > 0) & (n < first.shape[-1])).any():
        features = [np.where(is_missing, 0, own) for own in features]
        weights = None if weights is None else np.where(is_missing, np.nan, weights)

    weighted, ratio = features, np.ones(shape)
    if weights is not None:
        w, level = relative(weights, is_log)
        w, ratio = np.nan_to_num(w), np.nan_to_num(np.exp(level - summary.level), nan=1)
        weighted = [w * own for own in features]
    bins = np.empty_like(summary.sums, shape=(*shape, len(features), summary.sums.shape[-1]))
    np.multiply(summary.shift[..., None], mass, out=bins[..., 0, :])
    bins[..., 0, :] += summary.sums[..., 0, :]
    bins[..., 0, :] *= summary.unit[..., None]
    edges = grid.edges(start, start + first.shape[-1])
    for k, own in enumerate(weighted[1:], 1):
        _add_up(own, edges, bins[..., k, :])
    if weights is not None:
        bins[..., 1:, :] *= ratio[..., None, None]

    cross = _products(
        weighted, features, ratio, summary.moments[..., 0], list(np.moveaxis(bins.sum(-1), -1, 0))
    )
    found: dict[str, Any] = {"features": bins, "cross": cross}
    if weights is not None:
        sums = [_dot(w, own) * ratio**2 for own in weighted]
        found["cross_squares"] = _products(
            weighted, weighted, ratio**2, summary.squares[..., 0], sums
        )
    for values in found.values():
        values[n == 0] = 0
    return replace(summary, **found)


def _add_up(values: Floats, edges: Ints, bins: Floats) -> None:
    """Fill the bins, over which the values may broadcast."""
    if values.strides[-1] == values.itemsize:
        bins[...] = np.add.reduceat(values, edges[:-1], -1)
        return
    # Where series lie side by side, `reduceat` is slow. A run of equal bins is one plain sum.
    widths = np.diff(edges)
    for a, b in pairwise([0, *np.flatnonzero(np.diff(widths)) + 1, widths.size]):
        run = values[..., edges[a] : edges[b]]
        bins[..., a:b] = run.reshape(*run.shape[:-1], b - a, -1).sum(-1)


def _products(
    left: list[Floats], right: list[Floats], scale: Floats, total: Floats, sums: list[Floats]
) -> Floats:
    """The symmetric matrix of Σ left·right, after a row and a column of `total` and `sums`."""
    found = np.empty((len(left) + 1, len(left) + 1, *scale.shape))
    found[0] = found[:, 0] = total, *sums
    for j, k in combinations_with_replacement(range(len(left)), 2):
        found[j + 1, k + 1] = found[k + 1, j + 1] = _dot(left[j], right[k]) * scale
    return np.moveaxis(found, (0, 1), (-2, -1))


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...t,...t->...", a, b)
