"""Random streams, and exact Bernoulli trials 256 at a time.

The generator is SFC64, bit for bit NumPy's. A chain owns four streams that step together as one
vector, and a fifth for single draws.
"""

from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr.ising._simd import WIDTH, any_bit, as_words, inline, load, store

_STREAMS = WIDTH // 64
_SCALAR = 4 * _STREAMS
STATE_WORDS = _SCALAR + 4

# Digits examined between tests for undecided trials. After 11, one vector in nine has any left.
_ROUNDS = 11
_ONE = np.uint64(1)


def new_state(seed: np.random.SeedSequence) -> NDArray[np.uint64]:
    """The state words of the vector streams, interleaved, and then those of the scalar one."""
    states = np.array(
        [np.random.SFC64(s).state["state"]["state"] for s in seed.spawn(_STREAMS + 1)]
    )
    return np.concatenate([states[:-1].T.ravel(), states[-1]])


def threshold(cost: int, temperature: float, *, heatbath: bool = False) -> int:
    """2⁶⁴ times the probability w = exp(−cost/T), or w/(1 + w) for the heat bath.

    Decimal arithmetic gives all 64 bits, and the same ones with any maths library.
    """
    context = Context(prec=40)
    weight = context.exp(context.divide(-cost, Decimal(temperature)))
    if heatbath:
        weight = context.divide(weight, context.add(1, weight))
    return min(int(context.multiply(weight, 2**64)), 2**64 - 1)


def binary_digits(thresholds: Sequence[int]) -> NDArray[np.uint32]:
    """Row k holds digit k of up to three probabilities, each spread over a whole word."""
    digits = np.zeros((64 + _ROUNDS, 3), np.uint32)
    for column, value in enumerate(thresholds):
        digits[:64, column] = [0xFFFFFFFF * int(digit) for digit in f"{value:064b}"]
    return digits


@inline
def step(state: Any) -> Any:
    """One output of SFC64 and its next state, for integers and for vectors."""
    a, b, c, counter = state
    output = a + b + counter
    return output, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + output, counter + _ONE)


@inline
def draw(rng: NDArray[np.uint64]) -> Any:
    """64 bits from the scalar stream."""
    output, state = step((rng[_SCALAR], rng[_SCALAR + 1], rng[_SCALAR + 2], rng[_SCALAR + 3]))
    rng[_SCALAR], rng[_SCALAR + 1], rng[_SCALAR + 2], rng[_SCALAR + 3] = state
    return output


@inline
def toss(rng: NDArray[np.uint64]) -> bool:
    return bool(draw(rng) >> 63)


@inline
def load_streams(rng: NDArray[np.uint64]) -> Any:
    return load(rng, 0), load(rng, _STREAMS), load(rng, 2 * _STREAMS), load(rng, 3 * _STREAMS)


@inline
def store_streams(rng: NDArray[np.uint64], streams: Any) -> None:
    store(rng, 0, streams[0])
    store(rng, _STREAMS, streams[1])
    store(rng, 2 * _STREAMS, streams[2])
    store(rng, 3 * _STREAMS, streams[3])


@inline
def bernoulli(streams: Any, undecided: Any, digits: NDArray[np.uint32]) -> Any:
    """An independent trial at each set bit, for each of three probabilities.

    Each bit tosses its own coin until it shows heads, which happens at toss k with probability
    2⁻ᵏ, and then takes binary digit k of p. It is therefore set with probability exactly p. The
    three outcomes of one bit share their coins: use only one of them.
    """
    first = second = third = undecided & 0
    for start in range(0, 64, _ROUNDS):
        for offset in range(_ROUNDS):
            coins, streams = step(streams)
            heads = undecided & as_words(coins)
            undecided ^= heads
            k = np.uint64(start + offset)
            first |= heads & digits[k, 0]
            second |= heads & digits[k, 1]
            third |= heads & digits[k, 2]
        if not any_bit(undecided):
            break
    return (first, second, third), streams
