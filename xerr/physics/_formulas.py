"""The observables as functions of averages, whether those are plain or reweighted.

Variances come from deviations, `de` = e − e0 and `da` = |m| − |m0|, about values that the
series take. Raw moments would cancel when the fluctuations are small beside the mean.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.arrays import SampleArrays, elementwise
from xerr._chunked.pilot import Look
from xerr._kernels.arrays import Floats

Means = Mapping[Any, Any]  # the averages and the constants, as arrays that broadcast

_LOST = 1e-11  # a variance this far below its second moment has under five digits left

# What is averaged, from m0, the magnetization and the structure factor.
MAGNETIC: dict[str, Callable[..., Floats]] = {
    "da": lambda m0, m, *_: abs(m) - abs(m0),
    "da2": lambda m0, m, *_: (abs(m) - abs(m0)) ** 2,
    "m4": lambda m0, m, *_: (m**2) ** 2,
    "flipped": lambda m0, m, *_: abs(m) * ((m < 0) != (m0 < 0)),
    "s": lambda m0, m, *more: more[0],
}


def early(samples: Any) -> Any:
    """The e0 or m0 of each run: its first sample, which is the same for any chunking."""
    first = samples[..., :1, :1]
    return elementwise(_finite_or, first, Look(SampleArrays(samples)).typical()[0])


def _finite_or(first: Floats, typical: Floats) -> Floats:
    return np.where(np.isfinite(first), first, typical)


def _variance(first: Any, second: Any) -> Any:
    variance = second - first**2
    return xr.where(variance >= _LOST * second, variance, np.nan)


def _abs_m(a: Means) -> Any:
    return abs(a["m0"]) + a["da"]


def _m2(a: Means) -> Any:
    return a["da2"] + abs(a["m0"]) * (2 * a["da"] + abs(a["m0"]))


def _var_e(a: Means) -> Any:
    return _variance(a["de"], a["de2"])


def _var_abs_m(a: Means) -> Any:
    return _variance(a["da"], a["da2"])


def _var_m(a: Means) -> Any:
    # ⟨|m|⟩² − ⟨m⟩² is four times the product of the positive and the negative part of ⟨m⟩.
    return _var_abs_m(a) + 4 * a["flipped"] * (_abs_m(a) - a["flipped"])


def _correlation(a: Means) -> Any:
    return (a["de_da"] - a["de"] * a["da"]) / np.sqrt(_var_e(a) * _var_abs_m(a))


def _correlation_length(a: Means) -> Any:
    return np.sqrt(a["n_sites"] * _m2(a) / a["s"] - 1) / (2 * np.sin(np.pi / a["length"]))


FORMULAS: dict[str, Callable[[Means], Any]] = {
    "energy": lambda a: a["e0"] + a["de"],
    "magnetization": _abs_m,
    "m_rms": lambda a: np.sqrt(_m2(a)),
    "specific_heat": lambda a: a["n_sites"] * a["beta"] ** 2 * _var_e(a),
    "susceptibility": lambda a: a["n_sites"] * a["beta"] * _var_abs_m(a),
    "susceptibility_signed": lambda a: a["n_sites"] * a["beta"] * _var_m(a),
    "binder": lambda a: 1 - a["m4"] / (3 * _m2(a) ** 2),
    "energy_magnetization_correlation": _correlation,
    "correlation_length": _correlation_length,
    "xi_over_L": lambda a: _correlation_length(a) / a["length"],
}


def available(has_structure_factor: bool) -> tuple[list[str], list[str]]:
    """The observables, and the magnetic series that they need."""
    if has_structure_factor:
        return list(FORMULAS), list(MAGNETIC)
    return list(FORMULAS)[:-2], list(MAGNETIC)[:-1]
