"""Whether the estimates of a result differ from a null value."""

from collections.abc import Hashable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtr, stdtrit

from xerr._engine.arithmetic import refuse_arithmetic, refuse_average
from xerr._engine.result import estimates_in
from xerr._kernels.arrays import Bools, Floats
from xerr._samples.decoding import plain_numbers

_DOFS = 2 ** np.arange(20, -0.1, -1 / 16)


def significance(result: Any, null: Any = 0.0, *, alpha: float = 0.05, fdr: bool = True) -> Any:
    """Add a p-value to each estimate of a result, and say which are significant.

    The p-value is two-sided, and agrees with the result's intervals: it is below one minus their
    confidence level exactly where the interval leaves out `null`. At other levels it follows
    Student's distribution, with the degrees of freedom that the interval's width shows.

    Parameters
    ----------
    result : Dataset or DataTree
        The result of an estimator. For skewed statistics, make it with ``confidence_level=0.95``.
    null : float or DataArray, default 0
        The value to test against.
    alpha : float, default 0.05
        The level of the test.
    fdr : bool, default True
        Hold the false discovery rate over all points of each variable to `alpha`, by the rule of
        Benjamini and Hochberg (1995). Otherwise each point is tested on its own, and a share
        `alpha` of a map with no signal comes out significant.

    Returns
    -------
    Dataset or DataTree
        The result with ``m_p_value`` and the boolean ``m_significant`` for each estimate ``m``. The
        p-values are not adjusted. A point without an estimate is not significant, and is not
        counted among the tests. Flags stay as they are, so check those too.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=(1000, 4))
    >>> x = xr.DataArray(noise + [0, 0, 0.3, -1], dims=("time", "station"), name="x")
    >>> xerr.significance(xerr.gamma(x)).x_significant.values
    array([False, False,  True,  True])
    """
    if isinstance(alpha, bool) or not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must lie between 0 and 1, like 0.05; got {alpha!r}.")
    if not isinstance(null, Real | xr.DataArray):
        raise TypeError(f"null must be a number or a DataArray; got {null!r}.")
    if isinstance(result, xr.DataTree) and any(estimates_in(n.dataset) for n in result.subtree):
        test = partial(significance, null=null, alpha=alpha, fdr=fdr)
        return result.map_over_datasets(lambda node: test(node) if estimates_in(node) else node)
    if not isinstance(result, xr.Dataset) or not (names := estimates_in(result)):
        raise ValueError("significance takes an estimator's result, such as sbootstrap(data).")
    if "confidence_level" not in result.attrs:
        raise ValueError("This result has lost its attribute confidence_level. Put it back first.")

    found, result = result.copy(), plain_numbers(result)
    for name in names:
        fields = {
            key: result[f"{name}_{key}"]
            for key in ("error", "tau", "n", "n_eff", "flags")
            if f"{name}_{key}" in result
        }
        if result[name].chunks is None:
            refuse_arithmetic(name, fields, result)
        elif "flags" in fields:
            refuse_average(name, fields, result)
        p_value = _p_values(result, name, null)
        about = result[name].attrs.get("long_name", name)
        found[f"{name}_p_value"] = p_value.dims, p_value.data, {"long_name": f"p-value of {about}"}
        is_significant = _significant(p_value.data, float(alpha)) if fdr else p_value.data < alpha
        found[f"{name}_significant"] = (
            p_value.dims,
            is_significant,
            {"long_name": f"significance of {about}"},
        )
        beside = found[name].attrs.get("ancillary_variables", "").split()
        beside += [f"{name}_p_value", f"{name}_significant"]
        found[name].attrs["ancillary_variables"] = " ".join(dict.fromkeys(beside))
    given = "a DataArray" if isinstance(null, xr.DataArray) else float(null)
    return found.assign_attrs(null=given, alpha=float(alpha), fdr=int(bool(fdr)))


def _p_values(result: xr.Dataset, name: Hashable, null: Any) -> xr.DataArray:
    if foreign := [dim for dim in getattr(null, "dims", ()) if dim not in result[name].dims]:
        raise ValueError(f"null lies along {foreign[0]!r}, and {name!r} does not.")
    if hasattr(getattr(null, "data", None), "magnitude"):
        null = null.copy(data=null.data.m_as(result[name].attrs.get("units", "")))
    fields = (result[f"{name}_{key}"] for key in ("error", "low", "high"))
    task = partial(_p_value, float(result.attrs["confidence_level"]))
    return xr.apply_ufunc(
        task, result[name], *fields, null, dask="parallelized", output_dtypes=[float]
    )


@np.errstate(all="ignore")
def _p_value(level: float, value: Any, error: Any, low: Any, high: Any, null: Any) -> Floats:
    tail, distance = (1 + level) / 2, null - value
    shown = np.fmax((high - low) / (2 * error), ndtri(tail))
    dof = np.exp(np.interp(shown, stdtrit(_DOFS, tail), np.log(_DOFS)))
    # The arm of the interval that points to the null value is one quantile long.
    arm = np.maximum(np.where(distance > 0, high - value, value - low), 0)
    score = np.where(distance == 0, 0 * arm, abs(distance) / arm) * stdtrit(dof, tail)
    return 2 * stdtr(dof, -score)


def _significant(p_values: Any, alpha: float) -> Any:
    if isinstance(p_values, np.ndarray | np.generic):
        return _discoveries(alpha, np.asarray(p_values))
    whole = p_values.rechunk(-1, method="tasks")
    found = whole.map_blocks(partial(_discoveries, alpha), meta=np.empty((0,) * whole.ndim, bool))
    return found.rechunk(p_values.chunks, method="tasks")


def _discoveries(alpha: float, p_values: Floats) -> Bools:
    from scipy.stats import false_discovery_control  # slow to import

    found, is_tested = np.zeros(np.shape(p_values), bool), ~np.isnan(p_values)
    if is_tested.any():
        found[is_tested] = false_discovery_control(np.asarray(p_values)[is_tested]) <= alpha
    return found
