"""Series of one run that were measured at different times.

Their combination is not stationary, but it is so on each stretch where the same ones are present.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from xerr._kernels.arrays import Bools, Floats, Ints

_RECURRING = 16  # so many gaps of about one length are a way of sampling, and not an absence


def presence(counts: Floats) -> Bools:
    """Where each series of (series, chain, bin) is being measured, if not in every bin."""
    filled, size = counts > 0, counts.shape[-1]
    bins = np.arange(size, dtype=np.int32)
    before = np.maximum.accumulate(np.where(filled, bins, -1), axis=-1)
    after = np.minimum.accumulate(np.where(filled, bins, size)[..., ::-1], axis=-1)[..., ::-1]
    gaps = after - before - 1
    inner = np.where((bins == before + 1) & (before >= 0) & (after < size), gaps, 0)
    inner = np.sort(inner.reshape(len(counts), -1))
    usual = inner[:, -min(_RECURRING, inner.shape[1]), None, None]
    return filled | ((gaps <= 4 * usual) & (gaps < size))


def supports(counts: Floats) -> Ints:
    """A number for each series: the same for those present at the same times, and as densely."""
    present = presence(counts).reshape(len(counts), -1)
    density = np.log2((present.sum(-1) + 1) / ((counts > 0).sum((1, 2)) + 1)).round()
    return _distinct(np.column_stack([np.packbits(present, axis=-1), density.astype(np.uint8)]))[1]


def _distinct(rows: Any) -> tuple[Ints, Ints]:
    """Where each distinct row of bytes first stands, and which of them each row is."""
    return np.unique(np.ascontiguousarray(rows).view(f"V{rows.shape[1]}")[:, 0], True, True)[1:]


def stretches(
    parts: Floats, counts: Floats, present: Bools
) -> Iterator[tuple[Floats, Floats, float]]:
    """The sum of the rows of `parts` as stationary series: their bins, counts and shares.

    A stretch may be short. So its combination is measured wherever its series are all present,
    and counts with the share of that window which the stretch takes.
    """
    lengths, loose = present.sum(-1), np.zeros(present.shape[1], bool)
    firsts, label = _distinct(np.packbits(present, axis=0).T)
    for i, members in enumerate(present[:, firsts].T):
        if not members.any():
            continue
        window = present[members].all(0)
        if 2 * window.sum() < lengths[members].min():
            loose |= label == i
            continue
        own = counts[members] * window
        sums, sizes = parts[members].sum(0) * window, own.max(0)
        share = sizes[label == i].sum() / sizes.sum()
        bins = np.flatnonzero(sizes)
        sparsest = np.flatnonzero(own[(own > 0).sum(-1).argmin(), bins])
        if _RECURRING < sparsest.size < bins.size / 2:  # then let most bins hold every series
            width = np.sort(np.diff(sparsest))[-_RECURRING]  # centred, if the steps are even
            starts = np.append(0, np.arange(sparsest[0] + (width + 1) // 2, bins.size, width))
            for values in sums, sizes:
                values[:], values[bins[starts]] = 0, np.add.reduceat(values[bins], starts)
        yield sums, sizes, share
    # Series that come and go leave no such window. Their sum is taken as it is, piece by piece.
    bins = np.flatnonzero(loose & (counts.max(0) > 0))
    for piece in np.array_split(bins, max(bins.size // lengths.min(), 1)):
        if piece.size > 1:
            window = np.isin(np.arange(loose.size), piece)
            yield parts.sum(0) * window, counts.max(0) * window, 1.0
