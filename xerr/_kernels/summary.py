"""What is kept of a stretch of samples, and how two stretches merge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats, Ints, read_only
from xerr._kernels.grid import Grid
from xerr._kernels.power_sums import power_sums

_SLAB = 1 << 20  # samples converted to float64 at a time
_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Summary:
    """Sums over a stretch of many series. Each array starts with the series' own axes.

    With d = x − shift, `sums[..., k - 1, bin]` is Σdᵏ over a bin, for k up to the order, and
    `moments[..., k]` is Σdᵏ over the stretch, for k from 0 to twice the order.
    """

    first_bin: int
    shift: Floats
    sums: Floats
    counts: Floats  # its series axes have length 1 where no sample is missing
    moments: Floats
    span: Ints  # the first sample that is present, and one past the last
    # Sums that bins cannot give, as the rows (Σab, Σ(a + b), Σ1, a tally) for deviations a, b.
    products: Floats

    def __sizeof__(self) -> int:
        # Dask's workers spill by this figure.
        return sum(getattr(field, "nbytes", 8) for field in vars(self).values())

    @property
    def all_counts(self) -> Floats:
        return np.broadcast_to(self.counts, (*self.shift.shape, self.counts.shape[-1]))

    def select(self, index: tuple[slice, ...]) -> "Summary":
        """A copy of some of the series, which does not keep the others alive."""
        complete = self.counts.size == self.counts.shape[-1]
        return Summary(
            self.first_bin,
            self.shift[index].copy(),
            self.sums[index].copy(),
            self.counts if complete else self.counts[index].copy(),
            self.moments[index].copy(),
            self.span[index].copy(),
            self.products[index].copy(),
        )

    def about(self, shift: Floats) -> "Summary":
        """The same sums about another shift, by the binomial theorem."""
        step = (self.shift - shift)[..., None]
        if not step.any():
            return self
        sums = _rebase([self.counts, *np.moveaxis(self.sums, -2, 0)], step, first=1)
        moments = _rebase(list(np.moveaxis(self.moments[..., None], -2, 0)), step, first=0)
        products = self.products
        if products.size:
            products = products.copy()
            products[..., 0, :] += step * (products[..., 1, :] + step * products[..., 2, :])
            products[..., 1, :] += 2 * step * products[..., 2, :]
        shift = np.broadcast_to(shift, self.shift.shape)
        return replace(self, shift=shift, sums=sums, moments=moments[..., 0], products=products)

    def pooled(self) -> "Summary":
        """The sums about the common mean of the chains, which are the last series axis."""
        if self.shift.shape[-1] == self.sums.shape[-2] == 1:
            return self  # first powers of one chain serve about any nearby shift
        return self.about(_common_mean(self.shift, self.moments)[..., None])


def _rebase(powers: list[Floats], step: Floats, first: int) -> Floats:
    result = np.stack(powers[first:], axis=-2)
    for k in range(1, len(powers)):
        for j in range(k):
            result[..., k - first, :] += comb(k, j) * step ** (k - j) * powers[j]
    return result


def _common_mean(shift: Floats, moments: Floats) -> Floats:
    """The mean over the last axis of `shift`, exact where the data are constant."""
    counts = moments[..., 0]
    base = np.take_along_axis(shift, counts.argmax(-1)[..., None], -1)
    excess = (counts * (shift - base) + moments[..., 1]).sum(-1)
    return base[..., 0] + excess / np.maximum(counts.sum(-1), 1)


def summarise(x: NDArray[Any], start: int, grid: Grid, order: int, centre: bool = True) -> Summary:
    """Reduce the samples from `start` on, which lie along the last axis of `x`.

    Without `centre` the shift is zero, so that bins of one sample hold the samples exactly.
    """
    *shape, length = x.shape
    rows = x.reshape(-1, length)
    edges = grid.edges(start, start + length)
    n_rows, n_bins = len(rows), edges.size - 1
    shift = np.zeros(n_rows)
    sums = np.zeros((n_rows, order, n_bins))
    missing = np.zeros((n_rows, n_bins))
    moments = np.zeros((n_rows, 2 * order + 1))
    span = np.zeros((n_rows, 2), np.int64)
    step = max(_SLAB // length, 1 if rows.strides[-1] == rows.itemsize else 8)
    for part in (slice(i, i + step) for i in range(0, n_rows, step)):
        outputs = shift[part], sums[part], missing[part], moments[part], span[part]
        power_sums(read_only(rows[part]), edges, centre, *outputs)
    span = np.where(moments[:, :1] > 0, span + start, (_NEVER, 0))
    counts = np.diff(edges).astype(float).reshape(*[1] * len(shape), n_bins)
    if (moments[:, 0] < length).any():
        counts = counts - missing.reshape(*shape, n_bins)
    return Summary(
        first_bin=grid.bin_of(start),
        shift=shift.reshape(shape),
        sums=sums.reshape(*shape, order, n_bins),
        counts=counts,
        moments=moments.reshape(*shape, 2 * order + 1),
        span=span.reshape(*shape, 2),
        products=np.zeros((*shape, 4, 0)),
    )


def merge(parts: Sequence[Summary], centre: bool = True) -> Summary:
    """Join consecutive stretches of the same series. Neighbours may share a bin."""
    if len(parts) == 1:
        return parts[0]
    head, tail = parts[0], parts[-1]
    shift = head.shift
    if centre:
        shifts = np.stack([part.shift for part in parts], axis=-1)
        shift = _common_mean(shifts, np.stack([part.moments for part in parts], axis=-2))
    n_bins = tail.first_bin + tail.sums.shape[-1] - head.first_bin
    sums = np.zeros((*head.sums.shape[:-1], n_bins))
    counts = np.zeros((*np.broadcast_shapes(*(p.counts.shape[:-1] for p in parts)), n_bins))
    moments, products = np.zeros_like(head.moments), np.zeros_like(head.products)
    for part in (part.about(shift) for part in parts):
        offset = part.first_bin - head.first_bin
        bins = slice(offset, offset + part.sums.shape[-1])
        sums[..., bins] += part.sums
        counts[..., bins] += part.counts
        moments += part.moments
        products += part.products
    spans = np.stack([part.span for part in parts])
    span = np.stack([spans[..., 0].min(0), spans[..., 1].max(0)], axis=-1)
    return Summary(head.first_bin, shift, sums, counts, moments, span, products)


def join_chains(parts: Sequence[Summary]) -> Summary:
    """Put summaries of different chains side by side."""
    if len(parts) == 1:
        return parts[0]
    names = "shift", "sums", "all_counts", "moments", "span", "products"
    axis = parts[0].shift.ndim - 1
    fields = (np.concatenate([getattr(part, name) for part in parts], axis) for name in names)
    return Summary(parts[0].first_bin, *fields)
