"""Sharp spectral lines, such as the seasons, taken out of a chain's cosine coefficients.

A sinusoid that ends abruptly leaks into all of them, and would pass for noise near zero frequency.
In x = 4 sin²(ω/2), its coefficients are exactly a·cos(ω/2)/(x − x₀), with one `a` for the even
and one for the odd. So those around the peak give all the others, and the mean too.
"""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats

_LOWEST = 7  # with fewer than 3½ periods in a chain, a line cannot be told from a slow mode
_MAX_LINES = 8
_FLANK = 10  # coefficients on each side, which show the noise under a line
_CONTRAST = 100.0  # a weaker line leaks too little to matter, and noise hardly ever makes one
_LEFT_IN = 1e-4  # of each line, so that what remains of a pure sinusoid is more than rounding


def remove_lines(coefficients: Floats, stop: int) -> Floats:
    """In place, below `stop`, along the last axis. Return what coefficient 0 has lost."""
    length = coefficients.shape[-1]
    half = np.pi / 2 * np.arange(min(stop + _FLANK, length)) / length
    weights = np.cos(half)
    weights[0] = np.sqrt(0.5)
    lost = _remove(coefficients.reshape(-1, length), 4 * np.sin(half) ** 2, weights)
    return lost.reshape(coefficients.shape[:-1])


@jit()
def _remove(rows: Floats, x: Floats, weights: Floats) -> Floats:
    lost, line = np.zeros(len(rows)), np.empty(x.size)
    for row in range(len(rows)):
        c, floor = rows[row], 0.0
        for _ in range(_MAX_LINES):
            peak = _strongest(c, x, weights, floor, line)
            if peak == 0:
                break
            floor = max(floor, 100 * (_LEFT_IN * c[peak]) ** 2)
            noise = _fit_line(c, x, weights, peak, 0, x.size, line)
            for j in range(x.size):
                c[j] -= (1 - _LEFT_IN) * line[j]
            for j in range(peak - 1, peak + 2):  # the fit has used up the noise of three
                c[j] = np.sqrt(c[j] ** 2 + noise)
            lost[row] += (1 - _LEFT_IN) * line[0]
    return lost


@jit(fastmath={"reassoc"})
def _strongest(c: Floats, x: Floats, weights: Floats, floor: float, line: Floats) -> int:
    """Where the strongest line with a power above `floor` peaks, or 0."""
    found, start, end = 0, _LOWEST, x.size - _FLANK
    while start < end:  # octave by octave, as the noise may fall steeply
        peak, height, stop = start, 0.0, min(2 * start, end)
        for j, value in enumerate(c[start:stop]):
            if value**2 > height:
                peak, height = start + j, value**2
        start, low, flanks = stop, max(peak - _FLANK, 1), 0.0
        for j in range(low, peak + _FLANK + 1):
            flanks += c[j] ** 2 * (abs(j - peak) > 2)
        if height > max(floor, flanks):  # which spares most series the fit
            noise = _fit_line(c, x, weights, peak, low, peak + _FLANK + 1, line)
            if line[peak - 1] ** 2 + line[peak] ** 2 + line[peak + 1] ** 2 > _CONTRAST * noise:
                found, floor = peak, height
    return found


@jit()
def _fit_line(
    c: Floats, x: Floats, weights: Floats, peak: int, start: int, stop: int, line: Floats
) -> float:
    """Fill `line` from `start` to `stop`. Return the power that is left on the noisier flank."""
    x0, step = x[peak], x[peak + 1] - x[peak]
    for _ in range(4):
        # x·d = x₀·d + a is a straight line in d = c/weight. Its noise grows as x − x₀.
        slope = scatter = 0.0
        for first in range(peak - 4, peak - 2):
            total = d_sum = y_sum = dd = dy = 0.0
            for j in range(first, peak + 5, 2):
                u, d = 1 / (((x[j] - x0) / step) ** 2 + 0.25), c[j] / weights[j] / c[peak]
                y = d * (x[j] - x0)
                total, d_sum, y_sum = total + u, d_sum + u * d, y_sum + u * y
                dd, dy = dd + u * d * d, dy + u * d * y
            slope, scatter = slope + dy - d_sum * y_sum / total, scatter + dd - d_sum**2 / total
        x0 += slope / scatter
    for j in range(start, stop):
        line[j] = weights[j] * step / (x[j] - x0 if x[j] != x0 else 1e-30 * step)
    for first in range(peak - 4, peak - 2):
        overlap = norm = 0.0
        for j in range(first, peak + 5, 2):
            overlap, norm = overlap + c[j] * line[j], norm + line[j] ** 2
        for j in range(start + (first - start) % 2, stop, 2):
            line[j] *= overlap / norm
    low, below, above = max(peak - _FLANK, 1), 0.0, 0.0
    for j in range(low, peak - 1):
        below += (c[j] - line[j]) ** 2 / (peak - 1 - low)
    for j in range(peak + 2, peak + _FLANK + 1):
        above += (c[j] - line[j]) ** 2 / (_FLANK - 1)
    return max(below, above) if abs(x0 - x[peak]) < 2 * step else np.inf
