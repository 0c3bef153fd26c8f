"""A logarithm and an exponential that vectorise. The C library takes one number at a time."""

import numpy as np

from xerr._jit import jit

_ROOT_HALF = np.float64(np.sqrt(0.5)).view(np.int64)
_LOG_TWO = np.log(2.0)


@jit(fastmath={"contract"})
def logarithm(x: float) -> float:
    """Of a positive, normal number, to rounding."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52  # x = 2^exponent · mantissa, with √½ ≤ mantissa < √2
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s, series = (mantissa - 1) / (mantissa + 1), 0.0
    for k in range(19, 0, -2):  # log(mantissa) = 2 artanh(s)
        series = series * (s * s) + 2 / k
    return np.int32(exponent) * _LOG_TWO + s * series


@jit(inner=True, fastmath={"contract"})
def decay(x: float) -> float:
    """exp(−x) for x from 0 to 16, to 10⁻¹³."""
    series = 1.0
    for k in range(10, 0, -1):
        series = 1 - series * (x * (1 / (64 * k)))
    for _ in range(6):
        series *= series
    return series
