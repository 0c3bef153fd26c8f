"""How long a run must be for a given error."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtri, ndtri, stdtrit

from xerr._analyses.mean import Estimate
from xerr._engine.result import Output, assemble
from xerr._kernels.arrays import Floats

_FIELDS = ("error", "low", "high", "n", "n_eff", "flags")
_UNSEEN = (
    15  # the fit's doubt about slow modes and long memory seldom leaves fewer degrees of freedom
)
_UNMET = 2  # how much more the error may grow than shrink, once a run meets its rare events
_LEAN_NOISE = 6  # four times the variance that a bootstrap's draws give it, times their number
_DOFS = 2 ** np.arange(14, -0.1, -0.125)


def samples_needed(result: Any, *, error: Any = None, relative: Any = None) -> Any:
    """The total number of samples that each estimate needs to reach a target standard error.

    The number includes all chains, but not a discarded burn-in. For `of_means` and `combine`, it is
    the length of the shortest run, and all runs must grow by the same factor.

    Parameters
    ----------
    result : Dataset, DataTree or Estimate
        The result of an estimator.
    error : float or DataArray, optional
        The target standard error.
    relative : float or DataArray, optional
        The target as a fraction of the estimate, instead of `error`.

    Returns
    -------
    Dataset or DataTree
        For each estimate ``m``: the number as ``m``; the interval ``m_low`` to ``m_high``, at the
        result's confidence level, since the error is itself an estimate; and its ``m_flags``.

    Examples
    --------
    >>> import numpy as np, xerr
    >>> result = xerr.gamma(np.random.default_rng(0).normal(size=10_000))
    >>> print(f"{xerr.samples_needed(result, error=0.001).value:.0e}")
    1e+06
    """
    if (error is None) == (relative is None):
        raise TypeError("Give either error or relative.")
    wanted = relative if error is None else error
    if not isinstance(wanted, Real | xr.DataArray) or not np.all(np.asarray(wanted) > 0):
        raise ValueError(f"The target error must be above zero; got {wanted!r}.")
    if isinstance(result, xr.DataTree):
        needed = partial(samples_needed, error=error, relative=relative)
        return result.map_over_datasets(lambda node: needed(node) if _estimates(node) else node)
    result = result._result if isinstance(result, Estimate) else result
    if not isinstance(result, xr.Dataset) or not (names := _estimates(result)):
        raise ValueError("samples_needed takes an estimator's result, such as sbootstrap(data).")
    level, outputs = float(result.attrs.get("confidence_level", 0.6827)), {}
    rest, method = xr.Dataset(coords=result.coords), str(result.attrs.get("method"))
    is_fitted = method.endswith("bootstrap") or result.attrs.get("window") == "auto"
    n_resamples = float(result.attrs.get("n_resamples", np.inf))
    for name in names:
        fields = (result[f"{name}_{key}"] for key in _FIELDS[:-1])
        found = xr.apply_ufunc(
            partial(_needed, level, n_resamples, is_fitted, error is None),
            result[name],
            *fields,
            wanted,
            output_core_dims=[[]] * 3,
            dask="parallelized",
            output_dtypes=[float] * 3,
            keep_attrs=False,
        )
        own = dict(zip(("", "low", "high"), (array.variable for array in found), strict=True))
        own["flags"], rest = result[f"{name}_flags"].variable, rest.assign_coords(found[0].coords)
        outputs[name] = Output(
            own,
            {"long_name": f"samples needed for {result[name].attrs.get('long_name', name)}"},
        )
    settings = {"method": "samples_needed", "confidence_level": level}
    settings["relative" if error is None else "error"] = (
        wanted if isinstance(wanted, Real) else "a DataArray"
    )
    return assemble(rest, outputs, settings)


def _estimates(result: xr.Dataset) -> list[Any]:
    return [k for k in result.data_vars if all(f"{k}_{key}" in result for key in _FIELDS)]


@np.errstate(all="ignore")
def _needed(
    level: float, n_resamples: float, is_fitted: bool, is_relative: bool, *fields: Floats
) -> tuple[Floats, ...]:
    value, error, low, high, n, n_eff, wanted = fields
    needed = n * (error / (wanted * abs(value) if is_relative else wanted)) ** 2
    dof, tail = _dof((high - low) / (2 * error), n_eff, level, is_fitted), (1 + level) / 2
    down, up = (abs(np.log(dof / chdtri(dof, side))) for side in (1 - tail, tail))
    # The error of a skewed series is noisier, and too small in most runs. The interval leans by
    # about z²/6 errors for each unit of the mean's skewness.
    z, lean = ndtri(tail), (high + low - 2 * value) / (2 * error)
    skewness = 6 * np.sqrt(np.maximum(lean**2 - _LEAN_NOISE / n_resamples, 0)) / z**2
    down, up = np.hypot(down, z * skewness), np.hypot(up, _UNMET * z * skewness)
    if is_relative:  # the size of the estimate is uncertain too
        noise = z * error / abs(value)
        down, up = (
            np.hypot(down, 2 * np.log1p(noise)),
            np.hypot(up, 2 * np.log1p(-np.minimum(noise, 1))),
        )
    ends = (np.where(error == 0, 0, needed * np.exp(arm)) for arm in (0, -down, up))
    return tuple(np.maximum(np.ceil(end), 1) for end in ends)


def _dof(half_width: Floats, n_eff: Floats, level: float, is_fitted: bool) -> Floats:
    """How well the error is known, which an interval says by how far it is beyond a Gaussian's."""
    shown = np.interp(half_width, stdtrit(_DOFS, (1 + level) / 2), _DOFS)
    # The spectral fit scatters as with about n_eff/2.5, up to a limit that its coefficients set.
    # Its interval also allows for unseen modes, so that counts only if it is far wider.
    usual = 1 / (2.5 / n_eff + 1 / 2048)
    if is_fitted:
        return 1 / np.fmax(1 / usual, 1 / shown - 1 / _UNSEEN)
    return np.where(shown < _DOFS[0], shown, usual)
