"""What is kept of a stretch of samples, and how stretches merge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.reducing.grid import Grid


@dataclass(frozen=True, eq=False)
class Visits:
    """Where groups have samples. Their other steps are padding, and not gaps."""

    before: Ints  # (group, step): the samples before each step


@dataclass(frozen=True)
class Summary:
    """Sums over a stretch of many series. Each array starts with the axes (..., chain).

    With d = x/unit − shift, `sums[..., k - 1, bin]` is Σwdᵏ over a bin, for k up to the order,
    and `moments[..., k]` is Σwdᵏ over the stretch, for k from 0 to at least twice the order.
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
    # Without these three, w is 1. With them, it is the weight over exp(level).
    level: Any = None
    mass: Any = None  # Σw over a bin
    squares: Any = None  # Σw²dᵏ, like `moments`
    # For a statistic with features f, of which the arrays above describe the first. With f₀ = 1:
    features: Any = None  # (..., feature, bin): Σwfₖ over a bin, from k = 1
    cross: Any = None  # Σwfⱼfₖ over the stretch, from j = k = 0
    cross_squares: Any = None  # Σw²fⱼfₖ, if there are weights
    # Notes on each series, for its analysis:
    slowest: Any = None  # the run's slowest decay time, in samples, where the user gave one
    centre: Any = None  # what the statistic's pilot has found
    group: Any = None  # its row of `visits`
    visits: Visits | None = None

    @property
    def arrays(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}

    def __sizeof__(self) -> int:
        # Dask's workers spill by this figure.
        return sum(array.nbytes for array in self.arrays.values())

    @property
    def is_complete(self) -> bool:
        """Whether one row of counts serves all series."""
        return self.counts.size == self.counts.shape[-1]

    def rearranged(self, function: Callable[[NDArray[Any]], NDArray[Any]]) -> "Summary":
        """With `function` applied to the series axes of each array."""
        shared = "counts" if self.is_complete else None
        arrays: dict[str, Any] = {k: function(v) for k, v in self.arrays.items() if k != shared}
        arrays.setdefault("counts", self.counts.reshape(*[1] * arrays["shift"].ndim, -1))
        return replace(self, **arrays)

    def select(self, index: tuple[slice, ...]) -> "Summary":
        """A copy of some of the series, which does not keep the others alive."""
        return self.rearranged(lambda array: array[index].copy("K"))

    def with_notes(self, notes: dict[str, Any], visits: Visits | None) -> "Summary":
        notes = {name: np.broadcast_to(note, self.shift.shape) for name, note in notes.items()}
        return replace(self, visits=visits, **notes)

    def broadcast_to(self, shape: tuple[int, ...]) -> "Summary":
        """With this shape of the first axes."""
        if self.shift.shape[: len(shape)] == shape:
            return self
        return self.rearranged(lambda a: np.broadcast_to(a, shape + a.shape[len(shape) :]))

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
            squares=None if self.squares is None else self.squares * powers,
        )

    def at_level(self, level: Floats) -> "Summary":
        ratio = np.where(self.level == level, 1, np.exp(self.level - level))[..., None]
        if (ratio == 1).all():
            return self
        scaled = {"sums": self.sums * ratio[..., None], "squares": self.squares * ratio**2}
        scaled |= {"mass": self.mass * ratio, "moments": self.moments * ratio}
        if self.features is not None:
            ratio = ratio[..., None]
            scaled |= {"features": self.features * ratio, "cross": self.cross * ratio}
            scaled["cross_squares"] = self.cross_squares * ratio**2
        return replace(self, level=np.broadcast_to(level, self.shift.shape), **scaled)

    def pooled(self) -> "Summary":
        """The sums about the common mean of the chains."""
        if self.shift.shape[-1] == self.sums.shape[-2] == 1:
            return self  # first powers of one chain serve about any nearby shift
        own = self.in_unit(self.unit.max(-1, keepdims=True))
        if own.level is not None:
            own = own.at_level(own.level.max(-1, keepdims=True))
        shift = _common_mean(
            *(np.moveaxis(a, -1, 0) for a in (own.shift, *np.moveaxis(own.moments, -1, 0)[:2]))
        )
        return _about([own], np.broadcast_to(shift[..., None], own.shift.shape))


def _common_mean(shift: Floats, mass: Floats, sums: Floats) -> Floats:
    """The mean over the first axis, exact where the data are constant."""
    base, total = np.take_along_axis(shift, mass.argmax(0)[None], 0)[0], mass.sum(0)
    return base + (mass * (shift - base) + sums).sum(0) / np.where(total > 0, total, 1)


