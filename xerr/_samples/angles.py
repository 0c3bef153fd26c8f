"""Variables with a `periodic_range`, made into numbers on a line about their circular mean.

That mean is needed first, so chunked angles are read twice.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xerr._chunked.arrays import SampleArrays, elementwise
from xerr._chunked.pilot import Look, Moments
from xerr._samples.samples import Sampled

# The length of the mean of unit vectors that sweep a little over half the circle.
_CONCENTRATED = 0.5


def periodic_range(name: Hashable, attrs: Mapping[Any, Any]) -> tuple[float, float] | None:
    if (given := attrs.get("periodic_range")) is None:
        return None
    ends = np.asarray(given)
    if ends.shape != (2,) or ends.dtype.kind not in "iuf" or not 0 < ends[1] - ends[0] < np.inf:
        raise ValueError(
            f"The periodic_range of {name!r} must be two numbers [low, high]; got {given!r}."
        )
    return float(ends[0]), float(ends[1])


def straightened(name: Hashable, variable: Sampled, use: str = "spread") -> SampleArrays:
    """Each angle as the one nearest to the circular mean μ. Other variables stay as they are.

    For the use "mean", it is μ + sin(x − μ)/R instead: the linear part of μ, whose plain mean is μ.
    For the use "line", angles that go round the circle are refused, or give no estimate if lazy.
    """
    if not (ends := periodic_range(name, variable.attrs)):
        return variable.arrays
    radians, look = 2 * np.pi / (ends[1] - ends[0]), Look(variable.arrays)
    centre = look.moments(partial(_on_circle, radians), partial(_resultant, *ends))
    if use == "line" and not look.arrays.is_lazy and (centre["length"] < _CONCENTRATED).any():
        raise ValueError(
            f"The angle {name!r} covers much of the circle, so no straight line can be fitted. "
            "If it winds, unwrap it with numpy.unwrap and drop its attribute periodic_range."
        )
    values = elementwise(partial(_on_line, radians, use), look.arrays.values, centre)
    return replace(look.arrays, values=values)


def _on_circle(radians: float, angles: Any, *_: Any) -> list[Any]:
    return [np.cos(angles * radians), np.sin(angles * radians)]


def _resultant(low: float, high: float, moments: Moments) -> dict[str, Any]:
    x, y = np.moveaxis(moments.mean, -1, 0)
    mean = np.arctan2(y, x) * (high - low) / (2 * np.pi)
    mean -= (high - low) * np.floor((mean - low) / (high - low))
    return {"mean": np.nan_to_num(mean, nan=low), "length": np.nan_to_num(np.hypot(x, y), nan=1)}


def _on_line(radians: float, use: str, angles: Any, centre: Any) -> Any:
    turn = (angles - centre["mean"]) * radians
    if use == "mean":
        found = centre["mean"] + np.sin(turn) / (centre["length"] * radians)
    else:
        found = angles - np.round(turn / (2 * np.pi)) * (2 * np.pi / radians)
    if use == "line":
        found = found + np.where(centre["length"] < _CONCENTRATED, np.inf, 0)
    return np.where(np.isinf(angles), angles, found)
