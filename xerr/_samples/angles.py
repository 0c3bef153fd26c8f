"""Variables with a `periodic_range`, made into numbers on a line about their circular mean.

That mean is needed first, so chunked angles are read twice.
"""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import Samples
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary


def periodic_range(name: Hashable, attrs: Mapping[Any, Any]) -> tuple[float, float] | None:
    if (given := attrs.get("periodic_range")) is None:
        return None
    ends = np.asarray(given)
    if ends.shape != (2,) or ends.dtype.kind not in "iuf" or not 0 < ends[1] - ends[0] < np.inf:
        raise ValueError(
            f"The periodic_range of {name!r} must be two numbers [low, high]; got {given!r}."
        )
    return float(ends[0]), float(ends[1])


def straightened(samples: Samples, low: float, high: float, for_mean: bool) -> Samples:
    """Each angle as the one nearest to the circular mean μ.

    `for_mean`, it is μ + sin(x − μ)/R instead: the linear part of μ, whose plain mean is μ.
    """
    radians = 2 * np.pi / (high - low)
    pair = [samples.changed(partial(_on_circle, part, radians)) for part in (np.cos, np.sin)]
    forms = dict.fromkeys(["mean", "length"], ((), float))
    reduction = Reduction(Grid.dyadic(samples.shape[-1], 16))
    found = apply(partial(_resultant, low, high), pair, reduction, forms)
    samples, known = read_again(samples, *(values[..., None, None] for values in found.values()))
    return samples.changed(partial(_on_line, radians, for_mean), *known)


def _on_circle(part: np.ufunc, radians: float, angles: Any) -> Any:
    return part(angles.astype(float) * radians)


def _resultant(low: float, high: float, summary: Summary) -> Fields:
    x, y = Pooled(summary, skipna=True).mean.reshape(-1, 2).T
    mean = np.arctan2(y, x) * (high - low) / (2 * np.pi)
    mean -= (high - low) * np.floor((mean - low) / (high - low))
    return {"mean": np.nan_to_num(mean, nan=low), "length": np.nan_to_num(np.hypot(x, y), nan=1)}


def _on_line(radians: float, for_mean: bool, angles: Any, mean: Any, length: Any) -> Any:
    turn = (angles - mean) * radians
    if for_mean:
        found = mean + np.sin(turn) / (length * radians)
    else:
        found = angles - np.round(turn / (2 * np.pi)) * (2 * np.pi / radians)
    return np.where(np.isinf(angles), angles, found)
