"""A series' summary as one row of numbers, which users store. See docs/summaries.md."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.resampling.streams import scramble

ORDER = 4
_MARK = 0.3141592653589793  # no arithmetic, and no narrower type, leaves it as it is
_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Record:
    """Where each array stands in a row, for series of one length."""

    grid: Grid
    is_weighted: bool

    @property
    def sizes(self) -> dict[str, int]:
        n_bins, n_moments = self.grid.size, 2 * ORDER + 1
        found = {"head": 3, "span": 2, "check": 2, "unit": 1, "shift": 1, "moments": n_moments}
        found |= {"sums": ORDER * n_bins, "counts": n_bins}
        return found | (
            {"level": 1, "squares": n_moments, "mass": n_bins} if self.is_weighted else {}
        )

    @property
    def size(self) -> int:
        return sum(self.sizes.values())

    def packed(self, summary: Summary, check: Floats) -> Floats:
        shape, head = summary.shift.shape, np.array([_MARK, self.grid.n, self.grid.period])
        arrays = summary.arrays | {"head": head, "check": check.reshape(*shape, 2)}
        arrays["span"] = np.minimum(summary.span, summary.span[..., 1:])
        for name in {"unit", "shift", "sums", "level"} & {*arrays}:
            arrays[name] = arrays[name].reshape(*shape, -1)
        parts = [np.broadcast_to(arrays[k], (*shape, size)) for k, size in self.sizes.items()]
        return np.concatenate(parts, axis=-1, dtype=float)

    def split(self, rows: Any) -> dict[str, Any]:
        ends = np.cumsum([0, *self.sizes.values()])
        return {
            name: rows[..., a:b] for name, a, b in zip(self.sizes, ends, ends[1:], strict=False)
        }

    def unpacked(self, rows: Floats) -> Summary:
        """A row of NaN, as a join with other labels leaves, is a series without samples."""
        is_absent: Any = np.isnan(rows).all(-1, keepdims=True)
        found = self.split(np.where(is_absent, 0.0, rows))
        if ((found.pop("head") != [_MARK, self.grid.n, self.grid.period]) & ~is_absent).any():
            raise ValueError(
                "This summary has been changed, by arithmetic or by a join with one of another "
                "length. Summaries can only be selected: calculate with of_means or combine."
            )
        span, counts, _ = found["span"].astype(np.int64), found["counts"], found.pop("check")
        found |= {k: found[k][..., 0] for k in ("unit", "shift", "level") if k in found}
        found["unit"] = np.where(is_absent[..., 0], 1, found["unit"])
        found["span"] = np.where(span[..., 1:] > 0, span, (_NEVER, 0))
        found["sums"] = found["sums"].reshape(*rows.shape[:-1], ORDER, -1)
        if (counts.sum(-1) == self.grid.n).all():
            found["counts"] = counts[(slice(1),) * (counts.ndim - 1)]
        return Summary(self.grid, 0, products=np.zeros((*rows.shape[:-1], 4, 0)), **found)


def can_serve(stored: Grid, wanted: Grid) -> bool:
    """Whether each bin that is wanted is a whole number of those that are stored."""
    return wanted.size <= stored.size and not (wanted.edges(0, wanted.n)[:-1] % stored.period).any()


def coarsened(summary: Summary, grid: Grid, order: int) -> Summary:
    """On a grid that it can serve, or that of a longer run, and with fewer powers."""
    starts = grid.edges(0, summary.grid.n)[:-1] // summary.grid.period
    n_moments = 2 * (order if summary.mass is not None else max(order, 2)) + 1
    found: dict[str, Any] = summary.arrays | {"sums": summary.sums[..., :order, :]}
    for name in {"sums", "counts", "mass"} & {*found}:
        found[name] = np.add.reduceat(found[name], starts, axis=-1)
    for name in {"moments", "squares"} & {*found}:
        found[name] = found[name][..., :n_moments]
    return replace(summary, grid=grid, **found)


def fingerprint(values: Floats, weights: Floats | None, time: Any) -> Floats:
    """A number below 2⁵² for the samples of each row at these positions. They add, modulo that."""
    is_present, total = ~np.isnan(values if weights is None else values + 0 * np.sign(weights)), 0
    for i, own in enumerate([values] if weights is None else [values, weights]):
        bits = (own + 0.0).astype(float).view(np.uint64)
        mixed = (bits ^ bits >> 32) * (scramble((2 * time + i).astype(np.uint64)) | 1)
        total += np.where(is_present, mixed >> 12, 0).sum(-1)
    return np.asarray(total & (1 << 52) - 1, float)
