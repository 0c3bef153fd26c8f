"""Chains that move together, and the one series that then stands for them."""

import numpy as np
import scipy.fft
from scipy.special import chdtrc

from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series, closed_up, remembered
from xerr._kernels.testing.stability import stability

FALSE_ALARM = 0.001
MIN_BINS = 16


@remembered
def together(series: Series) -> list[Series]:
    """The sums over the chains, where those are dependent. Their `rows` count within `series`."""
    if sorted([0, *series.chains])[-2] < MIN_BINS:
        return []
    deviations, counts = series.spread(series.deviations), series.spread(series.counts)
    is_dependent = series.varies & (independence(deviations, counts) < FALSE_ALARM)
    sums = deviations.sum(1, keepdims=True), counts.sum(1, keepdims=True)
    found = []
    for own in closed_up(*sums, 1, is_dependent, series.variance, slowest=series.slowest):
        own.width = series.width[own.rows]
        # Chains that disagree already have a wider error than their sum shows.
        if (wider := np.flatnonzero(own.error > series.error[own.rows])).size:
            found.append(own if wider.size == own.rows.size else own.select(wider))
    return found


def independence(deviations: Floats, counts: Floats, of_runs: bool = False) -> Floats:
    """At each frequency, independent chains' coefficients have independent signs.

    So the square of their sum has the mean of the sum of their squares, whatever the spectrum.
    This is the p-value of a larger square. For the parts `of_runs` in an estimate, which have any
    size and sign, a smaller square counts too.
    """
    lengths = counts.sum(-1, keepdims=True)
    centred = deviations - counts * (deviations.sum(-1, keepdims=True) / np.maximum(lengths, 1))
    # Without a taper, a period would leak into all coefficients with one sign.
    size = counts.shape[-1]
    edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(8 * edge / size, 1)) ** 2
    # Chains that fill only part of the time have fewer independent coefficients.
    present = (counts > 0) * taper**2
    at_once, in_all = (own.sum(1) ** 2 - (own**2).sum(1) for own in (present, present.sum(-1)))
    repeats = np.fmax(size * at_once.sum(-1) / in_all, 1)[:, None]
    if of_runs and not counts.all():  # the two with the fewest may be all that matter
        shares = present / present.sum(-1, keepdims=True)
        pairs = size * shares @ shares.swapaxes(1, 2) * (1 - np.eye(shares.shape[1]))
        repeats = np.fmax.reduce(pairs, (1, 2), initial=1)[:, None]

    last = min(int(1024 * repeats.max()), size - 1)
    amplitudes = scipy.fft.dct(centred * taper)[..., 1 : last + 1]
    power = amplitudes**2
    total = power.sum(1)
    ratio = np.where(total > 0, amplitudes.sum(1) ** 2 / total, 1).cumsum(-1)
    noise = np.where(total > 0, 2 - 2 * ((power / total[:, None]) ** 2).sum(1), 0).cumsum(-1)
    # The lowest 4, 16, ... 1024 of them, each sum taken as a scaled χ².
    sizes = np.minimum(4 ** np.arange(1, 6) * repeats, last).astype(int)
    ratio, noise = (np.take_along_axis(a, sizes - 1, -1) for a in (ratio, noise))
    scale = noise * repeats / (2 * sizes)
    if of_runs:
        ratio = sizes + abs(ratio - sizes)
    return 5 * (1 + of_runs) * np.fmin.reduce(chdtrc(sizes / scale, ratio / scale), -1)


@remembered
def steadiness(series: Series) -> Floats:
    """`stability`. What dependent chains share is no drift, unless their sum shows one."""
    found = stability(series).copy()
    for own in together(series):
        found[own.rows, 0] = stability(own)[:, 0]
    return found
