"""The exact energy and specific heat of the finite square lattice.

Kaufman's partition function (1949), with K = 1/T, is

    Z = ½ (2 sinh 2K)^(N/2) Σ Π 2 f(L γₗ / 2),

where the sum is over f = cosh, sinh and over the products of odd and of even l < 2L, and

    cosh γₗ = cosh 2K coth 2K − cos(πl/L),    γ₀ = 2K + ln tanh K.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xerr.ising._settings import ATTRS, check_sizes, check_temperatures

CRITICAL_TEMPERATURE = 2 / math.log(1 + math.sqrt(2))
"""The critical temperature of the infinite square lattice, in units of J/k_B."""

_MAX_L = 2**20
# Beyond these, Kaufman's form cancels its leading digits, and the first term of the low- or
# high-temperature series is the more accurate.
_COLD, _HOT = 0.3, 1e4


def exact(L: ArrayLike, temperature: ArrayLike) -> xr.Dataset:
    """The exact energy and specific heat per spin of the periodic L × L lattice.

    Parameters
    ----------
    L : int, list of int or xarray.DataArray
        Linear sizes, from 2.
    temperature : float, list of float or xarray.DataArray
        Temperatures, in units of J/k_B.

    Returns
    -------
    xarray.Dataset
        ``e`` and ``specific_heat``, which is N var(e) / T². Numbers and lists become the dims
        ``L`` and ``temperature``, as in `simulate`. A DataArray keeps its own dims, so
        ``exact(ds.L, ds.temperature)`` aligns with ``ds`` after any selection.

    Examples
    --------
    >>> from xerr import ising
    >>> truth = ising.exact([16, 64], ising.CRITICAL_TEMPERATURE)
    >>> truth.e.values.round(8)
    array([[-1.45306485],
           [-1.42393839]])
    """
    sizes = _labelled("L", L, check_sizes(L))
    temperatures = _labelled("temperature", temperature, check_temperatures(temperature))
    if (sizes > _MAX_L).any():
        raise ValueError(f"L={int(sizes.max())} is beyond the limit of {_MAX_L:,}")
    solve = np.vectorize(_solve, otypes=[float, float])
    e, heat = xr.apply_ufunc(solve, sizes, temperatures, output_core_dims=[[], []], keep_attrs=True)
    e.attrs, heat.attrs = ATTRS["e"], ATTRS["specific_heat"]
    return xr.Dataset({"e": e, "specific_heat": heat}, attrs={"ndim": 2})


def _labelled(name: str, given: ArrayLike, values: NDArray[Any]) -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        return xr.DataArray(values, given.coords, given.dims)
    if values.ndim > 1:
        raise ValueError(f"{name} must be one number or a flat list, but has shape {values.shape}")
    return xr.DataArray(values.ravel(), {name: (name, values.ravel(), ATTRS[name])}, [name])


def _solve(L: int, temperature: float) -> tuple[float, float]:
    L, temperature = int(L), float(temperature)
    K = 1 / temperature
    if temperature < _COLD:
        # Single flipped spins, and at L = 2 flipped rows, which cost the same.
        excited = (1.5 if L == 2 else 1) * math.exp(-8 * K)
        return -2 + 8 * excited, (64 * K * K * excited if excited else 0.0)
    if temperature > _HOT:
        # At L = 2 each pair is bonded twice; at L = 3 three bonds close a loop.
        pairs, triangles = (4 if L == 2 else 2), (2 if L == 3 else 0)
        return -pairs * K - triangles * K * K, pairs * K * K + 2 * triangles * K**3
    slope, curvature = _log_z_derivatives(L, K)
    return -slope / L**2, K * K * curvature / L**2


def _log_z_derivatives(L: int, K: float) -> tuple[float, float]:
    """The first and second derivative of ln Z with respect to K."""
    s, c = math.sinh(2 * K), math.cosh(2 * K)

    # x = Lγ/2 and its derivatives, for l > 0. Writing cosh γ − 1 as a sum of squares keeps the
    # small γ near Tc accurate.
    excess = (s - 1) ** 2 / s + 2 * np.sin(np.pi * np.arange(1, 2 * L) / (2 * L)) ** 2
    sinh = np.sqrt(excess * (excess + 2))
    rate = 2 * c * (1 - s**-2) / sinh
    bend = (4 * s * (1 - s**-2) + 8 * c * c / s**3 - (1 + excess) * rate**2) / sinh
    x, dx, ddx = L / 2 * np.array([np.log1p(excess + sinh), rate, bend])
    x0, dx0, ddx0 = L / 2 * np.array([2 * K + math.log(math.tanh(K)), 2 + 2 / s, -4 * c / s**2])

    # Each product is exp(log) times a factor, which is 1 unless it holds l = 0. That factor
    # stays out of the logarithm because sinh(x0) changes sign at Tc.
    terms = []
    for sign in (1, -1):
        decay = sign * np.exp(-2 * x)
        ratio = (1 - decay) / (1 + decay)
        logs = np.array([x + np.log1p(decay), ratio * dx, ratio * ddx + (1 - ratio**2) * dx**2])
        terms.append([*logs[:, 0::2].sum(axis=1), 1, 0, 0])
        rising, falling = math.exp(x0 - abs(x0)), sign * math.exp(-x0 - abs(x0))
        f, df = rising + falling, rising - falling
        even = logs[:, 1::2].sum(axis=1)
        terms.append([even[0] + abs(x0), *even[1:], f, df * dx0, df * ddx0 + f * dx0**2])
    log, dlog, ddlog, factor, dfactor, ddfactor = np.array(terms).T

    weight = np.exp(log - log.max())
    weight /= weight @ factor
    slope = weight @ (dlog * factor + dfactor)
    shift = dlog - slope  # centred, or terms of order N² would cancel
    curvature = weight @ ((ddlog + shift**2) * factor + 2 * shift * dfactor + ddfactor)
    return slope + L**2 * c / s, curvature - 2 * L**2 / s**2
