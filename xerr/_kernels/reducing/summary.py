"""What is kept of a stretch of samples, and how stretches merge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats, Ints, power_of_two, read_only
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.power_sums import add_about, power_sums

_SLAB = 1 << 16  # samples converted to float64 at a time
_NEVER = np.iinfo(np.int64).max
_ARRAYS = "unit", "shift", "sums", "counts", "moments", "span", "products"


@dataclass(frozen=True)
class Summary:
    """Sums over a stretch of many series. Each array starts with the axes (..., chain).

    With d = x/unit − shift, `sums[..., k - 1, bin]` is Σdᵏ over a bin, for k up to the order,
    and `moments[..., k]` is Σdᵏ over the stretch, for k from 0 to twice the order.
    """

    grid: Grid
    first_bin: int
    unit: Floats  # 1, unless the powers of x would leave the range of floats
    shift: Floats
    sums: Floats
    counts: Floats  # its series axes have length 1 where no sample is missing
    moments: Floats
    span: Ints  # the first sample that is present, and one past the last
    # Sums that bins cannot give, as the rows (Σab, Σ(a + b), Σ1, a tally) for deviations a, b.
    products: Floats

    def __sizeof__(self) -> int:
        # Dask's workers spill by this figure.
        return sum(getattr(self, name).nbytes for name in _ARRAYS)

    @property
    def is_complete(self) -> bool:
        """Whether one row of counts serves all series."""
        return self.counts.size == self.counts.shape[-1]

    def rearranged(self, function: Callable[[NDArray[Any]], NDArray[Any]]) -> "Summary":
        """With `function` applied to the series axes of each array."""
        names = [name for name in _ARRAYS if name != "counts" or not self.is_complete]
        arrays: dict[str, Any] = {name: function(getattr(self, name)) for name in names}
        arrays.setdefault("counts", self.counts.reshape(*[1] * arrays["shift"].ndim, -1))
        return replace(self, **arrays)

    def select(self, index: tuple[slice, ...]) -> "Summary":
        """A copy of some of the series, which does not keep the others alive."""
        return self.rearranged(lambda array: array[index].copy())

    def reshape(self, *shape: int) -> "Summary":
        """With these axes before that of the chains."""
        n_axes = self.shift.ndim - 1
        return self.rearranged(lambda array: array.reshape(*shape, *array.shape[n_axes:]))

    def in_unit(self, unit: Floats) -> "Summary":
        ratio = np.where(self.unit == unit, 1, self.unit / unit)
        if (ratio == 1).all():
            return self
        powers = ratio[..., None] ** np.arange(self.moments.shape[-1])
        return replace(
            self,
            unit=np.broadcast_to(unit, ratio.shape),
            shift=self.shift * ratio,
            sums=self.sums * powers[..., 1 : self.sums.shape[-2] + 1, None],
            moments=self.moments * powers,
            products=self.products * powers[..., [2, 1, 0, 0], None],
        )

    def pooled(self) -> "Summary":
        """The sums about the common mean of the chains."""
        if self.shift.shape[-1] == self.sums.shape[-2] == 1:
            return self  # first powers of one chain serve about any nearby shift
        own = self.in_unit(self.unit.max(-1, keepdims=True))
        shift = _common_mean(
            *(np.moveaxis(a, -1, 0) for a in (own.shift, *np.moveaxis(own.moments, -1, 0)[:2]))
        )
        return _about([own], np.broadcast_to(shift[..., None], own.shift.shape))


def _common_mean(shift: Floats, counts: Floats, sums: Floats) -> Floats:
    """The mean over the first axis, exact where the data are constant."""
    base = np.take_along_axis(shift, counts.argmax(0)[None], 0)[0]
    return base + (counts * (shift - base) + sums).sum(0) / np.maximum(counts.sum(0), 1)


def summarise(x: NDArray[Any], start: int, grid: Grid, order: int, centre: bool = True) -> Summary:
    """Reduce the samples from `start` on, which lie along the last axis of `x`.

    Without `centre` the shift is zero, so that bins of one sample hold the samples exactly.
    """
    *shape, length = x.shape
    rows, edges = x.reshape(-1, length), grid.edges(start, start + length)
    shift, sums, moments, span, counts = _sums(rows, edges, order, centre)
    unit, size = np.ones(len(rows)), abs(shift) + np.sqrt(moments[:, 2] / length)
    if centre and (extreme := ~(abs(np.log2(size)) < 256 / order)).any():
        odd = np.flatnonzero(extreme & (moments[:, 0] > 0))
        peak = np.fmax.reduce(abs(rows[odd].astype(float)), axis=-1)
        odd, peak = odd[peak > 0], peak[peak > 0]
        unit[extreme] = 5e-324  # zeros give way to any unit when they are merged
        unit[odd] = power_of_two(peak)
        shift[odd], sums[odd], moments[odd], *_ = _sums(
            rows[odd] / unit[odd, None], edges, order, True
        )
    span = np.where(moments[:, :1] > 0, span + start, (_NEVER, 0))
    products = np.zeros((len(rows), 4, 0))
    flat = Summary(grid, grid.bin_of(start), unit, shift, sums, counts, moments, span, products)
    return flat.rearranged(lambda array: array.reshape(*shape, *array.shape[1:]))


def _sums(rows: NDArray[Any], edges: Ints, order: int, centre: bool) -> list[NDArray[Any]]:
    (n_rows, length), n_bins = rows.shape, edges.size - 1
    shift, sums = np.zeros(n_rows), np.empty((n_rows, order, n_bins))
    moments, span = np.zeros((n_rows, 2 * order + 1)), np.zeros((n_rows, 2), np.int64)
    step = max(_SLAB // length, 1 if rows.strides[-1] == rows.itemsize else 8)
    counts, own = np.diff(edges)[None].astype(float), np.empty((step, n_bins))
    for i in (slice(first, first + step) for first in range(0, n_rows, step)):
        power_sums(read_only(rows[i]), edges, centre, shift[i], sums[i], moments[i], span[i], own)
        if (gappy := np.flatnonzero(moments[i, 0] < length)).size:
            counts = counts.repeat(n_rows, 0) if len(counts) < n_rows else counts
            counts[i][gappy] = own[gappy]
    return [shift, sums, moments, span, counts]


def merge(parts: Sequence[Summary], centre: bool = True) -> Summary:
    """Join consecutive stretches of the same series. Neighbours may share a bin."""
    if len(parts) == 1:
        return parts[0]
    unit = np.max([part.unit for part in parts], axis=0)
    parts = [part.in_unit(unit) for part in parts]
    columns = zip(*((p.shift, p.moments[..., 0], p.moments[..., 1]) for p in parts), strict=True)
    return _about(parts, _common_mean(*map(np.array, columns)) if centre else parts[0].shift)


def _about(parts: Sequence[Summary], shift: Floats) -> Summary:
    """The sums over all the stretches, about `shift`."""
    head, tail = parts[0], parts[-1]
    n_bins = tail.first_bin + tail.sums.shape[-1] - head.first_bin
    sums = np.zeros((shift.size, head.sums.shape[-2], n_bins))
    counts = np.zeros((*np.broadcast_shapes(*(p.counts.shape[:-1] for p in parts)), n_bins))
    n, higher = np.zeros((shift.size, 1)), np.zeros((shift.size, head.moments.shape[-1] - 1, 1))
    products, span = np.zeros_like(head.products), head.span.copy()
    for part in parts:
        step, first, size = part.shift - shift, part.first_bin - head.first_bin, part.sums.shape[-1]
        own, flat = part.moments.reshape(shift.size, -1, 1), read_only(step.ravel())
        powers = read_only(part.sums).reshape(shift.size, -1, size)
        add_about(read_only(part.counts).reshape(-1, size), powers, flat, first, sums)
        add_about(read_only(own[:, 0]), read_only(own[:, 1:]), flat, 0, higher)
        counts[..., first : first + size] += part.counts
        n += own[:, 0]
        np.minimum(span[..., 0], part.span[..., 0], out=span[..., 0])
        np.maximum(span[..., 1], part.span[..., 1], out=span[..., 1])
        if products.size:
            products += part.products
            _, both, pairs, _ = np.moveaxis(part.products, -2, 0)
            products[..., 0, :] += step[..., None] * (both + step[..., None] * pairs)
            products[..., 1, :] += 2 * step[..., None] * pairs
    moments = np.hstack([n, higher[..., 0]]).reshape(head.moments.shape)
    arrays = (
        head.unit,
        shift,
        sums.reshape(*shift.shape, -1, n_bins),
        counts,
        moments,
        span,
        products,
    )
    return Summary(head.grid, head.first_bin, *arrays)


def side_by_side(parts: Sequence[Summary], axis: int) -> Summary:
    """Join summaries of different series or chains."""
    if len(parts) == 1:
        return parts[0]
    columns = {name: [getattr(part, name) for part in parts] for name in _ARRAYS}
    if all(p.is_complete and np.array_equal(p.counts, parts[0].counts) for p in parts):
        del columns["counts"]
    else:
        shapes = [(*p.shift.shape, p.counts.shape[-1]) for p in parts]
        columns["counts"] = list(map(np.broadcast_to, columns["counts"], shapes))
    arrays: dict[str, Any] = {name: np.concatenate(each, axis) for name, each in columns.items()}
    return replace(parts[0], **arrays)
