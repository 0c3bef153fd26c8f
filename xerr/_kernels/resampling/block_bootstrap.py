"""The blocks of every bootstrap scheme, and the sums of many series over them."""

from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.resampling.stationary_bootstrap import N_CELLS, fill_table, stationary_blocks
from xerr._kernels.resampling.streams import STEP, below, halves, scramble, stream

_SCHEMES = "stationary", "blocks", "moving", "subsampling", "circular", "iid"
_STATIONARY, _DISJOINT, _MOVING, _SUBSAMPLING = range(4)
_TILE = 1 << 17  # prefix sums that are looked up together, from the cache
_FEWEST = 4  # rows that gain from being summed together


def positions(scheme: str, size: int, steps: float, seed: int, replicate: int) -> Ints:
    """The bins that one replicate visits, in blocks of `steps`."""
    blocks, table = _scratch(size)
    fill_table(_scale(steps), table)
    state = np.uint64(stream(seed, replicate))
    count = _draw(_SCHEMES.index(scheme), size, steps, table, state, blocks)
    starts, lengths = blocks[:, :count].astype(np.int64)
    return (
        np.repeat(starts - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
    ) % size


def bootstrap_sums(scheme: str, deviations: Floats, steps: Floats, seed: int, count: int) -> Floats:
    """Each replicate's sum, for rows that add up to zero. Equal `steps` share their draws."""
    sums, order = np.empty((len(steps), count)), np.argsort(steps, kind="stable")
    deviations, size = read_only(deviations), deviations.shape[1]
    if scheme != "subsampling" and (singles := np.flatnonzero(steps == 1)).size < _FEWEST:
        order = order[steps[order] != 1]
        for row in singles:
            _single_bins(deviations[row], seed, sums[row])
    most = np.unique(steps, return_counts=True)[1].max(initial=0)
    width = min(max(_TILE // size, 16), 64, most) if most >= _FEWEST else 0
    scratch = *_scratch(size), np.zeros((size + 1, width)), np.zeros(size + 1), np.zeros(width)
    _fill(_SCHEMES.index(scheme), deviations, read_only(steps), order, seed, *scratch, sums)
    return sums


def _scratch(size: int) -> tuple[Any, Any]:
    return np.empty((2, size + 1), np.uint32), np.empty(N_CELLS, np.uint16)


@jit(inner=True)
def _scale(steps: float) -> float:
    return 1 / np.log1p(-1 / steps)


@jit()
def _draw(scheme: int, size: int, steps: float, table: Any, state: Any, blocks: Any) -> Any:
    if scheme == _STATIONARY and steps > 1:
        return stationary_blocks(size, _scale(steps), table, state, blocks)
    length, stride, n_starts = int(steps), 1, size
    if scheme == _DISJOINT:  # the last block wraps round, so that the tail is not dropped
        stride, n_starts = length, -(-size // length)
    elif scheme in (_MOVING, _SUBSAMPLING):
        n_starts = size - length + 1
    count = 1 if scheme == _SUBSAMPLING else -(-size // length)
    for pair in range((count + 1) // 2):
        one, other = halves(scramble(state + np.uint64(pair + 1) * STEP))
        blocks[0, 2 * pair] = below(one, n_starts) * np.uint64(stride)
        blocks[0, 2 * pair + 1] = below(other, n_starts) * np.uint64(stride)
    for block in range(count):
        blocks[1, block] = length
    blocks[1, count - 1] = min(length, size - (count - 1) * length)
    return np.uint64(count)


@jit()
def _fill(
    scheme: int,
    deviations: Floats,
    steps: Floats,
    order: Ints,
    seed: int,
    blocks: Any,
    table: Any,
    prefix: Floats,
    alone: Floats,
    totals: Floats,
    sums: Floats,
) -> None:
    """Some rows at a time, with their prefix sums side by side, or one row `alone`."""
    size, around, last = deviations.shape[1], np.uint64(deviations.shape[1]), 0
    while last < order.size:
        first, length, width = last, steps[order[last]], 0
        while width < totals.size and first + width < order.size:
            if steps[order[first + width]] != length:
                break
            width += 1
        width = width if width >= _FEWEST else 0
        last += width if width else 1
        fill_table(_scale(length), table)
        for i in range(size):
            alone[i + 1] = alone[i] + deviations[order[first], i]
            for j in range(width):
                prefix[i + 1, j] = prefix[i, j] + deviations[order[first + j], i]
        for replicate in range(sums.shape[1]):
            count, total = _draw(scheme, size, length, table, stream(seed, replicate), blocks), 0.0
            for block in range(count):  # two look-ups each
                start = np.uint64(blocks[0, block])
                stop = start + np.uint64(blocks[1, block])
                stop = stop if stop < around else stop - around
                if width == 0:
                    total += alone[stop] - alone[start]
                else:
                    for j in range(width):
                        totals[j] += prefix[stop, j] - prefix[start, j]
            sums[order[first], replicate] = total
            for j in range(width):
                sums[order[first + j], replicate], totals[j] = totals[j], 0.0


@jit()
def _single_bins(deviations: Floats, seed: int, sums: Floats) -> None:
    """The same draws, three times as fast, for a series that is alone and needs no blocks."""
    size = deviations.size
    for replicate in range(sums.size):
        state, total = stream(seed, replicate), 0.0
        for _ in range(size // 2):
            state += STEP
            one, other = halves(scramble(state))
            total += deviations[below(one, size)] + deviations[below(other, size)]
        last, _ = halves(scramble(state + STEP))
        sums[replicate] = total + size % 2 * deviations[below(last, size)]
