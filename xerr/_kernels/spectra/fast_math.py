"""A logarithm and an exponential that vectorise. The C library takes one number at a time.

Their series are summed in pairs of terms, which the processor can work on side by side.
"""

import numpy as np

from xerr._jit import jit

_ROOT_HALF = np.float64(np.sqrt(0.5)).view(np.int64)
_LOG_TWO = np.log(2.0)


@jit(inner=True)
def from_bits(bits: int | np.int64) -> float:
    return np.int64(bits).view(np.float64)


@jit(inner=True)
def to_bits(x: float) -> int:
    return np.float64(x).view(np.int64)  # type: ignore[return-value]


@jit(inner=True, fastmath={"contract"})
def logarithm(x: float) -> float:
    """Of a positive, normal number, to 10⁻¹³."""
    bits = to_bits(x)
    exponent = (bits - _ROOT_HALF) >> 52  # x = 2^exponent · mantissa, with √½ ≤ mantissa < √2
    mantissa = from_bits(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)  # log(mantissa) = 2 artanh(s)
    u = s * s
    low = (2 + 2 / 3 * u) + u * u * (2 / 5 + 2 / 7 * u)
    high = (2 / 9 + 2 / 11 * u) + u * u * (2 / 13 + 2 / 15 * u)
    return np.int32(exponent) * _LOG_TWO + s * (low + (u * u) * (u * u) * high)


@jit(inner=True, fastmath={"contract"})
def decay(x: float) -> float:
    """exp(−x) for x from 0 to 16, to 10⁻¹²."""
    y = x * (-1 / 64)
    low = (1 + y) + y * y * (1 / 2 + y * (1 / 6))
    high = (1 / 24 + y * (1 / 120)) + y * y * (1 / 720 + y * (1 / 5040))
    y = low + (y * y) * (y * y) * high
    y = (y * y) * (y * y)
    y = (y * y) * (y * y)
    return (y * y) * (y * y)
