"""Arithmetic on whole results treats errors and counts as values. This is where that shows."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr


def refuse_arithmetic(name: Hashable, fields: Mapping[str, xr.DataArray]) -> None:
    """`fields` are those of one estimate, by suffix and computed."""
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
