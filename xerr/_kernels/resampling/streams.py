"""Random streams keyed by (seed, replicate): SplitMix64, whose state is a counter."""

from typing import Any

import numpy as np

from xerr._jit import jit

STEP = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@jit(inner=True)
def scramble(state: Any) -> Any:
    """The 64 random bits of a state. The next state is `state + STEP`."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def streams(seed: int, count: int) -> Any:
    """The first state of each replicate's stream."""
    start = scramble(np.array([seed], np.uint64) + STEP)
    return scramble(start + np.arange(count, dtype=np.uint64) * STEP)


@jit(inner=True)
def halves(bits: Any) -> tuple[Any, Any]:
    """Two independent 32-bit draws."""
    return bits >> _HALF, bits & np.uint64(0xFFFFFFFF)


@jit(inner=True)
def below(draw: Any, size: Any) -> Any:
    """A 32-bit draw as an integer from 0 to `size` − 1."""
    return (draw * np.uint64(size)) >> _HALF
