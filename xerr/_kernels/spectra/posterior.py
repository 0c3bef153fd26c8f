"""The posterior of the spectrum at zero frequency, over the candidates of `Bands`."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.spectra.bands import Bands
from xerr._kernels.spectra.fast_math import decay, from_bits, logarithm, to_bits

_NEGLIGIBLE = 9.0  # in log weight
_AHEAD = 10.0  # in posterior weight
_LANES = 16  # a loop whose length is a multiple of this runs on vectors alone
_FEW = 1 << 17  # weights that NumPy finds in a few milliseconds, which spares compiling


@np.errstate(all="ignore")
def fit(amplitudes: Floats, bands: Bands) -> Floats:
    """The fields of `LongRun`."""
    sizes, order = bands.sizes, bands.order
    used = amplitudes[:, : order.size] if (np.diff(order) == 1).all() else amplitudes[:, order]
    power = np.add.reduceat(used**2, (sizes.cumsum() - sizes).astype(int), axis=1)
    total = power.sum(-1)
    is_sound = (total > 0) & (total < np.inf)
    power = np.where(is_sound[:, None], np.maximum(power / total[:, None], 1e-24), 1)

    sums = _weighed(power, bands)
    evidence, first, second, _ = sums.sum(1).T
    mean = first / evidence
    dof, long_memory = _dof(second / evidence - mean**2), sums[:, -1, 0] / evidence
    # The likeliest family. A tie, as on one coefficient, goes to the simpler.
    weights, rows = sums[..., 0] * 1.000001 ** -np.arange(sums.shape[1]), np.arange(len(sums))
    _, first, second, _ = (own := sums[rows, weights.argmax(1)].T) / own[0]
    # A long lag leaves few blocks and a noisy error, so a family that has one must be well ahead.
    lags = sums[..., 3] / sums[..., 0]
    is_plausible = weights >= weights.max(1, keepdims=True) / _AHEAD
    lag = lags[rows, np.where(is_plausible, weights / (1 + abs(lags)), 0).argmax(1)]
    found = total * np.exp(mean - 1 / dof), dof, lag, _dof(second - first**2), long_memory
    trivial: Any = np.where(total == 0, 0, np.nan), order.size, 0, order.size, 0
    return np.array([np.where(is_sound, a, b) for a, b in zip(found, trivial, strict=True)])


def _dof(variance: Floats) -> Floats:
    """The log of a χ²/dof variable has mean −1/dof and variance 2/dof + 2/dof²."""
    return (1 + np.sqrt(1 + 2 * variance)) / variance


def _weighed(power: Floats, bands: Bands) -> Floats:
    """For each row, four sums over each family.

    The sums are of the posterior weight times 1, the log power at zero, its square, and the lag.
    """
    # The bands above a cut have levels of their own.
    each = -bands.sizes / 2 * (np.log(power / bands.sizes) + 1) - bands.occam
    free = each.sum(-1, keepdims=True) - each.cumsum(-1)[:, bands.cuts - 1]
    weigh = _weigh_few if len(power) * bands.penalty.size <= _FEW else _weigh_many
    return weigh(np.ascontiguousarray(power), np.ascontiguousarray(bands.log_weight + free), bands)


def _weigh_few(power: Floats, top: Floats, bands: Bands) -> Floats:
    """`top` holds the log posterior of each cut, but for its misfit.

    With the overall scale integrated out, under the prior 1/scale, the posterior of a candidate
    that describes n coefficients goes as misfit^(−n/2).
    """
    pairs = pairwise([0, *bands.cuts])
    parts = [np.einsum("rb,bm->rm", power[:, a:b] / 2, bands.inverse[a:b]) for a, b in pairs]
    misfit, n = np.stack(list(accumulate(parts)), 1) * bands.penalty, bands.n_used
    top = top - (top - n / 2 * np.log(misfit.min(-1))).max(-1, keepdims=True)
    is_live = misfit < np.exp(2 * (top + _NEGLIGIBLE) / n)[..., None]
    row, cut, m = np.unravel_index(live := np.flatnonzero(is_live), misfit.shape)
    log_misfit, n = np.log(misfit.ravel()[live]), n[cut]
    weight = np.exp(top[row, cut] - n / 2 * log_misfit)
    log_power = log_misfit - bands.log_penalty[cut, m] + np.log(2 / n) + 1 / n
    terms = 1, log_power, log_power**2 + (2 / n + 2 / n**2), bands.lag[m]
    sizes = np.diff(bands.families.astype(int))
    place = row * sizes.size + np.arange(sizes.size).repeat(sizes)[m]
    sums = [np.bincount(place, weight * term, len(power) * sizes.size) for term in terms]
    return np.stack(sums, -1, dtype=float).reshape(len(power), sizes.size, -1)


def _weigh_many(power: Floats, top: Floats, bands: Bands) -> Floats:
    """The same, several times as fast."""
    sums = np.zeros((len(power), bands.families.size - 1, 4))
    misfit, work = np.empty(bands.penalty.shape), np.ones((3, bands.lag.size + _LANES))
    tables = bands.cuts, bands.inverse, bands.penalty, bands.log_penalty, bands.lag
    live, ends = np.empty(bands.lag.size, np.uint64), np.zeros_like(bands.families)
    room = misfit, np.empty(bands.cuts.size), work, live, ends
    _weigh(power, top, bands.n_used, *tables, bands.families, *room, sums)
    return sums


@jit(fastmath=True)
def _weigh(
    power: Floats,
    top: Floats,
    n_used: Floats,
    cuts: Ints,
    inverse: Floats,
    penalty: Floats,
    log_penalty: Floats,
    lag: Floats,
    families: Ints,
    # Room to work in:
    misfit: Floats,
    least: Floats,
    work: Floats,
    live: NDArray[np.uint64],
    ends: Ints,
    # The result:
    sums: Floats,
) -> None:
    size = lag.size
    for row in range(power.shape[0]):
        cut = done = 0
        for m in range(size):
            work[0, m] = 0.0
        for c in range(cuts.size):
            for band in range(done, cuts[c] - 1):
                half = power[row, band] / 2
                for m in range(size):
                    work[0, m] += half * inverse[band, m]
            done, half, lowest = cuts[c], power[row, cuts[c] - 1] / 2, (1 << 63) - 1
            for m in range(size):
                work[0, m] = total = work[0, m] + half * inverse[done - 1, m]
                misfit[c, m] = total * penalty[c, m]
                bits = to_bits(misfit[c, m])  # positive floats sort as these, which vectorise
                lowest = bits if bits < lowest else lowest
            least[c] = from_bits(lowest)
            top[row, c] -= n_used[c] / 2 * logarithm(least[c])
            cut = c if top[row, c] > top[row, cut] else cut

        for c in range(cuts.size):
            n, below, scale = n_used[c], top[row, cut] - top[row, c], 1 / least[c]
            if below >= _NEGLIGIBLE:
                continue
            offset, spread = logarithm(least[c] * 2 / n) + 1 / n, 2 / n + 2 / (n * n)
            limit, count = least[c] * np.exp(2 * (_NEGLIGIBLE - below) / n), np.uint64(0)
            # Most candidates have no weight. The others are gathered, without a branch.
            for family in range(families.size - 1):
                for m in range(families[family], families[family + 1]):
                    live[count] = m
                    count += np.uint64(misfit[c, m] < limit)
                ends[family + 1] = count
            for i in range(count):
                m = live[i]
                work[0, i], work[1, i], work[2, i] = misfit[c, m], log_penalty[c, m], lag[m]
            padded = (np.int64(count) // _LANES + 1) * _LANES
            for i in range(padded):
                work[0, i] = logarithm(work[0, i] * scale)
                work[1, i] = offset + work[0, i] - work[1, i]
            for i in range(padded):
                work[0, i] = decay(below + n / 2 * work[0, i])
            for family in range(families.size - 1):
                s0 = s1 = s2 = s3 = 0.0
                for i in range(ends[family], ends[family + 1]):
                    weight, log_power = work[0, i], work[1, i]
                    s0, s1 = s0 + weight, s1 + weight * log_power
                    s2, s3 = s2 + weight * log_power * log_power, s3 + weight * work[2, i]
                for k, part in enumerate((s0, s1, s2 + s0 * spread, s3)):
                    sums[row, family, k] += part
