"""The linear part of any statistic, from its values on halves of the samples."""

from collections.abc import Callable, Iterable

import numpy as np

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import even_edges

_MAX_BINS = 512  # each costs one evaluation of the statistic


def linearise(
    evaluate: Callable[[Iterable[Ints]], Floats], chains: tuple[int, ...]
) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Bin sums of the influence function, their counts, and the bins in each chain.

    The halves follow the rows of a Hadamard matrix, which can be inverted exactly. They move
    the statistic by about its error, so that steps such as the median's average out, and the
    difference of opposite halves cancels the curvature.
    """
    n = sum(chains)
    size = min(1 << (max(n // 2, 2).bit_length() - 1), _MAX_BINS)
    edges = even_edges(n, size)
    ends = np.cumsum(chains)
    if min(length for length in chains if length) >= 2 * n / size:
        chain_ends = np.rint(ends * size / n).astype(int)
        edges[chain_ends] = ends
    else:
        chain_ends = np.array([size])  # chains shorter than two bins are taken as one
    counts = np.diff(edges)

    bins = np.arange(size)
    signs = 1 - 2.0 * (np.bitwise_count(bins[1:, None] & bins) & 1)
    halves = (np.flatnonzero(np.repeat(row == side, counts)) for row in signs for side in (1, -1))
    plus, minus = evaluate(halves).reshape(-1, 2).T
    n_plus = (signs > 0) @ counts
    contrasts = 2 * (plus - minus) * n_plus * (n - n_plus) / n
    deviations = np.einsum("r,rb->b", contrasts, signs) / size
    return deviations, counts.astype(float), tuple(np.diff(chain_ends, prepend=0).tolist())
