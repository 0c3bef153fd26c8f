"""How the error and the block length change as a series grows."""

from typing import Unpack

import numpy as np
import xarray as xr

from xerr._diagnostics.block_length import optimal_length
from xerr._diagnostics.survey import OfDiagnostics, Survey, with_lags
from xerr._engine.public import analysis
from xerr._engine.run import estimate
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.series import for_all
from xerr._kernels.testing.flags import Flag
from xerr._methods.method import Method
from xerr._options.options import Dims, StatisticLike
from xerr._samples.prepare import Data

_N_PREFIXES = 6
_SHORTEST = 16


@analysis
def convergence(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    **options: Unpack[OfDiagnostics],
) -> xr.Dataset:
    """The standard error and the block length for the first 1/32, 1/16, … of the samples.

    In a converged run the error falls as n^(−1/2), and the block length grows as n^(1/3).

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``, along ``n_samples``: the mean ``m``, its calibrated error
        ``m_error``, ``m_block_length``, and ``m_n``, the samples used. ``m_error_exponent`` and
        ``m_block_length_exponent`` are the fitted powers of n.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> print(f"{xerr.convergence(x).x_error_exponent:.1f}")
    -0.5
    """
    survey = Survey(obj, dim, statistic, options)
    lengths = [survey.n >> k for k in reversed(range(_N_PREFIXES)) if survey.n >> k >= _SHORTEST]
    if len(lengths) < 2:
        raise ValueError(
            f"convergence needs {2 * _SHORTEST} samples or more; there are {survey.n}."
        )
    prefixes, suffixes = [], ("", "error", "block_length", "n")
    for n in lengths:
        prefixes.append(
            survey.run(_on_prefix, with_lags(n), suffixes, harmless=Flag.gaps | Flag.constant)
        )
        if survey.is_derived:  # the statistic itself, and not its tangent at the full length
            outputs = estimate(survey.given.head(n), survey.statistic, Method()).outputs
            for name, (fields, _) in outputs.items():
                prefixes[-1][name] |= {suffix: fields[suffix] for suffix in ("", "error")}
    found = {}
    for name in prefixes[0]:
        own = found[name] = {
            suffix: xr.Variable.concat(
                [prefix[name][suffix] for prefix in prefixes], "n_samples"
            ).transpose(..., "n_samples")
            for suffix in suffixes
        }
        own |= {
            f"{key}_exponent": _exponent(own["n"], own[key]) for key in ("error", "block_length")
        }
    return survey.result(found, "mean", {"method": "convergence"}, {"n_samples": lengths})


def _on_prefix(pooled: Pooled) -> tuple[Floats, ...]:
    error = for_all(lambda series: series.error, pooled.series(), np.zeros(pooled.n.size))
    return pooled.mean, error * pooled.unit, *optimal_length(pooled), pooled.n


def _exponent(n: xr.Variable, y: xr.Variable) -> xr.Variable:
    dims = [["n_samples"]] * 2
    options = {"allow_rechunk": True}
    return xr.apply_ufunc(
        _slope,
        n,
        y,
        input_core_dims=dims,
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs=options,
    )


def _slope(n: Floats, y: Floats) -> Floats:
    """Of log y against log n. Prefixes count by their lengths, as their precision does."""
    usable = y > 0
    weights, x, y = (
        np.where(usable, n, 0),
        np.log(np.where(usable, n, 1)),
        np.log(np.where(usable, y, 1)),
    )
    with np.errstate(all="ignore"):
        x = x - (weights * x).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
        spread = (weights * x * x).sum(-1)
        return np.where(spread > 1e-9, (weights * x * y).sum(-1) / spread, np.nan)
