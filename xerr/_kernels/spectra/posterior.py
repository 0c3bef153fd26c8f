"""The posterior of the spectrum at zero frequency, over the candidates of `Bands`."""

from typing import Any

import numpy as np

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.spectra.bands import Bands
from xerr._kernels.spectra.fast_math import decay, logarithm

_NEGLIGIBLE = 12.0  # in log weight


@np.errstate(all="ignore")
def fit(amplitudes: Floats, bands: Bands) -> Floats:
    """The fields of `LongRun`."""
    sizes, order = bands.sizes, bands.order
    used = amplitudes[:, : order.size] if (np.diff(order) == 1).all() else amplitudes[:, order]
    power = np.add.reduceat(used**2, (sizes.cumsum() - sizes).astype(int), axis=1)
    total = power.sum(-1)
    is_sound = (total > 0) & (total < np.inf)
    power = np.where(is_sound[:, None], np.maximum(power / total[:, None], 1e-24), 1)

    sums, cut, best = _weighed(power, bands)
    evidence, first, second, _ = sums.sum(1).T
    mean, variance = first / evidence, second / evidence - (first / evidence) ** 2
    shift, spread = _faint_modes(power, bands, cut, best, _dof(variance))
    dof = _dof(variance + spread)
    # The likeliest family. A tie, as on one coefficient, goes to the simpler.
    family = (sums[..., 0] * 1.000001 ** -np.arange(sums.shape[1])).argmax(1)
    _, first, second, lag = (own := sums[np.arange(len(sums)), family].T) / own[0]
    found = total * np.exp(mean + shift - 1 / dof), dof, lag, _dof(second - first**2)
    trivial: Any = np.where(total == 0, 0, np.nan), order.size, 0, order.size
    return np.array([np.where(is_sound, a, b) for a, b in zip(found, trivial, strict=True)])


def _dof(variance: Floats) -> Floats:
    """The log of a χ²/dof variable has mean −1/dof and variance 2/dof + 2/dof²."""
    return (1 + np.sqrt(1 + 2 * variance)) / variance


def _weighed(power: Floats, bands: Bands) -> tuple[Floats, Ints, Ints]:
    """For each row: sums over each family, and the best cut and candidate.

    The sums are of the posterior weight times 1, the log power at zero, its square, and the lag.
    """
    # The bands above a cut have levels of their own.
    each = -bands.sizes / 2 * (np.log(power / bands.sizes) + 1) - bands.occam
    free = each.sum(-1, keepdims=True) - each.cumsum(-1)[:, bands.cuts - 1]
    sums, best = np.zeros((len(power), bands.family[-1] + 1, 4)), np.zeros((2, len(power)), int)
    n_cuts, size = bands.penalty.shape
    misfit, counts = np.empty((n_cuts, size)), np.zeros(size + -size % 8, np.uint8)
    arrays: list[Any] = [np.ascontiguousarray(a) for a in (power, bands.log_weight + free)]
    arrays += bands.cuts, bands.n_used, bands.inverse, bands.penalty, bands.log_penalty
    arrays += bands.lag, bands.family, sums, best
    arrays += misfit, misfit.view(np.int64), counts, counts.view(np.uint64)
    arrays += np.empty(size + 8, np.uint32), np.empty(size), np.empty(size), np.empty(n_cuts)
    _weigh(*arrays)
    return sums, best[0], best[1]


@jit(fastmath=True)
def _weigh(
    power: Floats,
    top: Floats,
    cuts: Ints,
    n_used: Floats,
    inverse: Floats,
    penalty: Floats,
    log_penalty: Floats,
    lag: Floats,
    family: Ints,
    sums: Floats,
    best: Ints,
    # Room to work in:
    misfit: Floats,
    bits: Ints,
    counts: Ints,
    words: Ints,
    chosen: Ints,
    work: Floats,
    excess: Floats,
    least: Floats,
) -> None:
    """`top` holds the log posterior of each cut, but for its misfit.

    With the overall scale integrated out, under the prior 1/scale, the posterior of a candidate
    that describes n coefficients goes as misfit^(−n/2).
    """
    size = lag.size
    for row in range(power.shape[0]):
        cut = done = 0
        for m in range(size):
            work[m] = 0.0
        for c in range(cuts.size):
            for band in range(done, cuts[c]):
                half = power[row, band] / 2
                for m in range(size):
                    work[m] += half * inverse[band, m]
            done, lowest = cuts[c], (1 << 63) - 1
            for m in range(size):
                misfit[c, m] = work[m] * penalty[c, m]
            for m in range(size):  # positive floats sort as their bits, which vectorise
                lowest = bits[c, m] if bits[c, m] < lowest else lowest
            least[c] = np.int64(lowest).view(np.float64)
            top[row, c] -= n_used[c] / 2 * np.log(least[c])
            cut = c if top[row, c] > top[row, cut] else cut
        best[0, row] = cut
        while misfit[cut, best[1, row]] > least[cut]:
            best[1, row] += 1

        for c in range(cuts.size):
            n, below, count = n_used[c], top[row, cut] - top[row, c], np.uint64(0)
            if below >= _NEGLIGIBLE:
                continue
            limit, scale = least[c] * np.exp(2 * (_NEGLIGIBLE - below) / n), 1 / least[c]
            for m in range(size):
                counts[m] = misfit[c, m] < limit
            for word in range(words.size):  # few candidates count, so skip eight at a time
                for m in range(8 * word, 8 * word + 8 if words[word] else 0):
                    chosen[count] = m
                    count += counts[m]
            for i in range(count):
                work[i] = misfit[c, chosen[i]] * scale
            for i in range(count):
                excess[i] = logarithm(work[i])
                work[i] = decay(below + n / 2 * excess[i])
            offset, spread = np.log(least[c] * 2 / n) + 1 / n, 2 / n + 2 / (n * n)
            for i in range(count):
                m, weight = chosen[i], work[i]
                log_power, own = offset + excess[i] - log_penalty[c, m], family[m]
                sums[row, own, 0] += weight
                sums[row, own, 1] += weight * log_power
                sums[row, own, 2] += weight * (log_power * log_power + spread)
                sums[row, own, 3] += weight * lag[m]


def _faint_modes(
    power: Floats, bands: Bands, cut: Ints, best: Ints, dof: Floats
) -> tuple[Floats, Floats]:
    """What a slow mode that the candidates missed adds to the log power's mean and variance.

    Divided by the best candidate, the lowest coefficients are white, and their level is known as
    if from `dof` of them. A mode can be told from that level if it raises under a third.
    """
    faint, is_fitted, dof = (
        bands.faint,
        np.arange(power.shape[1]) < bands.cuts[cut, None],
        dof[:, None],
    )
    white = power * bands.inverse.T[best] * is_fitted
    white *= bands.n_used[cut, None] / white.sum(-1, keepdims=True)
    # The power that each mode would account for.
    claimed = np.einsum("rb,bm->rm", np.where(is_fitted, white, bands.sizes), faint.part)
    room = np.maximum(1 - 3 * np.maximum(faint.reach, claimed) / dof, 0) * faint.odds
    rest = np.log1p(-np.where(room > 0, claimed, 0) / dof)
    weight, shift = room * np.exp(-dof / 2 * rest), rest + faint.gain
    evidence = 1 + weight.sum(-1)  # that of no mode is 1
    first, second = ((weight * shift**k).sum(-1) / evidence for k in (1, 2))
    return first, np.maximum(second - first**2, 0)
