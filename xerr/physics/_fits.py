"""Fits to the dependence of a result on the size."""

from collections.abc import Callable, Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Floats
from xerr._messages import listed
from xerr._options import checks
from xerr.physics import _least_squares
from xerr.physics._flags import FLAG_ATTRS, Trouble
from xerr.physics._least_squares import POOR, Fit

_N_DRAWS = 2000


def fit_power_law(
    result: xr.Dataset,
    name: str,
    *,
    size: Hashable = "L",
    min_size: float = 0,
    omega: float | None = None,
    rng: checks.Rng = 0,
) -> xr.Dataset:
    """Fit y = amplitude · L^exponent, by weighted least squares in ln y.

    Each replicate is fitted again, if `result` kept them. If not, the points are taken to be
    independent, and are drawn from Gaussians.

    Parameters
    ----------
    result : Dataset
        It holds `name` and its ``_error`` along the sizes, as `peaks` gives them.
    name : str
        The variable to fit. Points that are NaN are left out, but pass their flags on.
    size : str, default "L"
        The coordinate of the sizes.
    min_size : float, optional
        The smallest size to include.
    omega : float, optional
        Allow for a correction to scaling: the factor exp(correction · L^−ω).
    rng : int or numpy.random.Generator, default 0
        The seed of the draws.

    Returns
    -------
    Dataset
        ``amplitude``, ``exponent`` and any ``correction``, each with ``_error``, ``_low``,
        ``_high`` and ``_flags``; ``chi2``, ``dof``, ``chi2_per_dof`` and ``p_value``; ``n_failed``
        of ``n_resamples`` fits; and the points as ``data``. The flags are the points', and
        ``fits_failed``, and ``poor_fit`` if p < 0.01.

    Examples
    --------
    >>> import xarray as xr
    >>> from xerr import physics
    >>> L = xr.DataArray([8, 16, 32, 64], dims="L")
    >>> points = xr.Dataset({"chi": 0.1 * L**1.75, "chi_error": 0.001 * L**1.75}, {"L": L})
    >>> fit = physics.fit_power_law(points, "chi")
    >>> print(f"{fit.exponent:.3f} +- {fit.exponent_error:.3f}")
    1.750 +- 0.006
    """
    check_positive("omega", omega)
    points = _Points(result, name, size, min_size, 2 + bool(omega))
    if (points.y[points.used] <= 0).any():
        raise ValueError(f"A power law needs positive values, but {name!r} holds {points.y}.")
    return points.fit(
        lambda y: _least_squares.power_law(points.size, y, points.error / points.y, omega),
        rng,
        {"model": "power_law", "omega": omega or 0},
    )


def fit_shift(
    result: xr.Dataset,
    name: str,
    *,
    exponent: float | None = None,
    size: Hashable = "L",
    min_size: float = 0,
    omega: float | None = None,
    rng: checks.Rng = 0,
) -> xr.Dataset:
    """Fit y = limit − amplitude · L^exponent, such as βmax = βc − c L^x with x = −1/ν.

    Parameters
    ----------
    result, name, size, min_size, rng
        As in `fit_power_law`.
    exponent : float, optional
        Fix it at this negative value. A free one is sought from −8 to −0.05, and a fit that
        ends at either bound has failed.
    omega : float, optional
        Allow for a correction to scaling: the factor 1 + correction · L^−ω on the power.

    Returns
    -------
    Dataset
        What `fit_power_law` gives, and ``limit``.

    Examples
    --------
    >>> import xarray as xr
    >>> from xerr import physics
    >>> L = xr.DataArray([8, 16, 32, 64], dims="L")
    >>> points = xr.Dataset({"beta": 0.44 - 0.4 / L, "beta_error": 0.001 / L}, {"L": L})
    >>> fit = physics.fit_shift(points, "beta")
    >>> print(f"{fit.limit:.4f}, x = {fit.exponent:.2f}, {fit.n_failed:d} failed")
    0.4400, x = -1.00, 0 failed
    """
    check_positive("omega", omega)
    if exponent is not None and not (isinstance(exponent, Real) and -np.inf < exponent < 0):
        raise ValueError(f"exponent must be negative, like -1/ν, or None; got {exponent!r}.")
    points = _Points(result, name, size, min_size, 2 + bool(omega) + (exponent is None))
    return points.fit(
        lambda y: _least_squares.shift(points.size, y, points.error, exponent, omega),
        rng,
        {"model": "shift", "omega": omega or 0},
    )


