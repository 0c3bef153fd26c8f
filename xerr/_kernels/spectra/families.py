"""The candidate power spectra near zero frequency, with their prior weights.

Spectra are written in x = 4 sin²(ω/2), in which that of an AR(1) process is exactly
1/(1 + T²x), and are scaled to 1 at zero frequency. Times T are in bins.
"""

from typing import NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats

# Prior odds of a second, slower decay against each simpler family. It trades the cover of
# series that have one against the width for series that do not; see docs/calibration.md.
_TWO_SCALE_ODDS = 0.25
_HEIGHTS = (np.arange(24) + 0.5) / 4  # of a known slow mode, as log(1 + height)


class Family(NamedTuple):
    spectra: Floats  # (candidate, frequency)
    prior: Floats
    lag: Floats  # Σ|t|C(t) / ΣC(t)


def families(x: Floats, n: int) -> list[Family]:
    """All candidates for a series of `n` bins, at the frequencies `x`."""
    # Faster decays look flat at the frequencies in use, and slower ones look alike.
    fastest, slowest = max(0.25, n / 8000), n / 4
    times = slowest * 2 ** -(np.arange(int(8 * np.log2(slowest / fastest)) + 1) / 8)
    return [
        Family(np.ones((1, x.size)), np.ones(1), np.zeros(1)),
        _one_decay(x, times),
        _two_decays(x, times[::4], fastest),
        _oscillation(x, times[times <= max(n / 32, times[-1])]),
    ]


def with_slow_mode(x: Floats, n: int, length: float, time: float) -> list[Family]:
    """The candidates, each with a decay of this `time` on top, in chains of this `length`.

    Its height is what it adds to the variance of the mean: less than its spectrum at zero, unless
    the chains far outlast it. Jeffreys' prior is even in log(1 + height).
    """
    times, ratio = np.array([time]), length / time
    slow = np.where(x > 0, _decay(x, times)[0] / (1 + np.expm1(-ratio) / ratio), 1)
    rest, found = np.exp(-_HEIGHTS)[:, None], []
    for spectra, prior, lag in families(x, n):
        mixed = rest[..., None] * spectra + (1 - rest[..., None]) * slow
        lags = rest * lag + (1 - rest) * np.minimum(_decay_lag(times), length / 2)
        found.append(Family(mixed.reshape(-1, x.size), np.tile(prior, rest.size), lags.ravel()))
    return found


def _decay(x: Floats, time: Floats) -> Floats:
    return 1 / (1 + np.outer(time**2, x))


def _decay_lag(time: Floats) -> Floats:
    return 2 * time**2 / np.sqrt(1 + 4 * time**2)


def _jeffreys(time: Floats) -> Floats:
    """The prior of a decay time, per step in log T: the information on log T falls as 1/T."""
    return (1 + time**2) ** -0.25


def _one_decay(x: Floats, time: Floats) -> Family:
    prior = _jeffreys(time)
    return Family(_decay(x, time), prior / prior.sum(), _decay_lag(time))


def _two_decays(x: Floats, times: Floats, fastest: float) -> Family:
    """A slow decay that adds `height` times the power of a fast one at zero frequency."""
    slow, fast, height = np.meshgrid(times, np.append(times, 0), 2.0 ** np.arange(1, 6))
    distinct = slow > 2.5 * fast
    slow, fast, height = slow[distinct], fast[distinct], height[distinct]
    weight = height / (1 + height)
    spectra = weight[:, None] * _decay(x, slow) + (1 - weight[:, None]) * _decay(x, fast)
    share = 1 / (1 + slow / (height * np.maximum(fast, fastest)))  # of the variance
    prior = np.sqrt(share * (1 - share))  # Jeffreys' for a share, per step in log-odds
    prior *= _jeffreys(np.maximum(fast, fastest))
    lag = weight * _decay_lag(slow) + (1 - weight) * _decay_lag(fast)
    return Family(spectra, _TWO_SCALE_ODDS * prior / prior.sum(), lag)


def _oscillation(x: Floats, times: Floats) -> Family:
    """A damped oscillator, from critical damping up. Fast ones stand for anticorrelation."""
    time, quality = (a.ravel() for a in np.meshgrid(times, 2.0 ** np.arange(-1, 4)))
    y = np.outer(time**2, x)
    prior = time**-0.5
    spectra = 1 / ((1 - y) ** 2 + y / quality[:, None] ** 2)
    return Family(spectra, prior / prior.sum(), time * (1 / quality - quality))
