"""The candidate power spectra near zero frequency, with their prior weights.

Spectra are written in x = 4 sin²(ω/2), in which that of an AR(1) process is exactly
1/(1 + T²x), and are scaled to 1 for the mean. Times T are in bins. docs/calibration.md says which
constants follow from a principle, and which from measurement.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gamma, zeta

from xerr._kernels.arrays import Floats

# Prior odds against each simpler family. They trade the coverage of series that have a slow part
# against the width for series that do not.
_TWO_DECAY_ODDS = 1 / 80  # for each half octave of the slow time and each octave of its height
_NOISY_ODDS = 0.25
_TAIL_ODDS = 0.05
_LONG_MEMORY_ODDS = 1.0, 0.7  # alone, and on top of a decay
_FAR, _FAR_ODDS = 1100, 0.2  # in coefficients
_LONG_CHAIN = 1000
_FEW_BINS = 256
_USUAL_N_EFF = 40  # long memory that leaves a chain fewer effective samples is less likely


class Family(NamedTuple):
    spectra: Floats  # (candidate, band)
    prior: Floats  # (cut, candidate)
    lag: Floats  # Σ|t|C(t) / ΣC(t)


def families(
    nodes: Floats, n: int, length: float, n_used: Floats, long_memory: bool
) -> list[Family]:
    """All candidates for `n` bins, in chains of this `length`.

    `nodes` are values of x across each band, and `n_used` the coefficients below each cut.
    The last family is that of long memory, which has no weight unless it is wanted.
    """
    x = nodes.mean(-1)
    # Faster decays look flat below the cut, and slower ones look alike.
    fastest = np.maximum(0.25, n / (12 * n_used))[:, None]
    times = n / 4 * 2 ** -(np.arange(int(8 * np.log2(n / 4 / fastest[-1, 0])) + 1) / 8)
    brief = times[times <= max(n / 32, times[-1])]
    # Far above a decay's knee, its faster companions pass for a power law that goes on for ever.
    far = np.where(n_used > _FAR, _FAR_ODDS, 1)[:, None]
    # Few coefficients fix a time only roughly, and a grid finer than that would be wasted.
    step = 2 if n <= _FEW_BINS else 1
    flat, single = Family(np.ones((1, x.size)), np.ones_like(fastest), np.zeros(1)), times[::step]
    return [
        flat,
        Family(_decay(x, single), _jeffreys(single, fastest), _decay_lag(single)),
        _two_decays(x, times[::4], step, fastest, n),
        _tail(x, brief[:: 2 * step], fastest, n, far**2),
        _oscillation(nodes, brief[::step], fastest, length),
        _rough_oscillation(x, brief[:: 2 * step], fastest),
        _long_memory(nodes, brief[::8], fastest, length, far)
        if long_memory
        else flat._replace(prior=0 * flat.prior),
    ]


def with_slow_mode(family: Family, x: Floats, length: float, time: float) -> Family:
    """The family, and its faster members again with a decay of this `time` on top.

    The height is what the decay adds to the variance of the mean: less than its spectrum at zero,
    unless the chains far outlast it. Jeffreys' prior is even in log(1 + height). The heights end
    where the mode is no longer faint. From there on the family's own slow members take over, with
    a third of the weight of all the heights, since the time that is given may be too short.
    """
    times, ratio = np.array([time]), length / time
    slow = np.where(x > 0, _decay(x, times)[0] / (1 + np.expm1(-ratio) / ratio), 1)
    rest, faster = np.exp(-np.arange(1, 17) / 4)[:, None], abs(family.lag) < time / 2
    spectra = rest[..., None] * family.spectra[faster] + (1 - rest[..., None]) * slow
    lag = rest * family.lag[faster] + (1 - rest) * np.minimum(_decay_lag(times), length / 2)
    alone = family.prior * np.where(faster, 0.5, rest.size / 3)
    return Family(
        np.vstack([family.spectra, *spectra]),
        np.hstack([alone, np.tile(family.prior[:, faster], rest.size)]),
        np.append(family.lag, lag),
    )


def _grid(*axes: NDArray[Any]) -> list[NDArray[Any]]:
    return [values.ravel() for values in np.meshgrid(*axes, indexing="ij")]


def _decay(x: Floats, time: Floats) -> Floats:
    return 1 / (1 + np.outer(time**2, x))


def _decay_lag(time: Floats) -> Floats:
    return 2 * time**2 / np.sqrt(1 + 4 * time**2)


def _normalised(prior: Floats) -> Floats:
    return prior / np.maximum(prior.sum(-1, keepdims=True), 1e-300)


def _jeffreys(time: Floats, fastest: Floats) -> Floats:
    """The prior of a decay time, per step in log T: the information on log T falls as 1/T."""
    return _normalised((1 + time**2) ** -0.25 * (time >= fastest))


def _two_decays(x: Floats, times: Floats, step: int, fastest: Floats, n: int) -> Family:
    """A slow decay that adds `height` times the power of a fast one at zero frequency.

    Decays closer than a factor of 11 pass for one, and a very faint fast one for white noise.
    """
    fasts = np.append(times, 0)
    grid = _grid(times[::step], np.arange(fasts.size), 2.0 ** np.arange(11))
    is_distinct = (grid[0] > 11 * fasts[grid[1]]) & ((grid[2] <= 32) | (fasts[grid[1]] == 0))
    slow, which, height = (values[is_distinct] for values in grid)
    fast, seen = fasts[which], np.where(fasts > 0, fasts, fastest)  # 0 stands for all too fast
    share = 1 / (1 + slow / (height * np.maximum(fast, fastest)))  # of the variance
    on_flat = (fast == 0) & (share < 1 / 32)  # as a flat spectrum counts as much as all decays
    prior = (_jeffreys(seen, fastest)[:, which] + on_flat) * (slow >= fastest)
    prior *= 2 * np.sqrt(share * (1 - share))  # Jeffreys' for a share, per step in log-odds
    prior *= step * _TWO_DECAY_ODDS * np.minimum(n / 16 / slow, 1)  # most runs outlast their modes
    # A very faint fast part is the noise of a measurement, and hardly changes the error.
    prior[:, height > 32] = _NOISY_ODDS * _jeffreys(slow[height > 32], fastest)
    weight = height / (1 + height)
    spectra = weight[:, None] * _decay(x, slow) + (1 - weight[:, None]) * _decay(x, fast)
    return Family(spectra, prior, weight * _decay_lag(slow) + (1 - weight) * _decay_lag(fast))


def _tail(x: Floats, onsets: Floats, fastest: Floats, n: int, odds: Floats) -> Family:
    """An autocovariance (1 + t/onset)^−exponent, as a sum of the decays that the run averages."""
    onset, exponent = _grid(onsets, np.array([1, 1.5, 2]))
    times = n / 2 * 2 ** -(np.arange(int(2 * np.log2(n / onsets[-1])) + 6) / 2)
    rate = onset[:, None] / times
    weights = _normalised(rate ** (exponent[:, None] - 1) * np.exp(-rate))
    prior = _TAIL_ODDS * odds * _jeffreys(onset, fastest)
    return Family(weights @ _decay(x, times), prior, weights @ _decay_lag(times))


def _long_memory(
    nodes: Floats, times: Floats, fastest: Floats, length: float, decay_odds: Floats
) -> Family:
    """Fractional Gaussian noise with the Hurst exponent d + ½, alone or on top of a decay."""
    d = np.arange(3, 19) / 40
    alone = _fractional_noise(nodes[:, 1::3], d, length)
    which, time, height = _grid(np.arange(3, d.size, 4), np.append(times, 0), 4.0 ** np.arange(4))
    share = (height / (1 + height))[:, None]
    on_top = share * alone[which] + (1 - share) * _decay(nodes.mean(-1), time)
    # White noise beneath it, which is the time 0, is as likely as all decays together.
    beneath = np.where(time > 0, _jeffreys(time, fastest), _normalised(time == 0))
    priors = _normalised(d * np.ones_like(fastest)), _normalised(d[which] * beneath)
    priors[1][:, time > 0] *= decay_odds
    # Far above a decay's knee, any fast part would pass for the power law.
    priors[1][time > 32 * fastest] = 0
    prior = np.hstack([odds * own for odds, own in zip(_LONG_MEMORY_ODDS, priors, strict=True)])
    d = np.append(d, d[which])
    prior *= np.minimum(length ** (1 - 2 * d) / _USUAL_N_EFF, 1) ** 2
    # Two decays can pass for it in a long chain, where it needs less help from the prior.
    prior[:, : len(alone)] *= min(_LONG_CHAIN / length, 1)
    # Its mean lag has no bound, so that within a chain stands for it.
    return Family(np.vstack([alone, on_top]), prior, length * d / (1 + 2 * d) / (1 + d) / 2)


def _fractional_noise(nodes: Floats, d: Floats, length: float) -> Floats:
    """The spectrum over its stand-in for zero frequency: a chain's length times Var(mean)."""
    power, turns = 2 + 2 * d[:, None, None], np.arcsin(np.sqrt(nodes) / 2) / np.pi
    aliases = zeta(power, np.where(turns > 0, turns, 1)) + zeta(power, 1 - turns)
    spectra = -np.cos(np.pi * power / 2) * gamma(power) * nodes * aliases / (2 * np.pi) ** power
    return np.where(nodes > 0, spectra / length ** (power - 2), 1).mean(-1)