def check_positive(name: str, value: Any) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < np.inf):
        raise ValueError(f"{name} must be a positive number or None; got {value!r}.")


def check_enough(size: Floats, min_size: float, n_parameters: int) -> None:
    if (n := np.unique(size[size >= min_size]).size) < n_parameters:
        raise ValueError(
            f"A fit of {n_parameters} parameters needs as many sizes, but {n} of {size.tolist()} "
            f"reach min_size={min_size}."
        )


class _Points:
    def __init__(
        self, result: xr.Dataset, name: str, size: Hashable, min_size: float, n_parameters: int
    ) -> None:
        if not isinstance(result, xr.Dataset):
            raise TypeError(f"result must be a Dataset, not a {type(result).__name__}.")
        if name not in result or f"{name}_error" not in result:
            known = [k for k in result if f"{k}_error" in result]
            raise ValueError(f"{name!r} has no error in this result. Choose from {listed(known)}.")
        if size not in result.variables or result[size].ndim != 1:
            raise ValueError(f"size={size!r} must name a coordinate with one dimension.")
        self.dim = result[size].dims[0]
        extra = [d for d in result[name].dims if d != self.dim]
        if self.dim not in result[name].dims or any(result.sizes[d] > 1 for d in extra):
            raise ValueError(
                f"{name!r} must vary along {self.dim!r} alone, but has {listed(result[name].dims)}."
                " Select one point of the others."
            )
        self.size = result[size].values.astype(float)
        if not (self.size > 0).all():
            raise ValueError(f"The sizes must be positive; got {self.size}.")
        check_enough(self.size, min_size, n_parameters)

        fields = {f"{name}{end}": f"data{end}" for end in ("", "_error", "_flags", "_replicates")}
        fields = {old: new for old, new in fields.items() if old in result}
        self.data = result[list(fields)].rename(fields).squeeze(extra).compute()
        self.data = self.data.assign_coords({size: result[size].variable})
        self.attrs = {"variable": name, "size": str(size), "min_size": min_size}
        self.level = result.attrs.get("confidence_level", 0.6827)
        self.y, error = self.data["data"].values, self.data["data_error"].values
        self.wanted = self.size >= min_size
        self.used = self.wanted & np.isfinite(self.y) & np.isfinite(error)
        if (error[self.used] <= 0).any():
            raise ValueError(
                f"The errors of {name!r} must be positive to weight the fit; got {error}."
            )
        self.error = np.where(self.used, error, np.nan)

    def replicates(self, rng: checks.Rng) -> Floats:
        if "data_replicates" in self.data:
            return self.data["data_replicates"].transpose("replicate", self.dim).values
        noise = np.random.default_rng(rng).standard_normal((_N_DRAWS, self.y.size))
        return self.y + self.error * (noise - noise.mean(0)) / noise.std(0)

    def fit(self, model: Callable[[Floats], Fit], rng: checks.Rng, attrs: dict) -> xr.Dataset:
        with np.errstate(all="ignore"):
            fit = model(np.vstack([self.y, self.replicates(rng)]))
        quality = fit.quality()
        succeeded = np.isfinite(fit.chi2[1:])
        flags = Trouble.fits_failed * (not np.isfinite(fit.chi2).all())
        flags |= Trouble.poor_fit * bool(quality["p_value"] < POOR)
        if "data_flags" in self.data:
            inherited = self.data["data_flags"].fillna(0).values.astype(np.uint16)
            flags |= int(np.bitwise_or.reduce(inherited[self.wanted]))

        variables: dict[str, Any] = {}
        for name, values in fit.parameters.items():
            error = low = high = np.nan
            if np.isfinite(values[0]) and succeeded.sum() > 1:
                replicates = values[1:][succeeded]
                error = (replicates - values[0]).std(ddof=1)
                low, high = np.quantile(replicates, [(1 - self.level) / 2, (1 + self.level) / 2])
            variables |= {
                name: values[0],
                f"{name}_error": error,
                f"{name}_low": low,
                f"{name}_high": high,
                f"{name}_flags": ((), np.uint16(flags), FLAG_ATTRS),
            }
        variables |= quality | {"n_failed": (~succeeded).sum(), "n_resamples": succeeded.size}
        points = self.data.drop_dims("replicate", errors="ignore").drop_attrs(deep=False)
        points["data"].attrs.pop("ancillary_variables", None)
        fitted = xr.Dataset(variables).assign(points.data_vars).assign(used=(self.dim, self.used))
        return fitted.assign_attrs(self.attrs | attrs | {"confidence_level": self.level})
