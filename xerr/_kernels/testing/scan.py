"""The cheap screen: each chain in a few cells, and the stretch or trend that stands out most."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import Series

_ROWS = 96  # series whose fits stay in the cache

# A chain is cut into 64 cells, and the outer two are halved six times more.
_FINE = 2.0 ** np.arange(-12, -6)
_EDGES = np.concatenate([[0], _FINE, np.arange(1, 64) / 64, 1 - _FINE[::-1], [1]])
_INNER = _FINE.size + 1, _FINE.size + 63  # the cells that are not halved


def _shapes() -> tuple[Floats, Floats]:
    """The ends of the stretches, as shares of a chain, and the weight of each among the tests.

    The first is the whole chain, and stands for its trend. The weights add up to more than one,
    as stretches that overlap are nearly the same test.
    """
    outer = [*_FINE, *np.array([1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32]) / 64]
    inner = [
        (first / 64, (first + cells) / 64)
        for cells in (1, 2, 4, 6, 8, 12, 16, 24, 32)
        for first in range(1, 64 - cells, max(cells // 4, 1))
    ]
    early, late = [(0.0, a) for a in outer], [(1 - a, 1.0) for a in outer]
    kinds = ([(0.0, 1.0)], 0.4), (early, 1.5), (late, 0.5), (inner, 0.5)
    rows = np.array([(*ends, weight / len(kind)) for kind, weight in kinds for ends in kind])
    return rows[:, :2], rows[:, 2]


SHAPES, WEIGHTS = _shapes()
TREND = 0
_FIRST, _LAST = np.searchsorted(_EDGES, SHAPES).T
_HURDLES = ndtri(WEIGHTS * 0.0005) ** 2  # the squared score at which each would raise a flag


class Scan(NamedTuple):
    """Each has the axes (series, track). The tracks are the chains, then their sum if several."""

    shape: Ints  # the one of `SHAPES` that stands out most
    explained: Floats  # the sum of squares that it accounts for
    noise: Floats  # what it leaves, per cell: too little, unless cells are much longer than τ
    skew: Floats  # of an inner stretch's sum, towards the side on which it lies
    total: Floats  # Σx
    trend: Floats  # Σx times a line from −1 to 1
    n: Floats


def positions(shares: Floats, length: Ints | int) -> Ints:
    return np.rint(shares * length).astype(np.int64)


def scan(series: Series, lengths: Ints) -> Scan:
    chains = zip(series.split(series.deviations), series.split(series.counts), strict=True)
    running = [(_cumulative(sums), _cumulative(counts)) for sums, counts in chains]
    tracks = [_up_to(*own, positions(_EDGES, len(own[0]) - 1)) for own in running]
    if lengths.size > 1:
        # The chains are summed from their starts, so a short one reaches only the early cells.
        common = positions(_EDGES, lengths.max())
        each = [_up_to(*own, np.minimum(common, len(own[0]) - 1)) for own in running]
        sums, n, totals = map(np.array, zip(*each, strict=True))
        tracks.append((sums.sum(0), n.sum(0), totals[-1]))
    # All tracks are judged at once, as further columns.
    sums, n, total = (np.stack(own, -1) for own in zip(*tracks, strict=True))
    shape = total.shape
    n = np.broadcast_to(n, sums.shape) if lengths.size > 1 else n
    shapes, explained, noise, skew, trend = _judged(
        sums.reshape(len(sums), -1), n.reshape(len(n), -1)
    )
    found = (own.reshape(shape) for own in (shapes, explained, noise, skew, total, trend))
    return Scan._make([*found, np.broadcast_to(n[-1], shape)])


def _cumulative(bins: Floats) -> Floats:
    """The sums before each edge, as (edge, series)."""
    found = np.zeros((len(bins), bins.shape[1] + 1))
    np.cumsum(bins, -1, out=found[:, 1:])
    return found.T


def _up_to(sums: Floats, n: Floats, edges: Ints) -> tuple[Floats, Floats, Floats]:
    """The sums about the chain's own mean up to each edge, their counts, and the chain's total."""
    return sums[edges] - n[edges] * (sums[-1] / n[-1]), n[edges], sums[-1]


def _judged(running: Floats, n: Floats) -> tuple[Floats, ...]:
    """Some fields of `Scan`, for each column. One column of counts may serve all."""
    excess, size = np.diff(running, axis=0), np.diff(n, axis=0)
    squares = (excess * excess / np.where(size > 0, size, np.inf)).sum(0)
    trend = (excess * ((n[:-1] + n[1:]) / n[-1])).sum(0)
    n_cells, columns = (size > 0).sum(0), np.arange(trend.size)

    # The best fit says what the noise is. Less its hurdle in that noise, a likelier shape may win.
    best, explained = np.full(trend.size, TREND), np.empty(trend.size)
    dof = np.broadcast_to(n_cells - 2, trend.shape)
    for own in (slice(i, i + _ROWS) for i in range(0, trend.size, _ROWS)):
        if n.shape[1] > 1 or not own.start:
            counts = n[:, own]
            inside = counts[_LAST] - counts[_FIRST]
            scale = 1 / (inside * (1 - inside / counts[-1]) + 1e-3)
        fits = running[_LAST, own] - running[_FIRST, own]
        fits *= fits
        fits *= scale
        fits[TREND] = 3 * trend[own] ** 2 / counts[-1]
        noise = abs(squares[own] - fits.max(0)) / dof[own]
        merit = fits - _HURDLES[:, None] * noise
        # As argmax, which is slow along this axis. Of several that tie, the first is written last.
        shape, column = np.divmod(np.flatnonzero(merit == merit.max(0))[::-1], noise.size)
        best[own][column] = shape
        explained[own] = fits[best[own], columns[: len(noise)]]

    first, last, n = _FIRST[best], _LAST[best], np.broadcast_to(n, running.shape)
    stretch = running[last, columns] - running[first, columns]
    level = -stretch / (n[-1] - n[last, columns] + n[first, columns])
    cells = np.arange(*_INNER)[:, None]
    rest = (excess - level * size)[slice(*_INNER)] * ((cells < first) | (cells >= last))
    second, third = np.einsum("cs,cs->s", rest, rest), np.einsum("cs,cs,cs->s", rest, rest, rest)
    skew = third * np.sign(stretch) / second * np.sqrt(n_cells / (last - first) / second)
    skew = np.where((first > 0) & (last < _EDGES.size - 1), skew, 0)
    return best, explained, abs(squares - explained) / dof, skew, trend
