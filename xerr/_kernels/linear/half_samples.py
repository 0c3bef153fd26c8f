"""The linear part of any statistic, from its values on halves of the samples."""

from collections.abc import Callable, Iterable

import numpy as np

from xerr._kernels.arrays import Floats, Ints, even_edges

_MAX_BINS = 512  # each costs one evaluation of the statistic


def linearise(evaluate: Callable[[Iterable[Ints]], Floats], chains: Ints) -> tuple[Floats, Ints]:
    """Bin sums of the influence function, and the edges of those bins.

    The halves follow the rows of a Hadamard matrix, which can be inverted exactly. They move
    the statistic by about its error, so that steps such as the median's average out, and the
    difference of opposite halves cancels the curvature.
    """
    n = int(chains.sum())
    size = min(1 << (max(n // 2, 2).bit_length() - 1), _MAX_BINS)
    edges = even_edges(n, size)
    if chains[chains > 0].min() >= 2 * n / size:  # then no bin need span two chains
        edges[np.rint(chains.cumsum() * size / n).astype(int)] = chains.cumsum()
    counts = np.diff(edges)

    bins = np.arange(size)
    signs = 1 - 2.0 * (np.bitwise_count(bins[1:, None] & bins) & 1)
    halves = (np.flatnonzero(np.repeat(row == side, counts)) for row in signs for side in (1, -1))
    plus, minus = evaluate(halves).reshape(-1, 2).T
    n_plus = (signs > 0) @ counts
    contrasts = 2 * (plus - minus) * n_plus * (n - n_plus) / n
    return np.einsum("r,rb->b", contrasts, signs) / size, edges
