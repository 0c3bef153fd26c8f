"""The weights of the samples, as the user gives them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._samples import decoding as stored
from xerr._samples.labels import companion

_WAY_OUT = (
    "A callable statistic cannot take weights. Use a named statistic or quantile, "
    "or write it as a function of weighted means with of_means."
)


def split_off(
    obj: xr.Dataset, options: Mapping[str, Any], statistic: Any
) -> tuple[xr.Dataset, Any, bool]:
    """The data without a variable that is named as the weights; those, and if they are logs."""
    given = {k: options[k] for k in ("weights", "log_weights") if options.get(k) is not None}
    if not given:
        return obj, None, False
    if len(given) > 1:
        raise ValueError("Give either weights or log_weights: add the logs of one to the other.")
    if callable(statistic):
        raise ValueError(_WAY_OUT)
    ((argument, value),) = given.items()
    obj, variable = companion(obj, argument, value)
    if not isinstance(value, xr.DataArray):
        obj = obj.drop_vars([value])
    variable, is_log = stored.samples(argument, variable), argument == "log_weights"
    if variable.chunks is None and variable.size:
        if not is_log and (least := np.fmin.reduce(variable.values, None)) < 0:
            raise ValueError(
                f"weights must not be negative, but one is {least:g}. For logarithms, use "
                "log_weights. For signs, divide the mean of s·x by that of s with of_means."
            )
        if np.fmax.reduce(variable.values, None) == np.inf:
            raise ValueError(f"{argument} must not be infinite. Give huge weights as log_weights.")
    return obj, variable, is_log
