"""Sharp spectral lines, such as the seasons, taken out of a chain's cosine coefficients.

A sinusoid that ends abruptly leaks into all of them, and would pass for noise near zero frequency.
In x = 4 sin²(ω/2), its coefficients are exactly a·cos(ω/2)/(x − x₀), with one `a` for the even
and one for the odd. So those around the peak give all the others, and the mean too.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from xerr._kernels.arrays import Floats, Ints, alike, pick

_LOWEST = 7  # with fewer than 3½ periods in a chain, a line cannot be told from a slow mode
_MAX_LINES = 8
_FLANK = 10  # coefficients on each side, which show the noise under a line
_CONTRAST = 100.0  # a weaker line leaks too little to matter, and noise hardly ever makes one
_LEFT_IN = 1e-4  # of each line, so that what remains of a pure sinusoid is more than rounding
_AROUND = np.arange(-_FLANK, _FLANK + 1)
_THREE = np.arange(-1, 2)
_FITTED = abs(_AROUND) <= 4
_PARITY = np.eye(2)[_AROUND[_FITTED] % 2]


class Cleaned(NamedTuple):
    """The rows that have lines, and their bins without those."""

    rows: Ints
    bins: Floats


class _Lines(NamedTuple):
    """Some peaks, each with the line that fits the coefficients around it."""

    row: Ints
    peak: Ints
    centre: Floats  # x₀
    amplitudes: Floats  # (line, parity of the distance from the peak)
    noise: Floats  # the power that is left on the noisier flank


def with_lines(coefficients: Floats, stop: int) -> Ints:
    """The rows that have a line below `stop`."""
    found = _strongest(coefficients, stop, np.zeros(len(coefficients)))
    return np.zeros(0, int) if found is None else found.row


def without_lines(bins: Floats, counts: Floats, coefficients: Floats, stop: int) -> Cleaned:
    """For rows of one chain's `bins`, with these cosine `coefficients`. Lines lie below `stop`.

    A first or last bin that is not full breaks a line's exact form. So it is left out of the fit,
    and continues its neighbour in the cleaned bins.
    """
    if not (lined := with_lines(coefficients, stop)).size:
        return Cleaned(lined, bins[:0])
    bins, counts = bins[lined], pick(counts, lined)
    counts, cleaned = np.broadcast_to(counts, bins.shape), np.empty_like(bins)
    for (first, last), rows in alike((counts[:, [0, -1]] < counts[:, [1, -2]]).astype(int)):
        whole = slice(first, bins.shape[1] - last)
        own = scipy.fft.dct(bins[rows, whole], norm="ortho")
        remove_lines(own, stop)
        cleaned[rows, whole] = scipy.fft.idct(own, norm="ortho")
        for end, inner in [(0, 1)] * first + [(-1, -2)] * last:
            cleaned[rows, end] = cleaned[rows, inner] * counts[rows, end] / counts[rows, inner]
    return Cleaned(lined, cleaned)


def remove_lines(c: Floats, stop: int) -> None:
    """From rows of coefficients, in place."""
    rows, floor, every = np.arange(len(c)), np.zeros(len(c)), np.arange(c.shape[1])
    for _ in range(_MAX_LINES):
        if (lines := _strongest(pick(c, rows), stop, floor[rows])) is None:
            break
        rows, peak = rows[lines.row], lines.peak
        floor[rows] = np.maximum(floor[rows], 100 * (_LEFT_IN * c[rows, peak]) ** 2)
        c[rows] -= (1 - _LEFT_IN) * _values(lines, every, *_frequencies(c.shape[1]))
        three = rows[:, None], np.minimum(peak[:, None] + _THREE, every[-1])
        c[three] = np.sqrt(c[three] ** 2 + lines.noise[:, None])  # the fit has used up their noise


@lru_cache(maxsize=32)
def _frequencies(length: int) -> tuple[Floats, Floats]:
    """x and cos(ω/2) for each coefficient, and for their mirror images beyond the last."""
    half = np.pi / 2 * np.arange(length + _FLANK) / length
    return 4 * np.sin(half) ** 2, np.append(np.sqrt(0.5), np.cos(half[1:]))


def _strongest(c: Floats, stop: int, floor: Floats) -> _Lines | None:
    """The strongest line of each row that has one with a power above `floor`."""
    if c.shape[1] <= _LOWEST + _FLANK:
        return None
    end, reach = min(stop, c.shape[1]), min(stop + _FLANK, c.shape[1])
    power = np.zeros((len(c), end + 2 * _FLANK))
    np.square(c[:, 1:reach], out=power[:, _FLANK + 1 : _FLANK + reach])
    # Octave by octave, as the noise may fall steeply. A last short one joins the one before.
    starts = _LOWEST << np.arange(int(np.log2((reach - _FLANK - 0.5) / _LOWEST)) + 1)
    octaves = (power[:, _FLANK + a : _FLANK + b] for a, b in pairwise([*starts, end]))
    peaks = starts + np.column_stack([own.argmax(1) for own in octaves])
    near = sliding_window_view(power, _AROUND.size, 1)[np.arange(len(c))[:, None], peaks]
    height, flanks = near[..., _FLANK], np.einsum("rpj,j->rp", near, 1.0 * (abs(_AROUND) > 2))
    flanks *= np.where(peaks + _FLANK < reach, 1, 2)  # part of one flank is missing
    row, octave = np.nonzero(height > np.maximum(floor[:, None], flanks))  # this spares most a fit
    if not row.size:
        return None
    x, weights = _frequencies(c.shape[1])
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

    around, length = peak[:, None] + _AROUND, c.shape[1]
    mirrored = np.minimum(length - abs(length - around), length - 1)
    near, j = c[row[:, None], mirrored] * np.sign(length - around), around[:, _FITTED]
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
