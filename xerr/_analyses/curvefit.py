"""A least-squares fit to means."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xerr._analyses.fit.problem import Coords, Fit
from xerr._analyses.fit.task import QUALITY
from xerr._engine.health import ReliabilityWarning
from xerr._engine.public import analysis
from xerr._engine.result import Found, Output, result_of
from xerr._messages import warn
from xerr._options.options import (
    Dims,
    WithMethod,
)
from xerr._samples.prepare import Data

_LONG_NAMES = {
    "chi2": "weighted sum of the squared residuals",
    "dof": "degrees of freedom",
    "p_value": "probability of so large a chi2, if the model is right",
    "shrinkage": "shrinkage of the covariance matrix towards its diagonal",
}


@analysis
def curvefit(
    obj: Data,
    coords: Coords,
    func: Callable[..., Any],
    dim: Dims = "time",
    *,
    p0: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    correlated: bool = False,
    **options: Unpack[WithMethod],
) -> xr.Dataset:
    """A least-squares fit to the means of one variable, or to the one output of `of_means`.

    The errors allow for correlations in time and between the points, whatever the weights. Points
    that are NaN or have no error are left out, with the flag ``gaps``. A fit that fails is NaN,
    with the flag ``nonfinite``.

    Parameters
    ----------
    coords : str, DataArray or a sequence of them
        The abscissa. Each label of the dimensions that it lacks is fitted on its own.
    func : callable
        ``func(x, *parameters)`` on NumPy arrays. For several `coords`, x has a row for each.
    p0 : dict, optional
        First guesses by name: numbers, or DataArrays along the other dimensions. By default the
        defaults of `func`, or else 1 or a point within the bounds.
    bounds : dict, optional
        Pairs (low, high), given like `p0`. They clip the intervals, but not the errors.
    correlated : bool, default False
        Weight the fit by the inverse covariance matrix, not by 1/error². With fewer than about two
        effective samples per point, that matrix is regularised: ``shrinkage`` is then above
        zero, and the parameters are flagged ``too_short``.
    max_bins : int, "auto" or None, default "auto"
        Each chain is first summed into at most this many bins. "auto" is 64 for each point, but
        from 2048 to 16384, and 16384 with `independent`. Many series get fewer. None never bins.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap` for each parameter; ``chi2`` and its ``dof``; and ``p_value``,
        which is valid for uncorrelated fits too. The result is lazy if `obj` is chunked.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> t = np.arange(8)
    >>> samples = np.exp(-0.3 * t) + np.random.default_rng(0).normal(0, 0.1, (5000, 8))
    >>> c = xr.DataArray(samples, {"t": t}, ("time", "t"))
    >>> fit = xerr.curvefit(c, "t", lambda t, a, m: a * np.exp(-m * t), rng=1)
    >>> print(f"{fit.m:.2f} +- {fit.m_error:.3f}, {fit.dof:d} dof")
    0.30 +- 0.001, 6 dof
    """
    fit = Fit(obj, coords, func, dim, p0, bounds, correlated, options)
    found, method = fit.fields(), fit.task.report.method
    outputs: dict[Hashable, Output] = {}
    runs = [dim for dim in fit.samples.options.independent if dim in fit.others]
    for i, name in enumerate(fit.names):
        fields = {
            suffix: xr.Variable(
                (*fit.others, "replicate")[: v.ndim - 1], np.take(v, i, len(fit.others))
            )
            for suffix, v in found.items()
            if isinstance(suffix, str)
        }
        outputs[name] = Output(fields, {})
    for name in (name for name in QUALITY if correlated or name != "shrinkage"):
        own = xr.Variable(fit.others, found["fit", name])
        outputs[name] = Output({"": own}, {"long_name": _LONG_NAMES[name]})

    if not fit.samples.is_lazy and (count := np.count_nonzero(found["fit", "shrinkage"] > 0)):
        warn(
            f"There are too few samples for the covariance of {fit.task.x.shape[-1]} points, so it "
            f"was regularised in {count} of {found['fit', 'dof'].size} fits: see 'shrinkage'.",
            ReliabilityWarning,
        )
    rest = fit.groups.rest.drop_dims(fit.along, errors="ignore")
    parts = Found(
        outputs, rest.drop_vars(outputs.keys() & rest.data_vars), fit.samples.discarded, runs
    )
    return result_of(
        parts, fit.samples, method, statistic="mean", func=func, correlated=bool(correlated)
    )
