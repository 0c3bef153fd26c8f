"""The observables as functions of averages, whether those are plain or reweighted.

Variances come from deviations, `de` = e − e0 and `da` = |m| − |m0|, about values that the
series take. Raw moments would cancel when the fluctuations are small beside the mean.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Floats
from xerr.physics._archive import Archive

Means = Mapping[Any, Any]  # the averages and the constants, as arrays that broadcast

_LOST = 1e-11  # a variance this far below its second moment has under five digits left


def typical(samples: xr.DataArray, archive: Archive, over: list[Any]) -> xr.DataArray:
    """An early value. It comes from the first chunk, so that no other has to wait in memory."""
    length = samples.chunksizes[archive.dim][0] if samples.chunks else None
    first = xr.apply_ufunc(
        _first_finite,
        samples.isel({archive.dim: slice(length)}),
        input_core_dims=[[archive.dim]],
        dask="parallelized",
        output_dtypes=[float],
    )
    first = first.max([dim for dim in over if dim != archive.dim], skipna=False)
    return first.where(first > -np.inf, 0.0)


def _first_finite(x: Floats) -> Floats:
    first = np.take_along_axis(x, np.isfinite(x).argmax(-1)[..., None], -1)[..., 0]
    return np.where(np.isfinite(first), first, -np.inf)


def magnetic_series(archive: Archive, m0: xr.DataArray) -> dict[str, xr.DataArray]:
    m = archive.m
    da = abs(m) - abs(m0)
    series = {"da": da, "da2": da**2, "m4": (m**2) ** 2, "flipped": abs(m) * ((m < 0) != (m0 < 0))}
    if archive.structure_factor is not None:
        series["s"] = archive.structure_factor
    return series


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
}


def available(archive: Archive) -> list[str]:
    recorded = archive.structure_factor is not None
    return [name for name in FORMULAS if recorded or name != "correlation_length"]
