"""The cheap screen: each chain in a few cells, and the stretch or trend that stands out most."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import Series

_ROWS = 512  # series whose fits stay in the cache

# A chain is cut into 64 cells, and the outer two are halved six times more.
_FINE = 2.0 ** np.arange(-12, -6)
_EDGES = np.concatenate([[0], _FINE, np.arange(1, 64) / 64, 1 - _FINE[::-1], [1]])
_INNER = slice(_FINE.size + 1, _FINE.size + 63)  # the cells that are not halved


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
    chains = list(zip(series.split(series.deviations), series.split(series.counts), strict=True))
    tracks = [_up_to(sums, n, positions(_EDGES, sums.shape[1])) for sums, n in chains]
    if lengths.size > 1:
        # The chains are summed from their starts, so a short one reaches only the early cells.
        common = positions(_EDGES, lengths.max())
        each = [_up_to(sums, n, np.minimum(common, sums.shape[1])) for sums, n in chains]
        sums, n, totals = map(np.array, zip(*each, strict=True))
        tracks.append((sums.sum(0), n.sum(0), totals[-1]))
    running, n, total = (np.stack(own, 1) for own in zip(*tracks, strict=True))
    step = max(_ROWS // len(tracks), 1)
    found = [
        _judged(running[i : i + step], n[i : i + step] if len(n) > 1 else n)
        for i in range(0, len(running), step)
    ]
    *fields, trend = map(np.concatenate, zip(*found, strict=True))
    return Scan._make([*fields, total, trend, np.broadcast_to(n[..., -1], total.shape)])


def _up_to(sums: Floats, counts: Floats, edges: Ints) -> tuple[Floats, Floats, Floats]:
    """The sums about the chain's own mean up to each edge, their counts, and the chain's total."""
    running, n = (own.cumsum(-1).take(edges - 1, -1) for own in (sums, counts))
    running[:, edges == 0] = n[:, edges == 0] = 0
    total = running[:, -1].copy()
    running -= n * (total / n[:, -1])[:, None]
    return running, n, total


def _judged(running: Floats, n: Floats) -> tuple[Floats, ...]:
    """Some fields of `Scan`, from the axes (series, track, edge). One row of `n` may serve all."""
    excess, size, whole = np.diff(running), np.diff(n), n[..., -1:]
    squares = np.einsum("stc,stc,stc->st", excess, excess, 1 / np.where(size > 0, size, np.inf))
    trend = np.einsum("stc,stc->st", excess, (n[..., :-1] + n[..., 1:]) / whole)
    n_cells = (size > 0).sum(-1)

    inside = n.take(_LAST, -1) - n.take(_FIRST, -1)
    fits = running.take(_LAST, -1)
    fits -= running.take(_FIRST, -1)
    fits *= fits
    fits *= 1 / (inside * (1 - inside / whole) + 1e-3)
    fits[..., TREND] = 3 * trend**2 / whole[..., 0]
    # The best fit says what the noise is. Less its hurdle in that noise, a likelier shape may win.
    noise = abs(squares - fits.max(-1)) / (n_cells - 2)
    best = (fits - _HURDLES * noise[..., None]).argmax(-1)[..., None]
    explained = np.take_along_axis(fits, best, -1)[..., 0]

    first, last = _FIRST[best], _LAST[best]
    stretch = np.take_along_axis(running, last, -1) - np.take_along_axis(running, first, -1)
    level = -stretch / (whole - np.take_along_axis(inside, best, -1))
    cells = np.arange(_EDGES.size - 1)[_INNER]
    rest = (excess[..., _INNER] - level * size[..., _INNER]) * ((cells < first) | (cells >= last))
    second = np.einsum("stc,stc->st", rest, rest)
    third = np.einsum("stc,stc,stc->st", rest, rest, rest) * np.sign(stretch[..., 0])
    skew = third / second * np.sqrt(n_cells / (last - first)[..., 0] / second)
    skew = np.where(((first > 0) & (last < _EDGES.size - 1))[..., 0], skew, 0)
    return best[..., 0], explained, abs(squares - explained) / (n_cells - 2), skew, trend
