"""Bootstraps with blocks of one fixed length. The two functions draw the same blocks."""

from typing import NamedTuple

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.streams import STEP, below, halves, scramble, stream


class Layout(NamedTuple):
    """Blocks start at one of `n_starts` multiples of `stride`, until `total` is reached."""

    length: int
    n_starts: int
    stride: int
    total: int


def layout(scheme: str, size: int, length: int) -> Layout:
    """The blocks of a scheme on a series of `size` steps."""
    if scheme == "moving":
        return Layout(length, size - length + 1, 1, size)
    if scheme == "subsampling":
        return Layout(length, size - length + 1, 1, length)
    if scheme == "circular":
        return Layout(length, size, 1, size)
    # The last block wraps round, so that the tail is not dropped.
    return Layout(length, -(-size // length), length, size)


@jit()
def block_indices(size: int, blocks: Layout, seed: int, replicate: int) -> Ints:
    """The positions that one replicate visits."""
    indices = np.empty(blocks.total, np.int64)
    state, filled = stream(seed, replicate), 0
    while filled < blocks.total:
        state += STEP
        for draw in halves(scramble(state)):
            start = np.int64(below(draw, blocks.n_starts)) * blocks.stride
            for step in range(min(blocks.length, blocks.total - filled)):
                indices[filled] = (start + step) % size
                filled += 1
    return indices


@jit()
def prefix_sums(values: Floats) -> Floats:
    prefix, total = np.empty(values.size + 1), 0.0
    prefix[0] = 0.0
    for i in range(values.size):
        total += values[i]
        prefix[i + 1] = total
    return prefix


@jit()
def block_bootstrap_sums(deviations: Floats, blocks: Layout, seed: int, n_resamples: int) -> Floats:
    """Each replicate's sum of deviations that add up to zero."""
    prefix, size = prefix_sums(deviations), deviations.size
    whole = np.empty(blocks.n_starts)
    for i in range(blocks.n_starts):
        whole[i] = prefix[(i * blocks.stride + blocks.length) % size] - prefix[i * blocks.stride]
    n_pairs = blocks.total // (2 * blocks.length)
    sums = np.empty(n_resamples)
    for replicate in range(n_resamples):
        state, total = stream(seed, replicate), 0.0
        for _ in range(n_pairs):
            state += STEP
            one, other = halves(scramble(state))
            total += whole[below(one, blocks.n_starts)] + whole[below(other, blocks.n_starts)]
        left = blocks.total - 2 * n_pairs * blocks.length
        for draw in halves(scramble(state + STEP)):
            start = np.int64(below(draw, blocks.n_starts)) * blocks.stride
            length = min(blocks.length, left)
            total += prefix[(start + length) % size] - prefix[start]
            left -= length
        sums[replicate] = total
    return sums
