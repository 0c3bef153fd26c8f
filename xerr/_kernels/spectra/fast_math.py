"""A logarithm and an exponential that vectorise. The C library takes one number at a time."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats

_ROOT_HALF = np.float64(np.sqrt(0.5)).view(np.int64)


@jit(fastmath={"contract"})
def log_into(values: Floats, result: Floats) -> None:
    """Logarithms of positive, normal numbers, to rounding."""
    bits, scratch = values.view(np.int64), np.empty(values.size, np.int64)
    for i in range(values.size):  # value = 2^exponent · mantissa, with √½ ≤ mantissa < √2
        exponent = (bits[i] - _ROOT_HALF) >> 52
        scratch[i] = bits[i] - (exponent << 52)
        result[i] = np.int32(exponent)
    mantissas = scratch.view(np.float64)
    for i in range(values.size):  # log(mantissa) = 2 artanh(s)
        s = (mantissas[i] - 1) / (mantissas[i] + 1)
        series = 0.0
        for k in range(19, 0, -2):
            series = series * (s * s) + 2 / k
        result[i] = result[i] * np.log(2.0) + s * series


@jit(fastmath={"contract"})
def decay(x: float) -> float:
    """exp(−x) for x from 0 to 16, to 10⁻¹³."""
    series = 1.0
    for k in range(10, 0, -1):
        series = 1 - series * (x * (1 / (64 * k)))
    for _ in range(6):
        series *= series
    return series
