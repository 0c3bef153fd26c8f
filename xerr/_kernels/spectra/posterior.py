"""The posterior of the spectrum at zero frequency, over the candidates of `Bands`."""

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats
from xerr._kernels.spectra.bands import Bands
from xerr._kernels.spectra.fast_math import decay, log_into

_NEGLIGIBLE = 12.0  # in log weight


@jit()
def fit(amplitudes: Floats, bands: Bands) -> Floats:
    """The fields of `LongRun`."""
    n_rows, sizes = len(amplitudes), bands.sizes
    found = np.zeros((4, n_rows))
    level, dof, lag, sharp_dof = found[0], found[1], found[2], found[3]
    power, misfit = np.empty(sizes.size), np.empty(bands.penalty.shape)
    for row in range(n_rows):
        rank, total = 0, 0.0
        for band in range(sizes.size):
            own = 0.0
            for _ in range(int(sizes[band])):
                own, rank = own + amplitudes[row, bands.order[rank]] ** 2, rank + 1
            power[band], total = own, total + own
        if not 0 < total < np.inf:
            level[row], dof[row], sharp_dof[row] = 0.0 if total == 0 else np.nan, rank, rank
            continue
        for band in range(sizes.size):
            power[band] = max(power[band] / total, 1e-24)
        least, top = _misfit(power, bands, misfit)
        mean, variance, lag[row], own, cut, best = _average(bands, misfit, least, top)
        shift, spread = _faint_modes(power, bands, cut, best, _dof(variance))
        dof[row], sharp_dof[row] = _dof(variance + spread), _dof(own)
        level[row] = total * np.exp(mean + shift - 1 / dof[row])
    return found


@jit()
def _dof(variance: float) -> float:
    """The log of a χ²/dof variable has mean −1/dof and variance 2/dof + 2/dof²."""
    return float((1 + np.sqrt(1 + 2 * variance)) / variance)


@jit(fastmath=True)
def _misfit(power: Floats, bands: Bands, misfit: Floats) -> tuple[Floats, Floats]:
    """Fill `misfit`. For each cut, return its least value, and the log posterior there.

    With the overall scale integrated out, under the prior 1/scale, the posterior of a candidate
    that describes n coefficients goes as misfit^(−n/2).
    """
    least, top = np.empty(bands.cuts.size), np.empty(bands.cuts.size)
    whitened, free, done = np.zeros(bands.lag.size), np.zeros(power.size + 1), 0
    for b in range(power.size - 1, -1, -1):  # the evidence of bands with levels of their own
        size = bands.sizes[b]
        free[b] = free[b + 1] - size / 2 * (np.log(power[b] / size) + 1) - bands.occam[b]
    for c in range(bands.cuts.size):
        for band in range(done, bands.cuts[c]):
            half = power[band] / 2
            for m in range(whitened.size):
                whitened[m] += half * bands.inverse[band, m]
        done, bits, lowest = bands.cuts[c], misfit[c].view(np.int64), (1 << 63) - 1
        for m in range(whitened.size):
            misfit[c, m] = whitened[m] * bands.penalty[c, m]
        for m in range(whitened.size):  # positive floats sort as their bits, which vectorise
            lowest = min(lowest, bits[m])
        least[c] = np.int64(lowest).view(np.float64)
        top[c] = bands.log_weight[c] - bands.n_used[c] / 2 * np.log(least[c]) + free[done]
    return least, top


@jit(fastmath=True)
def _average(
    bands: Bands, misfit: Floats, least: Floats, top: Floats
) -> tuple[float, float, float, float, int, int]:
    """The mean and variance of the log power at zero.

    Then the mean lag and that variance in the likeliest family, and the best cut and candidate.
    """
    size, cut, best = bands.lag.size, 0, 0
    counts, chosen = np.zeros(size + -size % 8, np.uint8), np.empty(size + 8, np.uint32)
    ratio, excess, sums = np.empty(size), np.empty(size), np.zeros((bands.family[-1] + 1, 4))
    for c in range(top.size):
        cut = c if top[c] > top[cut] else cut
    while misfit[cut, best] > least[cut]:
        best += 1
    for c in range(top.size):
        n, below, count = bands.n_used[c], top[cut] - top[c], np.uint64(0)
        if below >= _NEGLIGIBLE:
            continue
        limit, words = least[c] * np.exp(2 * (_NEGLIGIBLE - below) / n), counts.view(np.uint64)
        for m in range(size):
            counts[m] = misfit[c, m] < limit
        for word in range(words.size):  # few candidates count, so skip eight at a time
            for m in range(8 * word, 8 * word + 8 if words[word] else 0):
                chosen[count] = m
                count += counts[m]
        for i in range(count):
            ratio[i] = misfit[c, chosen[i]] * (1 / least[c])
        log_into(ratio[:count], excess)
        for i in range(count):
            ratio[i] = decay(below + n / 2 * excess[i])
        offset, spread = np.log(least[c]) + 1 / n - np.log(n / 2), 2 / n + 2 / n**2
        for i in range(count):
            m, weight = chosen[i], ratio[i]
            log_power, family = offset + excess[i] - bands.log_penalty[c, m], bands.family[m]
            sums[family, 0] += weight
            sums[family, 1] += weight * log_power
            sums[family, 2] += weight * (log_power**2 + spread)
            sums[family, 3] += weight * bands.lag[m]
    own, evidence, first, second = sums[0], 0.0, 0.0, 0.0
    for each in sums:  # a tie, as on one coefficient, goes to the simpler
        own = each if each[0] > 1.000001 * own[0] else own
        evidence, first, second = evidence + each[0], first + each[1], second + each[2]
    mean, own_variance = first / evidence, own[2] / own[0] - (own[1] / own[0]) ** 2
    return mean, second / evidence - mean**2, own[3] / own[0], own_variance, cut, best


@jit(fastmath=True)
def _faint_modes(
    power: Floats, bands: Bands, cut: int, best: int, dof: float
) -> tuple[float, float]:
    """What a slow mode that the candidates missed adds to the log power's mean and variance.

    Divided by the best candidate, the lowest coefficients are white, and their level is known as
    if from `dof` of them. A mode can be told from that level if it raises under a third.
    """
    faint, scale = bands.faint, 0.0
    claimed = np.zeros(faint.odds.size)  # the power that each mode would account for
    for band in range(bands.cuts[cut]):
        scale += power[band] * bands.inverse[band, best] / bands.n_used[cut]
    for band in range(power.size):
        is_fitted = band < bands.cuts[cut]
        white = power[band] * bands.inverse[band, best] / scale if is_fitted else bands.sizes[band]
        for m in range(claimed.size):
            claimed[m] += white * faint.part[band, m]
    evidence, first, second = 1.0, 0.0, 0.0  # that of no mode
    for m in range(claimed.size):
        room = 1 - 3 * max(faint.reach[m], claimed[m]) / dof
        if room > 0 and faint.odds[m] > 0:
            rest = np.log(1 - claimed[m] / dof)
            weight, shift = room * faint.odds[m] * np.exp(-dof / 2 * rest), rest + faint.gain[m]
            evidence, first = evidence + weight, first + weight * shift
            second += weight * shift**2
    return first / evidence, max(second / evidence - (first / evidence) ** 2, 0.0)
