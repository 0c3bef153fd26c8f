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
    _refuse(name, signs)
    if "flags" not in fields:
        return
    refuse_average(name, fields, result)
    if "n" in fields and result is not None and _is_unweighted(result.attrs):
        misfit, is_whole = _misfit(fields), fields["n"].dtype.kind == "i"
        is_sum = misfit > 1.4  # it is 2 for series of equal length
        is_product = (abs(misfit - 0.5) < 1e-9) & is_whole
        _refuse(name, {"counts that are sums": is_sum, "counts that are products": is_product})


def _refuse(name: Hashable, signs: Mapping[str, Any]) -> None:
    for sign, where in signs.items():
        if np.any(where.values):
            raise ValueError(
                f"{name!r} has {sign}, so this comes from arithmetic on results, which gets their "
                "errors wrong. For separate simulations use xerr.combine, as in "
                "xerr.combine(lambda m: m['a'] - m['b'], {'a': a, 'b': b}); within one, of_means."
            )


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
    has_new_type = is_widened or flags.dtype.kind == "f"
    if _is_unweighted(attrs):
        is_suspect = lost or has_new_type
    else:
        is_bare = not (flags.attrs or flags.chunks or flags.isnull().any())  # as in older xarray
        is_suspect = has_new_type and (lost or is_bare)
    if not is_suspect or any(own.chunks for own in fields.values()):
        return False
    return bool((abs(_misfit(fields) - 1) > 1e-6).any())


def _is_unweighted(attrs: Mapping[Any, Any]) -> bool:
    """An average over several dimensions weighs each step, and a histogram has weights too."""
    is_plain = "," not in str(attrs.get("dim")) and attrs.get("statistic") != "histogram"
    return "xerr_version" in attrs and not _WEIGHING & {*attrs} and is_plain


def _misfit(fields: Mapping[str, xr.DataArray]) -> xr.Variable:
    """2τ·n_eff/n, which is 1 for one estimate without weights. NaN where that says nothing."""
    if not {"n", "n_eff", "tau"} <= fields.keys():
        return xr.Variable((), np.nan)
    n, n_eff, tau, flags = (fields[k].variable for k in ("n", "n_eff", "tau", "flags"))
    ratio = 2 * tau * n_eff / n
    # In `result / 1000` the ratio is that factor, and n a whole multiple of it. A product of two
    # results looks like `result / 2`, but its n stays an integer.
    count = np.ravel(n / ratio)
    count = count[np.isfinite(count)]
    is_rescaled = np.allclose(count, count.round(), rtol=1e-12, atol=0)
    is_rescaled &= n.dtype.kind == "f" or not (ratio < 1).any()
    # Dependent chains have a smaller n_eff, and flags that are no whole number may hide them.
    is_plain = (flags % 1 == 0) & (flags.fillna(0).astype(int) & int(Flag.chains_dependent) == 0)
    return ratio.where(is_plain & (not is_rescaled))
