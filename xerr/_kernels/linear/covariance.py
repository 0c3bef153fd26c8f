"""The covariance matrix of estimates, calibrated as a whole, and replicates that have it.

A factor for each estimate would ruin the small eigenvalues of a strongly correlated matrix, and
long blocks leave too few values to find them. So the matrix starts as that of the bins, and is
stretched along directions that are uncorrelated, to the calibrated error of each.
"""

from typing import Any

import numpy as np

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.linear.errors import Error, add_up, scatter
from xerr._kernels.linear.parts import Directions, Linear
from xerr._kernels.resampling.streams import scramble

_NULL = 1e-13  # eigenvalues of a correlation matrix below this are rounding
_SOFT = 0.25  # those below this are spared when each estimate's own error is restored
_ROUNDS = 8
_WINDOWS = np.array([128, 32, 8, 2])  # to an estimate


def calibrated_root(linear: Directions, slopes: Floats, steady: bool = False) -> Floats:
    """F such that F Fᵀ is the covariance of the estimates with `slopes`, at each point.

    A `steady` one is for weights, which would seek out the directions that came out too small.
    It follows the errors of single directions and estimates only beyond their noise.
    """

    def measure(weights: Floats) -> Error:
        size, own = len(weights) * weights.shape[1], weights @ slopes
        own[abs(own) < 1e-9 * abs(own).max(-1, keepdims=True, initial=0)] = 0  # rounding
        found, _ = add_up(linear.parts(own), size, scatter)
        return Error(*(np.nan_to_num(field).reshape(len(weights), 1, -1) for field in found[:2]))

    plain, _ = _of_windows(linear, slopes, np.inf)
    scale = np.sqrt(np.diagonal(plain, axis1=1, axis2=2))[..., None]
    slopes = slopes * _inverse(scale)
    values, vectors = np.linalg.eigh(plain * _inverse(scale * _t(scale)))
    sizes = np.sqrt(values * (values > _NULL * values[:, -1:]))[:, None]
    root, whiten = vectors * sizes, _t(vectors * _inverse(sizes))

    # Those directions serve if all are about as slow. If moving sums spread them clearly further
    # than noise would, the directions in which those sums are uncorrelated serve better.
    rank, identity = (sizes > 0).sum(-1, keepdims=True), np.eye(slopes.shape[1])
    best, turn = 1 + 6 / rank, identity  # noise gives an excess of 1 ± 2/rank
    for count in _WINDOWS * np.maximum(slopes.shape[1], 8):
        covariance, n_windows = _of_windows(linear, whiten @ slopes, count)
        values, vectors = np.linalg.eigh(covariance)
        spread = rank * ((values**2).sum(-1) / values.sum(-1) ** 2)[:, None, None] - 1
        excess = np.where(n_windows > 1.5 * rank, spread * n_windows / rank, 0)
        best, turn = np.fmax(best, excess), np.where(excess > best, vectors, turn)
    factors = measure(_t(turn) @ whiten)
    root = (scale > 0) * root @ turn * (_steadied(factors) if steady else factors.error)

    own = measure(identity + 0 * plain)
    for _ in range(0 if steady else _ROUNDS):
        norm = np.linalg.norm(root, axis=-1, keepdims=True)
        unit = root * _inverse(norm)
        correlation = unit @ _t(unit)
        large = np.linalg.solve(correlation + _SOFT * identity, correlation)
        change = np.log(np.clip(_t(own.error) * _inverse(norm), 0.5, 2))
        root = norm * (unit + large @ (change * (large @ unit)))
    # Whatever is still beyond an error's own noise is mended outright.
    miss = np.log(_t(own.error) / np.linalg.norm(root, axis=-1, keepdims=True))
    miss -= np.clip(miss, *np.multiply.outer([-2, 2], np.sqrt(0.5 / _t(own.dof))))
    return scale * root * np.exp(np.where(np.isfinite(miss), miss, 0))


def _steadied(factors: Error) -> Floats:
    """Each goes to their median, unless it lies clearly further from it than its own noise."""
    logs = np.ma.log(factors.error)
    away = (logs - np.ma.median(logs, -1, keepdims=True)).filled(0)
    return factors.error * np.exp(-away * np.exp(-(away**2) * np.fmin(factors.dof, 1e9) / 4))


def _of_windows(linear: Directions, slopes: Floats, count: float) -> tuple[Floats, Floats]:
    """The covariance from moving sums, about `count` of which make up a run, and their number."""
    each = [_of_member(*member, count) for member in linear.members(slopes)]
    return np.sum([own for own, _ in each], 0), np.min([own for _, own in each], 0)


def _of_member(linear: Linear, slopes: Floats, count: float) -> tuple[Floats, Floats]:
    source = linear.source - linear.source[np.searchsorted(linear.point, linear.point)]
    directions, total = np.arange(slopes.shape[-1]), np.zeros((len(slopes), 1, 1))
    fewest = total + np.inf
    for groups in (source == i for i in range(source.max() + 1)):
        inside = np.zeros((len(slopes), 1, directions.size), bool)
        first, stop = linear.ends[:, groups, None, None]
        np.logical_or.at(inside, linear.point[groups], (first <= directions) & (directions < stop))
        used = inside.any((0, 1))
        sums = ((slopes * inside)[..., used] @ linear.modes[:, used]).cumsum(-1)
        length = np.count_nonzero(linear.modes[:, None, used], -1)
        length = length.min(-1, keepdims=True, where=inside[..., used], initial=sums.shape[-1])
        width = np.maximum(length // count, 1).astype(int)
        # The parts add up to zero, so their cumulative sums close on a circle.
        sums -= np.take_along_axis(sums, np.arange(sums.shape[-1]) - width, -1)
        total, fewest = total + sums @ _t(sums) / width, np.minimum(fewest, length / width)
    return total, fewest


def recoloured(shifts: Floats, root: Floats, ddof: int) -> Floats:
    """The replicates nearest to `shifts` whose covariance is that of `root`."""
    scale = np.linalg.norm(root, axis=-1, keepdims=True)
    left, sizes, _ = np.linalg.svd(root * _inverse(scale))
    sizes = (sizes * (sizes**2 > _NULL * sizes[:, :1] ** 2))[:, None]
    # A little noise fills the directions that a few long blocks leave empty.
    white = (left * _inverse(sizes)) @ _t(left) @ (shifts * _inverse(scale))
    white += 0.01 * np.random.default_rng(0).standard_normal(shifts.shape[1:])
    u, _, v = np.linalg.svd(white - white.mean(-1, keepdims=True), full_matrices=False)
    white = u @ v * np.sqrt(shifts.shape[-1] - ddof)
    return shifts.mean(-1, keepdims=True) + scale * ((left * sizes) @ _t(left) @ white)


def shuffled(replicates: Floats, source: Ints) -> Floats:
    """Each source's replicates in an order of its own, since all sources share their draws."""
    keys = (source[..., None].astype(np.uint64) << 32) + np.arange(replicates.shape[-1], dtype="u8")
    order = np.argsort(scramble(keys.ravel()).reshape(keys.shape))
    return np.take_along_axis(replicates, np.broadcast_to(order, replicates.shape), -1)


def _t(matrices: Any) -> Any:
    return matrices.swapaxes(-1, -2)


def _inverse(values: Floats) -> Floats:
    return np.where(values > 0, 1 / values, 0)
