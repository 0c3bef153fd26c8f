"""Metropolis and heat-bath sweeps with one bit per spin, 256 spins of one lattice at a time.

The lattice is cut into diagonal layers d = (x + y + z) mod L. No two sites of a layer touch:
site (d, y, z) has its neighbours at (y, z), (y ± 1, z) and (y, z ± 1) of layers d ± 1. A sweep
updates the even layers and then the odd ones, which is a checkerboard. For odd L the last layer
touches layer 0 and gets a third pass to itself.

The spins live in ``words[z, y // 32, slot]``, at bit ``y % 32``. Layers of one parity have
consecutive slots, so a vector holds eight of them. Layers −1 and L are copies of L − 1 and 0.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr.ising._random import bernoulli, draw, load_streams, step, store_streams
from xerr.ising._simd import LANES, as_words, first_lanes, inline, load, popcount, store, total

Words = NDArray[np.uint32]
Shape = tuple[int, ...]


def empty_words(shape: Shape) -> Words:
    L = shape[0]
    half = LANES * (L // (2 * LANES) + 3)  # whole vectors, with room to overrun at both ends
    return np.zeros((L if len(shape) == 3 else 1, (L + 31) // 32, 2 * half), np.uint32)


@inline
def _slot(words: Words, layer: int) -> int:
    return (layer & 1) * (words.shape[2] >> 1) + (layer >> 1) + LANES


@inline
def _layers(L: int, colour: int) -> tuple[int, int]:
    """The first layer of a colour, and how many it has."""
    return (colour, L >> 1) if colour < 2 else (L - 1, 1)


@inline
def _wrap(words: Words, L: int) -> None:
    below, first = np.uint64(_slot(words, -1)), np.uint64(_slot(words, 0))
    last, above = np.uint64(_slot(words, L - 1)), np.uint64(_slot(words, L))
    for z in range(words.shape[0]):
        for w in range(words.shape[1]):
            words[z, w, below] = words[z, w, last]
            words[z, w, above] = words[z, w, first]


@inline
def _neighbourhood(words: Words, shape: Shape, z: int, w: int, layer: int) -> Any:
    """Eight layers' words: their index, valid bits, spins, and bonds ahead and behind.

    A bond's bit is set where its spins differ. A square lattice gets one made-up bond of each
    kind, which cancel in every energy difference, so that one rule serves both dimensions.
    """
    L = shape[0]
    n_words, n_slots = words.shape[1], words.shape[2]
    next_w = w + 1 if w + 1 < n_words else 0
    previous_w = w - 1 if w else n_words - 1
    top, previous_top = min(31, L - 1 - 32 * w), min(31, L - 1 - 32 * previous_w)

    row = (z * n_words + w) * n_slots
    index = row + _slot(words, layer)
    up, down = row + _slot(words, layer + 1), row + _slot(words, layer - 1)
    spins, above, below = load(words, index), load(words, up), load(words, down)
    y_ahead = (above >> 1) | (load(words, up + (next_w - w) * n_slots) << top)
    y_behind = (below << 1) | (load(words, down + (previous_w - w) * n_slots) >> previous_top)
    z_ahead, z_behind = spins, ~spins
    if len(shape) == 3:
        plane = n_words * n_slots
        z_ahead = load(words, up + (1 if z + 1 < L else 1 - L) * plane)
        z_behind = load(words, down - (1 if z else 1 - L) * plane)

    ahead = spins ^ above, spins ^ y_ahead, spins ^ z_ahead
    behind = spins ^ below, spins ^ y_behind, spins ^ z_behind
    return index, (2 << top) - 1, spins, ahead, behind


@inline
def _add(bits: Any) -> Any:
    """The low and high digit of the sum of three bits."""
    a, b, c = bits
    return a ^ b ^ c, (a & b) | (c & (a ^ b))


@inline
def _select(mask: Any, if_set: Any, if_clear: Any) -> Any:
    return if_clear ^ (mask & (if_set ^ if_clear))


@inline
def _update(
    words: Words, shape: Shape, colour: int, digits: Words, heatbath: bool, streams: Any
) -> Any:
    """Offer a flip to every site of one colour."""
    first, count = _layers(shape[0], colour)
    for z in range(shape[0] if len(shape) == 3 else 1):
        for w in range(words.shape[1]):
            for k in range(0, count, LANES):
                index, valid, spins, ahead, behind = _neighbourhood(
                    words, shape, z, w, first + 2 * k
                )
                active = first_lanes(count - k) & valid
                (pass4, pass8, pass12), streams = bernoulli(streams, active, digits)

                # With n = ones + 2 twos + 4 fours broken bonds of six, a flip costs 4 (3 − n).
                (low_a, high_a), (low_b, high_b) = _add(ahead), _add(behind)
                ones = low_a ^ low_b
                twos, fours = _add((high_a, high_b, low_a & low_b))
                free = ones & twos
                if len(shape) == 3:
                    pass4 = _select(twos ^ fours, pass4, pass12)
                passed = _select(ones, pass8, pass4)

                if heatbath:  # p(−ΔE) = 1 − p(ΔE), and p(0) = ½
                    coins, streams = step(streams)
                    flip = _select(free, as_words(coins), passed ^ fours)
                else:
                    flip = passed | free | fours
                store(words, index, spins ^ (flip & active))
    return streams


@inline
def _resting_site(words: Words, L: int, bits: Any) -> Any:
    """The colour, word and bit of a random site; half of the time, the bit is none.

    Metropolis in a fixed order is not ergodic: some states offer only flips that cost nothing,
    and cycle among themselves for ever. Letting one site sit a sweep out joins them to the rest,
    and keeps the Boltzmann weights because the choice ignores the spins.
    """
    layer = (np.int64(bits & 0xFFFF) * L) >> 16
    y = (np.int64((bits >> 16) & 0xFFFF) * L) >> 16
    z = (np.int64((bits >> 32) & 0xFFFF) * words.shape[0]) >> 16
    colour = 2 if L & 1 and layer == L - 1 else layer & 1
    word = np.uint64(z), np.uint64(y >> 5), np.uint64(_slot(words, layer))
    return colour, word, np.int64(bits >> 63) << (y & 31)


@inline
def _count(words: Words, shape: Shape) -> tuple[int, int]:
    """The numbers of broken bonds and of up spins."""
    broken = up = first_lanes(0)
    for parity in range(2):
        count = (shape[0] + 1 - parity) >> 1
        for z in range(words.shape[0]):
            for w in range(words.shape[1]):
                for k in range(0, count, LANES):
                    _, valid, spins, ahead, _ = _neighbourhood(words, shape, z, w, parity + 2 * k)
                    active = first_lanes(count - k) & valid
                    low, high = _add(ahead)
                    broken += popcount(low & active) + (popcount(high & active) << 1)
                    up += popcount(spins & active)
    return total(broken), total(up)


@inline
def _transfer(words: Words, L: int, spins: NDArray[np.uint8], pack: bool) -> None:
    """Copy the spins into words that are zero, or out of the words."""
    for z in range(words.shape[0]):
        for y in range(L):
            row, layer = (z * L + y) * L, (y + z) % L
            for x in range(L):
                word = z, np.uint64(y >> 5), np.uint64(_slot(words, layer))
                if pack:
                    words[word] |= spins[np.uint64(row + x)] << (y & 31)
                else:
                    spins[np.uint64(row + x)] = (words[word] >> (y & 31)) & 1
                layer = layer + 1 if layer + 1 < L else 0


@jit(_nrt=False)
def checkerboard(
    spins: NDArray[np.uint8],
    rng: NDArray[np.uint64],
    shape: Shape,
    words: Words,
    digits: Words,
    heatbath: bool,
    n_sweeps: int,
    counts: NDArray[np.int64],
    frames: NDArray[np.uint8],
) -> None:
    """Fill each row of `counts`, and of `frames` if it has rows, after `n_sweeps` more sweeps."""
    L = shape[0]
    _transfer(words, L, spins, np.bool_(True))
    _wrap(words, L)
    streams = load_streams(rng)
    for sample in range(len(counts)):
        for _ in range(n_sweeps):
            resting_colour, word, bit = _resting_site(words, L, draw(rng))
            before = words[word]
            for colour in range(2 + (L & 1)):
                streams = _update(words, shape, colour, digits, heatbath, streams)
                restore = bit * ((colour == resting_colour) & (not heatbath))
                words[word] ^= (words[word] ^ before) & restore
                _wrap(words, L)
        counts[sample, 0], counts[sample, 1] = _count(words, shape)
        if len(frames):
            _transfer(words, L, frames[sample], np.bool_(False))
    store_streams(rng, streams)
    _transfer(words, L, spins, np.bool_(False))
