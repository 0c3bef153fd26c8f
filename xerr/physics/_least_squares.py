"""Weighted fits in the size L, of many replicates at once.

`y` has the axes (replicate, size). A point without a positive, finite error is left out. A
replicate that cannot be fitted gives NaN.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from xerr._kernels.arrays import Bools, Floats

_EXPONENTS = -np.geomspace(0.05, 8, 41)  # where a free exponent is sought
_GOLDEN_STEPS = 40
POOR = 0.01  # a p-value below this sets the flag


class Fit(NamedTuple):
    parameters: dict[str, Floats]
    chi2: Floats
    dof: int

    def quality(self) -> dict[str, float]:
        """That of the first replicate."""
        chi2, dof = self.chi2[0], self.dof
        return {
            "chi2": chi2,
            "dof": dof,
            "chi2_per_dof": chi2 / dof if dof > 0 else np.nan,
            "p_value": chdtrc(dof, chi2) if dof > 0 else np.nan,
        }


def power_law(size: Floats, y: Floats, error: Floats, omega: float | None) -> Fit:
    """ln y = ln amplitude + exponent · ln L + correction · L^−ω, given the errors of ln y."""
    columns = [np.ones_like(size), np.log(size), *([size**-omega] if omega else [])]
    values, chi2, dof = _linear(columns, np.log(y), error)
    parameters = {"amplitude": np.exp(values[0]), "exponent": values[1]}
    return Fit(parameters | ({"correction": values[2]} if omega else {}), chi2, dof)


def shift(
    size: Floats, y: Floats, error: Floats, exponent: Floats | float | None, omega: float | None
) -> Fit:
    """y = limit − amplitude · L^exponent · (1 + correction · L^−ω). None frees the exponent."""
    if exponent is None:
        enough = _used(error).sum() >= 3 + bool(omega)
        best = _best_exponent(size, y, error, omega) if enough else np.nan
        fit = shift(size, y, error, best, omega)
        return fit._replace(dof=max(fit.dof - 1, 0))
    power = size ** np.asarray(exponent)[..., None]
    columns = [np.ones_like(power), -power, *([-power * size**-omega] if omega else [])]
    values, chi2, dof = _linear(columns, y, error)
    parameters = {"limit": values[0], "amplitude": values[1], "exponent": exponent + 0 * values[0]}
    if omega:
        parameters["correction"] = values[2] / values[1]
    return Fit(parameters, chi2, dof)


def _best_exponent(size: Floats, y: Floats, error: Floats, omega: float | None) -> Floats:
    """A scan and then a golden section. A least χ² at an end of the scan is a failure."""
    scan = np.stack([shift(size, y, error, x, omega).chi2 for x in _EXPONENTS])
    best = scan.argmin(0)
    inner = np.clip(best, 1, _EXPONENTS.size - 2)
    a, b = _EXPONENTS[inner - 1], _EXPONENTS[inner + 1]
    for _ in range(_GOLDEN_STEPS):
        step = (b - a) * (np.sqrt(5) - 1) / 2
        near_a, near_b = (shift(size, y, error, x, omega).chi2 for x in (b - step, a + step))
        a, b = np.where(near_a < near_b, (a, a + step), (b - step, b))
    return np.where(best == inner, (a + b) / 2, np.nan)


def _used(error: Floats) -> Bools:
    return np.isfinite(error) & (error > 0)


def _linear(columns: list[Floats], y: Floats, error: Floats) -> tuple[Floats, Floats, int]:
    """The coefficients (column, replicate), χ² and its degrees of freedom."""
    used = _used(error)
    dof = int(used.sum()) - len(columns)
    if dof < 0:
        return np.full((len(columns), len(y)), np.nan), np.full(len(y), np.nan), 0
    design = np.stack(columns, axis=-1)[..., used, :] / error[used, None]
    scale = np.linalg.norm(design, axis=-2, keepdims=True)
    design = design / scale
    target = (y[:, used] / error[used])[..., None]
    values = np.linalg.pinv(np.nan_to_num(design)) @ target
    chi2 = ((target - design @ values) ** 2).sum((-2, -1))
    return np.where(np.isfinite(chi2), (values[..., 0] / scale[..., 0, :]).T, np.nan), chi2, dof
