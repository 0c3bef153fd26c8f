"""Whether the stretch or the trend that stands out most is more than noise."""

import numpy as np
from scipy.special import stdtr

from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.series import Series
from xerr._kernels.testing import noise
from xerr._kernels.testing.scan import SHAPES, TREND, WEIGHTS, positions

_MIN_BINS = 32  # of a track whose stretches are compared with each other


def shifted(series: Series, track: int, shape: Ints) -> Floats:
    """The p-value of a t test for one of `SHAPES` in each series, against the far half's noise."""
    sums, counts = _bins(series, track)
    first, last = positions(SHAPES[shape], sums.shape[1]).T
    inside, n = _between(first, last, sums.shape[1]), counts.sum(-1)
    step = inside - ((inside * counts).sum(-1) / n)[:, None]
    fitted = np.where(shape[:, None] == TREND, noise.ramp(counts), step)
    rest, excess, size = noise.without(fitted, sums, counts)

    start, stop = SHAPES[shape].T
    is_early, is_late = (start == 0) | (stop <= 3 / 8), (stop == 1) | (start >= 5 / 8)
    far = np.select([is_early, is_late], [0.5, 0], (start + stop) / 2 + 0.25)
    settled = noise.settled_noise(series, far)
    # An unsettled start is often wider too, and fades after its stretch: that is no noise.
    rest *= ~_between(first, np.where((start == 0) & (stop <= 1 / 16), 2 * last, 0), rest.shape[1])
    power = settled.beside((rest**2).sum(-1) / n, noise.block_power(rest, counts))
    cycle = noise.swing(noise.half(sums, counts, far)[0], last - first)
    score = abs(excess) / np.sqrt(np.maximum(size * power, cycle))
    # A burst at either end can make a trend, so its sum is as skewed one way as the other.
    skew = np.where(shape == TREND, abs(settled.skewness) / 2, np.sign(excess) * settled.skewness)
    # Bursts of exponential size make a sum 1.5 times as skewed as bursts of one size do. The
    # deepest last far longer than τ, as in an ordered magnet, and one can fill a brief stretch.
    skew *= 1.5 + np.where((start > 0) & (stop - start <= 1 / 16), 2 * abs(skew), 0)
    skew /= np.sqrt(np.maximum((last - first) * settled.variance / settled.power, 1))
    return 2 * stdtr(settled.dof, -noise.unskewed(score, skew)) / WEIGHTS[shape]


def steep(series: Series, track: int) -> Floats:
    """The p-value of a trend, if the run held only 8 independent values.

    A smooth curve has no half that is quiet enough for `shifted`.
    """
    sums, counts = _bins(series, track)
    rest, excess, size = noise.without(noise.ramp(counts), sums, counts)
    return 2 * stdtr(6, -abs(excess) / np.sqrt(size * (rest**2 / counts).sum(-1) / 6))


def outlying(series: Series, track: int, shape: Ints) -> Floats:
    """A p-value from how many times further a stretch lies out than any other of its length.

    It needs no τ, so it works where a run is too short for `shifted`. In a tail that falls as
    x^−a, the largest value exceeds r times the second with probability r^−a.
    """
    sums, counts = _bins(series, track)
    if (size := sums.shape[1]) < _MIN_BINS:
        return np.ones(len(sums))
    first, last = positions(SHAPES[shape], size).T
    margin = np.clip(3 * (last - first), size // 32, size // 8)  # for a fault that fades
    inside, outside = _between(first, last, size), ~_between(first - margin, last + margin, size)
    values = sums / counts - ((sums * outside).sum(-1) / (counts * outside).sum(-1))[:, None]
    level = (values * counts * inside).sum(-1) / (counts * inside).sum(-1)
    is_spike = 3 * (inside & (values / level[:, None] > 0.5)).sum(-1) <= last - first

    length, values = np.minimum(last - first, size // 16), values * outside
    running = values.cumsum(-1)
    ahead = np.take_along_axis(running, np.minimum(np.arange(size) + length[:, None], size - 1), -1)
    ratio = abs(level) * length / abs(ahead - running).max(-1)
    # From that of a Gaussian's few largest values, down to about 2 for a lognormal. A spike that
    # is no lasting change must be too large even for Cauchy's tail.
    skew = np.sign(level) * noise.skewness(values, outside.sum(-1))
    exponent = np.where(is_spike, 1, 7 / np.maximum(0.7 + 1.5 * skew, 1))
    # That the largest is the first or the last is itself unlikely.
    place = np.select([first == 0, last == size], [0.1, 0.3], 1)
    if _is_one(series, track):  # among many chains, one burst may be all that shows of a tail
        is_brief = np.diff(SHAPES[shape])[:, 0] <= 1 / 8
        exponent = np.minimum(exponent, np.where(is_brief & (first > 0), 3, 5))
    # Where nothing else happens, a short stretch or one in a single chain is a rare event.
    is_event = (ratio > 1e9) & ((place == 1) & (last - first <= size // 8) | _is_one(series, track))
    return np.where(is_event, 1, place * ratio**-exponent)


def _bins(series: Series, track: int) -> tuple[Floats, Floats]:
    """Those of a chain about its own mean, and their counts. One past the last is their sum."""
    chains = noise.chains(series)
    if track < len(chains):
        return noise.centred(*chains[track]), chains[track][1]
    total, n = (np.zeros((len(a), max(series.chains))) for a in chains[0])
    for sums, counts in chains:
        total[:, : sums.shape[1]] += noise.centred(sums, counts)
        n[:, : sums.shape[1]] += counts
    return total, n


def _is_one(series: Series, track: int) -> bool:
    """Whether the track is one chain of several."""
    return sum(length > 0 for length in series.chains) > max(track, 1)


def _between(first: Ints, last: Ints, size: int) -> Bools:
    return (np.arange(size) >= first[:, None]) & (np.arange(size) < last[:, None])
