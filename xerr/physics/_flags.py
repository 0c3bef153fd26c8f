"""Flags for trouble that only the physics knows of, beside the estimators' own."""

from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.testing.flags import Flag


class Trouble(IntFlag):
    """Stored results depend on these values."""

    outside_range = 64
    peak_at_edge = 128
    no_crossing = 256
    fits_failed = 512
    poor_fit = 1024
    flat_peak = 2048


def flag_attrs() -> dict[str, Any]:
    return {
        "flag_masks": np.array([*Flag, *Trouble], np.uint16),
        "flag_meanings": " ".join([*Flag.__members__, *Trouble.__members__]),
    }


def add_flags(result: xr.Dataset, name: str, bits: Any) -> None:
    old = result[f"{name}_flags"].variable
    new = (old.astype(np.uint16) | getattr(bits, "variable", bits)).astype(np.uint16)
    new.attrs = old.attrs | flag_attrs()
    result[f"{name}_flags"] = new


def where(condition: Any, trouble: Trouble) -> Any:
    return condition * np.uint16(trouble)
