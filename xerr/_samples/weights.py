"""The weights of the samples, as the user gives them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xerr._options.options import Options
from xerr._samples import decoding, time_axis
from xerr._samples.labels import companion


def is_duration(obj: xr.Dataset, options: Options) -> bool:
    """A variable of that name goes first."""
    given = options.weights
    return isinstance(given, str) and given == "duration" and given not in obj.variables


def split_off(obj: xr.Dataset, dim: Hashable, options: Options) -> tuple[xr.Dataset, Any, bool]:
    """The data without a variable that holds the weights; those, and whether they are logs."""
    given = {k: v for k in ("weights", "log_weights") if (v := getattr(options, k)) is not None}
    if not given:
        return obj, None, False
    if len(given) > 1:
        raise ValueError("Give either weights or log_weights: add the logs of one to the other.")
    if is_duration(obj, options):
        bounds = time_axis.bounds_name(obj, dim)
        return obj.drop_vars([bounds], errors="ignore"), time_axis.durations(obj, dim), False
    ((argument, value),) = given.items()
    obj, variable = companion(obj, argument, value)
    if not isinstance(value, xr.DataArray):
        obj = obj.drop_vars([value])
    variable, is_log = decoding.samples(argument, variable), argument == "log_weights"
    if variable.chunks is None and variable.size:
        if not is_log and (least := np.fmin.reduce(variable.values, None)) < 0:
            raise ValueError(
                f"weights must not be negative, but one is {least:g}. For logarithms, use "
                "log_weights. For signs, divide the mean of s·x by that of s with of_means."
            )
        if np.fmax.reduce(variable.values, None) == np.inf:
            raise ValueError(f"{argument} must not be infinite. Give huge weights as log_weights.")
    return obj, variable, is_log
