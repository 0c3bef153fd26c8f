"""Arithmetic on whole results treats errors and counts as values. This is where that shows."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.testing.flags import Flag
from xerr._messages import listed

_WEIGHING = {"weights", "log_weights", "of_means", "over", "func"}  # attributes of a result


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
    if "flags" in fields:
        refuse_average(name, fields, result)


def refuse_average(
    name: Hashable, fields: Mapping[str, xr.DataArray], result: xr.Dataset | None = None
) -> None:
    """Refuse the likes of `result.mean("lat")`. Fields that are lazy are not computed for this."""
    flags, attrs = fields["flags"], {} if result is None else result.attrs
    recorded = [dim for dim in flags.attrs.get("xerr_dims", "").split(", ") if dim]
    known = {*map(str, flags.dims), *map(str, (flags if result is None else result).coords)}
    lost = [dim for dim in recorded if dim not in known]
    if len(lost) <= sum(str(dim) not in recorded for dim in flags.dims):
        lost = []  # they may have been renamed
    if _is_average(fields, attrs, bool(lost)):
        dims = listed([*str(attrs.get("dim", "time")).split(", "), *lost]) + ", ..." * (not lost)
        raise ValueError(
            f"{name!r} comes from arithmetic on results: it combines several estimates, and the "
            "average of their errors is not the error of their average. Average the samples "
            f"instead, as in data.err.sbootstrap(dim=[{dims}]), "
            "with weights= for areas."
        )


def _is_average(fields: Mapping[str, xr.DataArray], attrs: Mapping[Any, Any], lost: bool) -> bool:
    """Selecting may also lose a dimension, and masking also changes the type of the flags."""
    flags = fields["flags"]
    is_widened = flags.dtype.itemsize == 8  # by a mean or a sum; a mask gives float32
    if lost and is_widened:
        return True
    if any(own.chunks for own in fields.values()) or _is_rescaled(fields):
        return False
    has_new_type = is_widened or flags.dtype.kind == "f"
    if has_new_type and any((fields[k] % 1 > 0).any() for k in ("n", "flags") if k in fields):
        return True
    if not ((lost or has_new_type) and {"n", "n_eff", "tau"} <= fields.keys()):
        return False
    # Without weights, one estimate has n = 2τ·n_eff exactly, and an average of several has not.
    ratio = (2 * fields["tau"] * fields["n_eff"] / fields["n"]).variable
    is_plain = (flags.variable.fillna(0).astype(int) & int(Flag.chains_dependent)) == 0
    if not ((abs(ratio - 1) > 1e-6) & is_plain).values.any():
        return False
    is_unweighted = "xerr_version" in attrs and not _WEIGHING & {*attrs}
    is_unweighted &= "," not in str(attrs.get("dim")) and attrs.get("statistic") != "histogram"
    is_bare = not (flags.attrs or flags.isnull().any())  # as older xarray's reductions leave it
    return is_unweighted or (has_new_type and (lost or is_bare))


def _is_rescaled(fields: Mapping[str, xr.DataArray]) -> bool:
    """As by `result / 1000`. Then 2τ·n_eff/n is that factor, and n is a whole multiple of it."""
    if not {"n", "n_eff", "tau"} <= fields.keys():
        return False
    count = (fields["n"] ** 2 / (2 * fields["tau"] * fields["n_eff"])).values
    count = count[np.isfinite(count)]
    return bool(count.size) and np.allclose(count, count.round(), rtol=1e-12, atol=0)
