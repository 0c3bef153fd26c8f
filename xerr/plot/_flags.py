"""The flags in words, and how a plot marks them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xerr._kernels.testing.flags import UNRELIABLE, Flag

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ALARM = "#c1121f"


def word(flag: Flag) -> str:
    return str(flag.name).replace("_", " ")


def raised(bits: ArrayLike) -> list[Flag]:
    """The flags that are set anywhere."""
    union = int(np.bitwise_or.reduce(_as_integers(bits), axis=None))
    return [flag for flag in Flag if union & flag]


def doubts(bits: ArrayLike) -> NDArray[np.int64]:
    """A constant is not doubtful."""
    return _as_integers(bits) & ~int(Flag.constant)


def unreliable(fields: Mapping[str, xr.DataArray]) -> xr.DataArray:
    """The flags that speak against an estimate. A point without samples, such as land, has none."""
    bits = fields["flags"].fillna(0).astype(int) & int(UNRELIABLE | Flag.nonfinite)
    return bits.where(fields.get("n", 1) > 0, 0)


def legend_entry(bits: ArrayLike) -> str:
    return ", ".join(map(word, raised(bits)))


def mark_flagged(ax: Axes, x: ArrayLike, y: ArrayLike, bits: ArrayLike) -> None:
    """Put a halo behind the doubtful points, where it hides no bar, and name their flags."""
    bits = np.where(np.isnan(y), 0, doubts(bits))  # a masked point is not drawn
    if (is_marked := bits > 0).any():
        label = f"flagged: {legend_entry(bits)}"
        style: dict[str, Any] = {
            "marker": "o",
            "markersize": 15,
            "markeredgewidth": 0,
            "alpha": 0.3,
        }
        x, y = np.asarray(x)[is_marked], np.asarray(y)[is_marked]
        ax.plot(x, y, linestyle="none", color=ALARM, label=label, zorder=1.5, **style)


def _as_integers(bits: ArrayLike) -> NDArray[np.int64]:
    return np.nan_to_num(np.asarray(bits, float)).astype(np.int64)  # .where() leaves NaN
