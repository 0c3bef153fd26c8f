"""The blocks of every bootstrap scheme, and the sums of many series over them.

The sum of a block is the difference of two cumulative sums. So a replicate is a list of places in
those, as pairs of a block's end and its start, which all series with one block length share.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, alike
from xerr._kernels.resampling.lookups import LANES, add_pairs
from xerr._kernels.resampling.stationary_bootstrap import length_table, stationary_blocks
from xerr._kernels.resampling.streams import STEP, below, halves, scramble, streams

_ROOM = 1 << 18  # places that are drawn at a time
_FEWEST = 4  # rows that gain from being summed together


def positions(scheme: str, size: int, steps: float, seed: int, count: int) -> Iterator[Ints]:
    """The bins that each replicate visits, in blocks of `steps`."""
    for places, edges in _draws(scheme, size, steps, seed, count):
        for own in np.split(places[: edges[-1]].astype(np.int64), edges[1:-1]):
            if _is_single(scheme, steps):
                yield own[:size]
                continue
            starts, lengths = own[1::2], (own[::2] - own[1::2] - 1) % size + 1
            offsets = np.repeat(starts - lengths.cumsum() + lengths, lengths)
            yield (offsets + np.arange(lengths.sum())) % size


def bootstrap_sums(scheme: str, deviations: Floats, steps: Floats, seed: int, count: int) -> Floats:
    """Each replicate's sum, for rows that add up to zero. Equal `steps` share their draws."""
    sums, size = np.empty((len(steps), count)), deviations.shape[1]
    for length, rows in alike(steps):
        lanes, sign = LANES if rows.size >= _FEWEST else 1, 1.0
        table = _aligned_zeros(-(-rows.size // lanes), size + 1, lanes)
        for lane in range(lanes):
            own = deviations[rows[lane::lanes]]
            if _is_single(scheme, length):  # their pairs are two bins
                table[: len(own), :size, lane] = own
            else:
                table[: len(own), 1:, lane], sign = own.cumsum(-1), -1.0
        done = 0
        for places, edges in _draws(scheme, size, length, seed, count):
            _add_up(table, places, edges, sign, rows, np.empty(lanes), sums, done)
            done += edges.size - 1
    return sums


def _is_single(scheme: str, steps: float) -> bool:
    return steps == 1 and scheme != "subsampling"


def _aligned_zeros(*shape: int) -> Floats:
    """A vector that straddles two lines of the cache takes twice as long to load."""
    room = np.zeros(np.prod(shape) + 8)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip - 8].reshape(shape)


def _draws(
    scheme: str, size: int, steps: float, seed: int, count: int
) -> Iterator[tuple[Any, Ints]]:
    """The places of some replicates at a time, and the edges between replicates."""
    places, edges = np.empty(_ROOM + 2 * size, np.uint32), np.zeros(count + 1, np.int64)
    draw: Any = _fixed_blocks
    settings: tuple[Any, ...]
    if _is_single(scheme, steps):
        draw, settings = _single_bins, ()
    elif scheme == "stationary":
        scale = 1 / np.log1p(-1 / steps)
        draw, settings = stationary_blocks, (scale, length_table(scale))
    else:
        length, stride, n_starts = int(steps), 1, size
        if scheme == "blocks":  # the last block wraps round, so that the tail is not dropped
            stride, n_starts = length, -(-size // length)
        elif scheme in ("moving", "subsampling"):
            n_starts = size - length + 1
        settings = length, length if scheme == "subsampling" else size, stride, n_starts
    states = streams(seed, count)
    while states.size:
        done = draw(size, *settings, states, places, edges)
        yield places, edges[: done + 1]
        states = states[done:]


@jit()
def _single_bins(size: int, states: Any, places: Any, edges: Ints) -> int:
    """Two bins to a pair. An odd one out is paired with the zero after the last bin."""
    n_pairs, replicate = (size + 1) // 2, 0
    while replicate < states.size and edges[replicate] + size + 1 <= places.size:
        own, state = places[edges[replicate] :], states[replicate]
        for pair in range(n_pairs):
            state += STEP
            one, other = halves(scramble(state))
            own[2 * pair], own[2 * pair + 1] = below(one, size), below(other, size)
        own[size] = size
        replicate += 1
        edges[replicate] = edges[replicate - 1] + 2 * n_pairs
    return replicate


@jit()
def _fixed_blocks(
    size: int,
    length: int,
    total: int,
    stride: int,
    n_starts: int,
    states: Any,
    places: Any,
    edges: Ints,
) -> int:
    """As `stationary_blocks`, with blocks of one `length` that add up to `total`."""
    count = replicate = 0
    while replicate < states.size and count + 2 * size <= places.size:
        for block in range(-(-total // length)):
            one, other = halves(scramble(states[replicate] + np.uint64(block // 2 + 1) * STEP))
            start = np.int64(below(other if block % 2 else one, n_starts)) * stride
            stop = start + min(length, total - block * length)
            places[count], places[count + 1] = stop if stop < size else stop - size, start
            count += 2
        replicate += 1
        edges[replicate] = count
    return replicate


@jit(_nrt=False)
def _add_up(
    table: Floats,
    places: Any,
    edges: Ints,
    sign: float,
    rows: Ints,
    totals: Floats,
    sums: Floats,
    done: int,
) -> None:
    """The replicates from `done` on, of `rows`, which lie side by side in the tiles of `table`."""
    for tile in range(table.shape[0]):
        own, first = table[tile], tile * totals.size
        width = totals.size if first + totals.size < rows.size else rows.size - first
        for r in range(edges.size - 1):
            if totals.size == LANES:
                add_pairs(own, places, totals, edges[r], edges[r + 1], sign)
            else:
                total = 0.0
                for i in range(edges[r], edges[r + 1], 2):
                    total += own[places[i], 0] + sign * own[places[i + 1], 0]
                totals[0] = total
            for j in range(width):
                sums[rows[first + j], done + r] = totals[j]
