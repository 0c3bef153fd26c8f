"""The cheap screen: each chain in a few cells, and the stretch or trend that stands out most."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from xerr._jit import jit
from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.series import Series

Places = NDArray[np.uint64]  # unsigned, so that no index is checked for counting from the end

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
_SPANS = np.searchsorted(_EDGES, SHAPES).astype(np.uint64)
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
    starts, own = (lengths.cumsum() - lengths)[:, None], lengths[:, None]
    # The chains are summed from their starts, so a short one reaches only the early cells.
    common = np.minimum(positions(_EDGES, lengths.max()), own)
    edges = (starts + np.stack([positions(_EDGES, own), common])).astype(np.uint64)
    bins = read_only(series.deviations), read_only(series.counts)
    found = np.empty((len(series.rows), lengths.size + (lengths.size > 1), len(Scan._fields)))
    (running, n, part), fits = np.empty((3, _EDGES.size)), np.empty(len(_SPANS))
    _scan(*bins, edges, _SPANS, _HURDLES, running, n, part, fits, found)
    shape, *others = np.moveaxis(found, -1, 0)
    return Scan(shape.astype(np.int64), *others)


@jit()
def _scan(
    sums: Floats,
    counts: Floats,
    edges: Places,
    spans: Places,
    hurdles: Floats,
    running: Floats,
    n: Floats,
    part: Floats,
    fits: Floats,
    found: Floats,
) -> None:
    """Up to each edge, `running` is the sum about the chains' own means, of `n` samples."""
    n_chains, n_edges = edges.shape[1], edges.shape[2]
    for row in range(len(sums)):
        own = row if len(counts) > 1 else 0
        for track in range(found.shape[1]):
            is_sum, total = int(track == n_chains), 0.0
            for edge in range(n_edges):
                running[edge] = n[edge] = 0.0
            for chain in range(0 if is_sum else track, n_chains if is_sum else track + 1):
                total = size = 0.0
                for edge in range(1, n_edges):
                    for b in range(edges[is_sum, chain, edge - 1], edges[is_sum, chain, edge]):
                        total, size = total + sums[row, b], size + counts[own, b]
                    running[edge], n[edge], part[edge] = running[edge] + total, n[edge] + size, size
                for edge in range(1, n_edges):
                    running[edge] -= part[edge] * (total / size)
            _judge(running, n, total, spans, hurdles, fits, found[row, track])


@jit(inner=True)
def _judge(
    running: Floats,
    n: Floats,
    total: float,
    spans: Places,
    hurdles: Floats,
    fits: Floats,
    found: Floats,
) -> None:
    """Fill in the fields of `Scan` for one track."""
    squares, trend, n_cells, inverse = 0.0, 0.0, 0, 1 / n[-1]
    for cell in range(n.size - 1):
        excess, size = running[cell + 1] - running[cell], n[cell + 1] - n[cell]
        if size > 0:
            squares, n_cells = squares + excess * excess / size, n_cells + 1
            trend += excess * (n[cell] + n[cell + 1]) * inverse
    # The best fit says what the noise is. Less its hurdle in that noise, a likelier shape may win.
    fits[TREND] = most = 3 * trend * trend * inverse
    for i in range(1, len(spans)):
        excess, size = running[spans[i, 1]] - running[spans[i, 0]], n[spans[i, 1]] - n[spans[i, 0]]
        fits[i] = excess * excess / (size * (1 - size * inverse) + 1e-3)
        most = max(most, fits[i])
    best, record, noise = TREND, -np.inf, abs(squares - most) / (n_cells - 2)
    for i in range(len(spans)):
        if fits[i] - hurdles[i] * noise > record:
            best, record = i, fits[i] - hurdles[i] * noise
    explained = fits[best]

    first, last, second, third = np.int64(spans[best, 0]), np.int64(spans[best, 1]), 0.0, 0.0
    if first > 0 and last < n.size - 1:
        excess = running[last] - running[first]
        level = -excess / (n[-1] - n[last] + n[first])
        for cell in range(_INNER[0], _INNER[1]):
            if not first <= cell < last:
                rest = running[cell + 1] - running[cell] - level * (n[cell + 1] - n[cell])
                second, third = second + rest * rest, third + rest * rest * rest
        third *= np.sign(excess) / second * np.sqrt(n_cells / (last - first) / second)
    found[0], found[1], found[2] = best, explained, abs(squares - explained) / (n_cells - 2)
    found[3], found[4], found[5], found[6] = third, total, trend, n[-1]
