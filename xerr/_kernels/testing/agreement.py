"""Whether chains have one trend, one mean and one width."""

import numpy as np
from scipy.special import fdtrc

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import Series
from xerr._kernels.testing import noise

_WIDER = 1.3  # the least ratio of widths that counts
_MIN_BINS = 8  # of a chain whose width counts


def scatter(sums: Floats, sizes: Floats, variances: Floats) -> Floats:
    """The χ² of sums, along the last axis, about their common level."""
    excess = sums - sizes * (sums.sum(-1) / sizes.sum(-1))[..., None]
    return np.nansum(excess**2 / variances, -1)


def scattered(series: Series) -> Floats:
    """The p-values of F tests on the chains' trends and on their means."""
    each, squares, blocks = [], np.zeros(len(series.rows)), np.zeros(len(series.rows))
    for sums, counts in noise.chains(series):
        rest, trend, size = noise.without(noise.ramp(counts), noise.centred(sums, counts), counts)
        cycle, n = noise.swing(noise.half(sums, counts, 0.5)[0], series.size), counts.sum(-1)
        each.append(np.stack(np.broadcast_arrays(trend, sums.sum(-1), size, n, cycle), -1))
        squares += (rest**2).sum(-1)
        blocks += n * noise.block_power(rest, counts)
    sums, sizes, cycle = np.split(np.stack(each, -1), [2, 4], axis=1)
    settled, dof = noise.settled_noise(series), len(each) - 1
    power = settled.beside(squares / series.n, blocks / series.n)
    chi2 = scatter(sums, sizes, np.maximum(sizes * power[:, None, None], cycle))
    return fdtrc(dof, settled.dof[:, None], chi2 / dof)


def other_width(series: Series, lengths: Ints) -> Floats:
    """The p-value of an F test on how far each chain's ranks lie from the middle."""

    def ratio(values: Floats) -> Floats:
        means = np.add.reduceat(values, lengths.cumsum() - lengths, -1) / lengths
        return means[:, lengths >= _MIN_BINS].max(-1) / means[:, lengths >= _MIN_BINS].min(-1)

    # Bins of unlike counts have unlike widths, by a factor that depends on τ.
    differs = ratio(abs(series.deviations)) > _WIDER * ratio(series.counts)
    found = np.ones(len(series.rows))
    if (rows := np.flatnonzero(differs & (ratio(series.counts) < _WIDER))).size:
        ranked = noise.normal_scores(series.select(rows))
        folded = noise.with_bins(ranked, abs(ranked.deviations) * np.sqrt(ranked.counts))
        found[rows] = scattered(folded)[:, 1]
    return found
