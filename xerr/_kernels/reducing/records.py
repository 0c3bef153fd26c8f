"""A series' summary as one row of numbers, which users store. See docs/summary-format.md."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.resampling.streams import scramble

ORDER = 4
_MARK = 0.3141592653589793  # no arithmetic, and no narrower type, leaves it as it is
MODULUS = 1 << 52  # of checksums, so that a float holds them
CHANGED = (
    "This summary has been changed, by arithmetic, a reduction or interpolation, or by a join with "
    "one of another length or other settings. Summaries can only be selected: calculate with "
    "of_means or combine."
)
_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Record:
    """Where each array stands in a row, for series of one length."""

    grid: Grid
    is_weighted: bool
    # Those that rows must share to be joined. Format 1 has neither them nor a seal.
    settings: tuple[float, ...] | None = None

    @property
    def head(self) -> Floats:
        return np.array([_MARK, self.grid.n, self.grid.period, *(self.settings or ())])

    @property
    def sizes(self) -> dict[str, int]:
        n_bins, n_moments = self.grid.size, 2 * ORDER + 1
        found = {"head": self.head.size, "span": 2, "check": 2, "unit": 1, "shift": 1}
        found |= {"moments": n_moments, "sums": ORDER * n_bins, "counts": n_bins}
        if self.is_weighted:
            found |= {"level": 1, "squares": n_moments, "mass": n_bins}
        return found if self.settings is None else found | {"seal": 1}

    @property
    def size(self) -> int:
        return sum(self.sizes.values())

    def packed(self, summary: Summary, check: Floats) -> Floats:
        shape = summary.shift.shape
        arrays = summary.arrays | {"head": self.head, "check": check.reshape(*shape, 2)}
        arrays["seal"] = np.zeros(1)
        arrays["span"] = np.minimum(summary.span, summary.span[..., 1:])
        for name in {"unit", "shift", "sums", "level"} & {*arrays}:
            arrays[name] = arrays[name].reshape(*shape, -1)
        parts = [np.broadcast_to(arrays[k], (*shape, size)) for k, size in self.sizes.items()]
        rows = np.concatenate(parts, axis=-1, dtype=float)
        rows[..., -1] = _seal(rows)
        return rows

    def split(self, rows: Any) -> dict[str, Any]:
        ends = np.cumsum([0, *self.sizes.values()])
        return {
            name: rows[..., a:b] for name, a, b in zip(self.sizes, ends, ends[1:], strict=False)
        }

    def verified(self, rows: Floats) -> dict[str, Any]:
        """The arrays. A row of NaN, as a join with other labels leaves, becomes one of zeros."""
        is_absent: Any = np.isnan(rows).all(-1)
        rows = np.where(is_absent[..., None], 0.0, rows) if is_absent.any() else rows
        found = self.split(rows)
        if self.settings is None:
            is_intact = _is_consistent(found)
        else:
            is_intact = found.pop("seal")[..., 0] == _seal(rows)
        if not (is_absent | is_intact & (found.pop("head") == self.head).all(-1)).all():
            raise ValueError(CHANGED)
        return found

    def unpacked(self, rows: Floats) -> Summary:
        found = self.verified(rows)
        span, counts, _ = found["span"].astype(np.int64), found["counts"], found.pop("check")
        found |= {k: found[k][..., 0] for k in ("unit", "shift", "level") if k in found}
        found["unit"] = np.where(found["unit"] == 0, 1, found["unit"])
        found["span"] = np.where(span[..., 1:] > 0, span, (_NEVER, 0))
        found["sums"] = found["sums"].reshape(*rows.shape[:-1], ORDER, -1)
        if (counts.sum(-1) == self.grid.n).all():
            found["counts"] = counts[(slice(1),) * (counts.ndim - 1)]
        return Summary(self.grid, 0, products=np.zeros((*rows.shape[:-1], 4, 0)), **found)


def _seal(rows: Floats) -> Floats:
    """The checksum of each row but for its last number, which is where it is kept."""
    body = rows[..., :-1]
    return fingerprint(np.where(np.isnan(body), _MARK, body), None, np.arange(body.shape[-1]))


@np.errstate(all="ignore")
def _is_consistent(arrays: dict[str, Any]) -> Any:
    """All that rows without a seal can show: counts are whole, and bins add up to their totals."""
    moments = arrays["moments"]
    sums = arrays["sums"].reshape(*moments.shape[:-1], ORDER, -1)
    # By the Cauchy-Schwarz inequality, no term of these sums is larger.
    size = np.sqrt(moments[..., :1] * moments[..., 2::2]) + abs(sums).sum(-1)
    is_off = abs(sums.sum(-1) - moments[..., 1 : ORDER + 1]) > 1e-6 * size
    whole = np.concatenate([arrays[k] for k in ("span", "check", "counts")], -1)
    return ~is_off.any(-1) & (whole % 1 == 0).all(-1)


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
    return np.asarray(total & MODULUS - 1, float)
