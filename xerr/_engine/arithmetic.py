"""Arithmetic on whole results treats errors and counts as values. This is where that shows."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.testing.flags import Flag


def refuse_arithmetic(
    name: Hashable, fields: Mapping[str, xr.DataArray], result: xr.Dataset | None = None
) -> None:
    """`fields` are those of one estimate of the `result`, by suffix and computed."""
    signs: dict[str, Any] = {
        f"a negative {name}_{k}": fields[k] < 0 for k in ("error", "n", "n_eff") if k in fields
    }
    if {"error", "n", "flags"} <= fields.keys():
        # A difference leaves no samples, and a ratio one sample and flags of 0/0.
        error, n, flags = (fields[k].variable for k in ("error", "n", "flags"))
        signs["an error from fewer than two samples"] = (
            (error > 0) & ((n == 0) | (n == 1)) & (flags == 0)
        )
        signs["flags that are NaN"] = (error > 0) & (n > 0) & flags.isnull()
    for sign, where in signs.items():
        if np.any(where.values):
            raise ValueError(
                f"{name!r} has {sign}, so this comes from arithmetic on results, which gets their "
                "errors wrong. For separate simulations use xerr.combine, as in "
                "xerr.combine(lambda m: m['a'] - m['b'], {'a': a, 'b': b}); within one, of_means."
            )
    if "flags" in fields and (lost := _averaged_dims(fields, result)) is not None:
        dims = ", ".join(map(repr, ["time", *lost])) if lost else "'time', 'lat', 'lon'"
        raise ValueError(
            f"{name!r} comes from arithmetic on results: it is an average or a sum of several "
            "estimates, and the average of their errors is not its error. Average the samples "
            f"instead, as in data.err.sbootstrap(dim=[{dims}]), with weights= for areas."
        )


def _averaged_dims(
    fields: Mapping[str, xr.DataArray], result: xr.Dataset | None
) -> list[str] | None:
    """None if nothing was averaged. Else the dimensions that are known to have been."""
    flags = fields["flags"]
    if flags.dtype.kind != "f" and flags.dtype.itemsize < 8:
        return None  # an average or a sum changes their type. So does masking, which is harmless.
    known = {*map(str, flags.dims), *map(str, (flags if result is None else result).coords)}
    lost = [dim for dim in flags.attrs.get("xerr_dims", "").split(", ") if dim and dim not in known]
    counts = (fields[key].values for key in ("n", "flags") if key in fields)
    if any(np.nan_to_num(own % 1).any() for own in counts):
        return lost
    if not {"n", "n_eff", "tau"} <= fields.keys():
        return None
    # Without weights, one estimate has n = 2τ·n_eff exactly, and an average of several has not.
    ratio = (2 * fields["tau"] * fields["n_eff"] / fields["n"]).variable
    is_plain = (flags.variable.fillna(0).astype(int) & int(Flag.chains_dependent)) == 0
    if not ((abs(ratio - 1) > 1e-6) & is_plain).values.any():
        return None
    attrs = {} if result is None else result.attrs
    is_unweighted = "xerr_version" in attrs and not {"weights", "log_weights", "of_means"} & {
        *attrs
    }
    is_unweighted &= (
        "," not in str(attrs.get("dim")) and "over" not in attrs and "func" not in attrs
    )
    is_bare = not (flags.attrs or flags.isnull().any())  # as older xarray's reductions leave it
    return lost if lost or is_unweighted or is_bare else None
