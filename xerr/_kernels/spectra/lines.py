"""Sharp spectral lines, such as the seasons, taken out of a chain's cosine coefficients.

A sinusoid that ends abruptly leaks into all of them, and would pass for noise near zero frequency.
In x = 4 sin²(ω/2), its coefficients are exactly a·cos(ω/2)/(x − x₀), with one `a` for the even
and one for the odd. So those around the peak give all the others, and the mean too.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xerr._kernels.arrays import Floats, Ints, pick

_LOWEST = 7  # with fewer than 3½ periods in a chain, a line cannot be told from a slow mode
_MAX_LINES = 8
_FLANK = 10  # coefficients on each side, which show the noise under a line
_CONTRAST = 100.0  # a weaker line leaks too little to matter, and noise hardly ever makes one
_LEFT_IN = 1e-4  # of each line, so that what remains of a pure sinusoid is more than rounding
_AROUND = np.arange(-_FLANK, _FLANK + 1)
_THREE = np.arange(-1, 2)
_FITTED = abs(_AROUND) <= 4
_PARITY = np.eye(2)[_AROUND[_FITTED] % 2]


class _Lines(NamedTuple):
    """Some peaks, each with the line that fits the coefficients around it."""

    row: Ints
    peak: Ints
    centre: Floats  # x₀
    amplitudes: Floats  # (line, parity of the distance from the peak)
    noise: Floats  # the power that is left on the noisier flank


def remove_lines(coefficients: Floats, stop: int) -> Floats:
    """In place, below `stop`, along the last axis. Return what coefficient 0 has lost."""
    length = coefficients.shape[-1]
    half = np.pi / 2 * np.arange(min(stop + _FLANK, length)) / length
    x, weights = 4 * np.sin(half) ** 2, np.append(np.sqrt(0.5), np.cos(half[1:]))
    c = coefficients.reshape(-1, length)[:, : x.size]
    rows, (lost, floor) = np.arange(len(c)), np.zeros((2, len(c)))
    for _ in range(_MAX_LINES if x.size > _LOWEST + _FLANK else 0):
        if (lines := _strongest(pick(c, rows), x, weights, floor[rows])) is None:
            break
        rows, peak = rows[lines.row], lines.peak
        floor[rows] = np.maximum(floor[rows], 100 * (_LEFT_IN * c[rows, peak]) ** 2)
        line = (1 - _LEFT_IN) * _values(lines, np.arange(x.size), x, weights)
        c[rows] -= line
        lost[rows] += line[:, 0]
        three = rows[:, None], peak[:, None] + _THREE  # the fit has used up their noise
        c[three] = np.sqrt(c[three] ** 2 + lines.noise[:, None])
    return lost.reshape(coefficients.shape[:-1])


def _strongest(c: Floats, x: Floats, weights: Floats, floor: Floats) -> _Lines | None:
    """The strongest line of each row that has one with a power above `floor`."""
    power, end = np.zeros((len(c), _FLANK + x.size)), x.size - _FLANK
    np.square(c[:, 1:], out=power[:, _FLANK + 1 :])
    # Octave by octave, as the noise may fall steeply.
    starts = _LOWEST << np.arange(int(np.log2((end - 0.5) / _LOWEST)) + 1)
    octaves = (power[:, _FLANK + a : _FLANK + min(2 * a, end)] for a in starts)
    peaks = starts + np.column_stack([own.argmax(1) for own in octaves])
    near = sliding_window_view(power, _AROUND.size, 1)[np.arange(len(c))[:, None], peaks]
    height, flanks = near[..., _FLANK], np.einsum("rpj,j->rp", near, 1.0 * (abs(_AROUND) > 2))
    row, octave = np.nonzero(height > np.maximum(floor[:, None], flanks))  # this spares most a fit
    if not row.size:
        return None
    lines = _fitted(c, row, peaks[row, octave], x, weights)
    own = (_values(lines, lines.peak[:, None] + _THREE, x, weights) ** 2).sum(-1)
    real = np.flatnonzero(own > _CONTRAST * lines.noise)
    real = real[np.argsort(-height[row, octave][real], kind="stable")]
    real = real[np.unique(row[real], return_index=True)[1]]
    return _Lines._make(field[real] for field in lines) if real.size else None


@np.errstate(all="ignore")
def _fitted(c: Floats, row: Ints, peak: Ints, x: Floats, weights: Floats) -> _Lines:
    def sums(values: Floats) -> Floats:  # over the even and the odd
        return np.einsum("lj,jp->lp", values, _PARITY)

    around = peak[:, None] + _AROUND
    near, j = c[row[:, None], around], around[:, _FITTED]
    d, centre = near[:, _FITTED] / weights[j] / near[:, [_FLANK]], x[peak]
    step = x[peak + 1] - centre
    for _ in range(4):
        # x·d = x₀·d + a is a straight line in d = c/weight. Its noise grows as x − x₀.
        away = x[j] - centre[:, None]
        u = 1 / ((away / step[:, None]) ** 2 + 0.25)
        total, first = sums(u), sums(u * d)
        slope = sums(u * d * d * away) - first * sums(u * d * away) / total
        centre = centre + slope.sum(-1) / (sums(u * d * d) - first**2 / total).sum(-1)

    lines = _Lines(row, peak, centre, np.ones((row.size, 2)), step)
    shape = _values(lines, j, x, weights)
    lines = lines._replace(amplitudes=sums(near[:, _FITTED] * shape) / sums(shape**2))
    left = (near - _values(lines, around, x, weights)) ** 2
    below = left.mean(-1, where=(_AROUND < -1) & (around > 0))
    noise = np.maximum(below, left[:, _AROUND > 1].mean(-1))
    return lines._replace(noise=np.where(abs(centre - x[peak]) < 2 * step, noise, np.inf))


@np.errstate(all="ignore")
def _values(lines: _Lines, j: Ints, x: Floats, weights: Floats) -> Floats:
    """Each line's coefficients `j`."""
    step = (x[lines.peak + 1] - x[lines.peak])[:, None]
    away = (x[j] - lines.centre[:, None]) / step
    even, odd = lines.amplitudes.T[..., None]
    amplitude = np.where((j - lines.peak[:, None]) % 2, odd, even)
    return amplitude * weights[j] / np.where(away == 0, 1e-30, away)
