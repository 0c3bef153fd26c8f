"""Runs that were declared independent, but move together, as those of parallel tempering do."""

import numpy as np

from xerr._kernels.arrays import Bools, Floats, read_only
from xerr._kernels.linear.modes import combine
from xerr._kernels.linear.parts import Directions, Linear
from xerr._kernels.testing.dependence import FALSE_ALARM, MIN_BINS, independence

N_TESTED = 16  # estimates at each point


def are_dependent(p_values: Floats) -> Bools:
    """From those of several estimates along the last axis, with NaN for any not tested."""
    return np.fmin.reduce(p_values, -1, initial=1) * np.isfinite(p_values).sum(-1) < FALSE_ALARM


def join_dependent(directions: Directions, slopes: Floats, together: bool = False) -> Bools:
    """Where the parts of some estimate move together, make all runs at that point one source.

    The result says which of the estimates with `slopes` (point, estimate, direction) that
    concerns. Those that will be used `together`, as in a fit, are also tested as a sum.
    """
    found = np.zeros(slopes.shape[:2], bool)
    for linear, own in directions.members(slopes):
        if linear.source[-1] - linear.source[0] < len(slopes) or linear.n_bins < MIN_BINS:
            continue  # one source at each point
        own = np.nan_to_num(own, posinf=0, neginf=0)
        if together:
            size = np.linalg.norm(own, axis=-1, keepdims=True)
            own = np.hstack([own, (own / np.where(size > 0, size, 1)).sum(1, keepdims=True)])
        mixes = _mixes_sources(linear, own)
        is_joined = are_dependent(_p_values(linear, own, mixes))
        linear.join(is_joined)
        found |= is_joined[:, None] & (together or mixes)
    return found


def _mixes_sources(linear: Linear, slopes: Floats) -> Bools:
    source = np.where(linear.moved(slopes), linear.source[:, None], np.nan)
    starts = np.flatnonzero(np.diff(linear.point, prepend=-1))
    return np.fmax.reduceat(source, starts) > np.fmin.reduceat(source, starts)


def _p_values(linear: Linear, slopes: Floats, mixes: Bools) -> Floats:
    """For a few of the estimates that mix sources, from the first to the last."""
    point, groups, n_mixing = linear.point, np.arange(linear.point.size), mixes.sum(-1)
    place = point, linear.source - linear.source[np.searchsorted(point, point)]
    shape = len(slopes), place[1].max() + 1, linear.n_bins
    counts, n_tested = np.zeros(shape), np.minimum(n_mixing, N_TESTED)
    np.maximum.at(counts, place, linear.counts.sum(1))
    found = np.full((len(slopes), n_tested.max()), np.nan)
    for i in range(n_tested.max()):
        rank = i * (n_mixing - 1) // np.maximum(n_tested - 1, 1)
        estimate = (mixes.cumsum(-1) > rank[:, None]).argmax(-1)[point]
        sums = combine(read_only(slopes), linear.modes, point, linear.ends, groups, estimate)
        parts, wanted = np.zeros(shape), i < n_tested
        np.add.at(parts, place, sums.reshape(len(sums), -1, linear.n_bins).sum(1))
        found[wanted, i] = independence(parts[wanted], counts[wanted], of_runs=True)
    return found