def _resonance(x: Floats, time: Floats, quality: Floats) -> Floats:
    y = np.outer(time**2, x)
    return 1 / ((1 - y) ** 2 + y / quality[:, None] ** 2)


def _oscillation(nodes: Floats, times: Floats, fastest: Floats, length: float) -> Family:
    """A damped oscillator, from critical damping up. Fast ones stand for anticorrelation."""
    time, quality = _grid(times, np.array([0.5, 1, 2, 4, 8, 32]))
    lag = time * (1 / quality - quality)
    # The ends of a chain widen the peak. What leaks from it reaches the mean at half strength.
    x, leak = nodes.ravel(), np.maximum(-lag / length, 0)
    spectra = _resonance(x, time, quality / (1 + 2 * leak))
    spectra[:, x > 0] *= ((1 + 2 * leak) / (1 + leak))[:, None]
    prior = _normalised(time**-0.5 * (time >= fastest))
    return Family(spectra.reshape(-1, *nodes.shape).mean(-1), prior, lag)


def _rough_oscillation(x: Floats, times: Floats, fastest: Floats) -> Family:
    """One whose position takes kicks too, so that its spectrum ends like that of a decay."""
    time, quality, kicks = _grid(times, np.array([0.5, 1]), np.array([0.125, 0.5]))
    spectra = _resonance(x, time, quality) * (1 + np.outer(kicks * time**2, x))
    prior = _normalised(time**-0.5 * (time >= fastest))
    return Family(spectra, prior, time * (1 / quality - quality + kicks * quality))