def merge(parts: Sequence[Summary], centre: bool = True) -> Summary:
    """Join consecutive stretches of the same series. Neighbours may share a bin."""
    if len(parts) == 1:
        return parts[0]
    unit = np.max([part.unit for part in parts], axis=0)
    parts = [part.in_unit(unit) for part in parts]
    if parts[0].level is not None:
        level = np.max([part.level for part in parts], axis=0)
        parts = [part.at_level(level) for part in parts]
    columns = zip(*((p.shift, p.moments[..., 0], p.moments[..., 1]) for p in parts), strict=True)
    return _about(parts, _common_mean(*map(np.array, columns)) if centre else parts[0].shift)


def _about(parts: Sequence[Summary], shift: Floats) -> Summary:
    """The sums over all the stretches, about `shift`. Arrays keep their order in memory."""
    head, tail = parts[0], parts[-1]
    n_bins = tail.first_bin + tail.sums.shape[-1] - head.first_bin
    binned = [k for k in ("sums", "features", "counts", "mass") if k in head.arrays]
    totals = [k for k in ("moments", "squares") if k in head.arrays]
    found: dict[str, Any] = {name: np.zeros_like(getattr(head, name)) for name in totals}
    for name in head.arrays.keys() & {"cross", "cross_squares"}:
        found[name] = sum(getattr(part, name) for part in parts)
    for name in binned:
        largest = max((getattr(part, name) for part in parts), key=lambda a: a[..., 0].size)
        found[name] = _zeros_like(largest, n_bins)
    span, products = head.span.copy("K"), np.zeros_like(head.products)
    for part in parts:
        step, first = part.shift - shift, part.first_bin - head.first_bin
        here = slice(first, first + part.sums.shape[-1])
        for name in binned:
            found[name][..., here] += getattr(part, name)
        powers = [getattr(part, binned[-1]), *np.moveaxis(part.sums, -2, 0)]
        _add_moved(powers, step[..., None], np.moveaxis(found["sums"][..., here], -2, 0))
        for name in totals:
            found[name] += getattr(part, name)
            powers, target = (np.moveaxis(a, -1, 0) for a in (getattr(part, name), found[name]))
            _add_moved(powers, step, target[1:])
        np.minimum(span[..., 0], part.span[..., 0], out=span[..., 0])
        np.maximum(span[..., 1], part.span[..., 1], out=span[..., 1])
        if products.size:
            products += part.products
            _, both, pairs, _ = np.moveaxis(part.products, -2, 0)
            products[..., 0, :] += step[..., None] * (both + step[..., None] * pairs)
            products[..., 1, :] += 2 * step[..., None] * pairs
    return replace(head, shift=shift, span=span, products=products, **found)


def _zeros_like(bins: Floats, n_bins: int) -> Floats:
    """With the bins as the slowest axis, unless each series has a long run of them in memory."""
    if bins.strides[-1] == bins.itemsize and bins.shape[-1] >= min(16, n_bins):
        return np.zeros((*bins.shape[:-1], n_bins))
    axes = np.argsort(np.negative(bins.strides[:-1]), kind="stable")
    zeros = np.zeros((n_bins, *np.take(bins.shape, axes)))
    return zeros.transpose(*np.argsort(axes) + 1, 0)


def _add_moved(powers: Any, step: Floats, target: Floats) -> None:
    """Add Σ(d + step)ᵏ − Σdᵏ to `target[k - 1]`, where `powers[k]` is Σdᵏ."""
    for k in range(1, len(powers)):
        change = np.multiply(powers[0], step, out=np.empty_like(target[k - 1]))
        for j in range(1, k):  # the binomial theorem, by Horner's rule
            change += comb(k, j) * powers[j]
            change *= step
        target[k - 1] += change


def side_by_side(parts: Sequence[Summary], axis: int) -> Summary:
    """Join summaries of different series or chains."""
    if len(parts) == 1:
        return parts[0]
    columns = {name: [getattr(part, name) for part in parts] for name in parts[0].arrays}
    if all(p.is_complete and np.array_equal(p.counts, parts[0].counts) for p in parts):
        del columns["counts"]
    else:
        shapes = [(*p.shift.shape, p.counts.shape[-1]) for p in parts]
        columns["counts"] = list(map(np.broadcast_to, columns["counts"], shapes))
    arrays: dict[str, Any] = {name: np.concatenate(each, axis) for name, each in columns.items()}
    return replace(parts[0], **arrays)
