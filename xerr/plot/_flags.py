"""The flags in words, and how a plot marks them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xerr._kernels.testing.flags import Flag

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ALARM = "#c1121f"


def word(flag: Flag) -> str:
    return str(flag.name).replace("_", " ")


def raised(bits: ArrayLike) -> list[Flag]:
    """The flags that are set anywhere."""
    union = int(np.bitwise_or.reduce(_as_integers(bits), axis=None))
    return [flag for flag in Flag if union & flag]


def mark_flagged(ax: Axes, x: ArrayLike, y: ArrayLike, bits: ArrayLike) -> None:
    """Ring the doubtful points, and name their flags in the legend. A constant is not doubtful."""
    doubts = _as_integers(bits) & ~int(Flag.constant)
    if doubts.any():
        label = "flagged: " + ", ".join(map(word, raised(doubts)))
        style: dict[str, Any] = {"markersize": 11, "fillstyle": "none", "color": ALARM}
        ax.plot(np.asarray(x)[doubts > 0], np.asarray(y)[doubts > 0], "o", label=label, **style)


def _as_integers(bits: ArrayLike) -> NDArray[np.int64]:
    return np.nan_to_num(np.asarray(bits, float)).astype(np.int64)  # .where() leaves NaN
