"""The estimators: each gives a statistic of the user's choice to one of the methods."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, Unpack

import xarray as xr

from xerr._engine.public import analysis
from xerr._engine.run import run
from xerr._methods import block_bootstrap, stationary_bootstrap
from xerr._methods import blocking as blocking_method
from xerr._methods import jackknife as jackknife_method
from xerr._methods.gamma import Gamma
from xerr._methods.method import Method
from xerr._methods.runs import Runs
from xerr._options import checks
from xerr._options.options import (
    Attrs,
    Binning,
    By,
    Derived,
    Dims,
    Discard,
    Gaps,
    Level,
    Options,
    Shared,
    Slowest,
    StatisticLike,
    Weights,
)
from xerr._samples.prepare import Data, Source
from xerr._statistics.named import named


class OfRuns(Derived, Weights, Discard, By, Slowest, Gaps, Level, Binning, Attrs):
    """All but `chain_dim`, which has no default there."""


def _run(
    obj: Data, dim: Dims, statistic: StatisticLike, method: Method, given: Mapping[str, Any]
) -> xr.Dataset:
    options = Options.of(given)
    return run(Source(obj, dim), named(statistic, options), method, options)


@analysis
def sbootstrap(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    n_resamples: int = 1000,
    block_length: float | Literal["auto"] = "auto",
    interval: str = "calibrated",
    rng: checks.Rng = None,
    keep_replicates: bool = False,
    **options: Unpack[Shared],
) -> xr.Dataset:
    """Error bars for correlated series, from a calibrated stationary bootstrap.

    By default, the standard error comes from a fit to the power spectrum of the series, and for a
    mean it equals that of `gamma`. The stationary bootstrap of Politis and Romano (1994) supplies
    the bias, and refines the confidence interval. For the bootstrap as it was published, pass
    ``interval="percentile"``. Its intervals are too narrow on short series.

    Parameters
    ----------
    block_length : float or "auto", default "auto"
        The mean block length 1/p, in samples. "auto" follows Politis and White (2004). If you give
        a number, the error comes from blocks of that length, and is too small if they are short.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: the estimate ``m``, its standard error ``m_error``, the confidence
        interval ``m_low`` to ``m_high``, ``m_tau``, ``m_n``, ``m_n_eff`` and ``m_flags``. There are
        also ``m_bias`` and ``m_block_length``. The result is lazy if `obj` is chunked.

    Examples
    --------
    The mean of these moving sums has the standard error 4/√40000 = 0.02:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.sbootstrap(x, "time", rng=1)
    >>> print(f"{result.x_error:.2f}, tau = {result.x_tau:.0f}")
    0.02, tau = 2
    """
    method = stationary_bootstrap.configured(
        n_resamples, block_length, interval, rng, keep_replicates
    )
    return _run(obj, dim, statistic, method, options)


@analysis
def bootstrap(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    scheme: str = "blocks",
    n_resamples: int = 1000,
    block_length: int | Literal["auto"] = "auto",
    interval: str = "calibrated",
    rng: checks.Rng = None,
    keep_replicates: bool = False,
    **options: Unpack[Shared],
) -> xr.Dataset:
    """Error bars from a block bootstrap with a fixed block length.

    As in `sbootstrap`, the default standard error comes from a fit to the power spectrum. For the
    textbook bootstrap, pass ``interval="percentile"``.

    Parameters
    ----------
    scheme : str, default "blocks"
        "blocks" draws disjoint blocks, "moving" blocks that start anywhere, and "circular" also
        those that wrap round. "subsampling" takes a single block and scales its deviation.
        "iid" draws single samples, which is right only for uncorrelated data.
    block_length : int or "auto", default "auto"
        The block length in samples. "auto" follows Politis and White (2004). If you give a number,
        the error comes from blocks of that length, and is too small if they are short.

    Returns
    -------
    Dataset or DataTree
        The same variables as `sbootstrap` returns.

    Examples
    --------
    The mean of these moving sums has the standard error 4/√40000 = 0.02:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.bootstrap(x, scheme="circular", block_length=100, rng=1)
    >>> print(f"{result.x_error:.2f}")
    0.02
    """
    method = block_bootstrap.configured(
        scheme, n_resamples, block_length, interval, rng, keep_replicates
    )
    return _run(obj, dim, statistic, method, options)


@analysis
def jackknife(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    n_blocks: int | Literal["auto"] = "auto",
    bias_correction: bool = False,
    keep_replicates: bool = False,
    **options: Unpack[Shared],
) -> xr.Dataset:
    """Error bars and bias from the delete-one-block jackknife.

    The confidence interval uses Student's t distribution, since the blocks may be few.

    Parameters
    ----------
    n_blocks : int or "auto", default "auto"
        A number gives the textbook jackknife, and the number of samples gives the classical
        delete-one jackknife. "auto" makes the blocks long compared with the autocorrelation time.
        It takes the error from the linearised statistic, and corrects it for the correlation
        between neighbouring blocks.
    bias_correction : bool, default False
        Subtract the estimated bias from the estimate and its interval.
    keep_replicates : bool, default False
        Add ``m_replicates``, the sampling distribution: the delete-one values, spread out so that
        their standard deviation is the error, and their covariance that of the estimates. All
        series share their blocks, except along `independent` and `pointwise`.

    Returns
    -------
    Dataset or DataTree
        The same variables as `sbootstrap` returns.

    Examples
    --------
    A variance, as a function of two means:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> moments = xr.Dataset({"x": x, "x2": x**2})
    >>> result = xerr.jackknife(moments, of_means=lambda a: {"variance": a.x2 - a.x**2})
    >>> print(f"{result.variance:.1f} +- {result.variance_error:.2f}")
    4.0 +- 0.05
    """
    method = jackknife_method.configured(n_blocks, bias_correction, keep_replicates)
    return _run(obj, dim, statistic, method, options)


@analysis
def blocking(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    criterion: str = "auto",
    n_blocks: int | None = None,
    **options: Unpack[Shared],
) -> xr.Dataset:
    """Error bars from the blocking method of Flyvbjerg and Petersen (1989).

    The confidence interval uses Student's t distribution, since the blocks may be few.

    Parameters
    ----------
    criterion : str, default "auto"
        How the block length is chosen. "auto" makes the blocks long compared with the
        autocorrelation time, and corrects for the correlation between neighbouring blocks. The
        published rules read the error off `blocking_curve`: "jonsson" (2018), "lee" (2011, as in
        pyblock) and "plateau" (where the curve is flattest).
    n_blocks : int, optional
        Use the method of batch means instead, with this many blocks of equal length.

    Returns
    -------
    Dataset or DataTree
        The same variables as `sbootstrap` returns, except ``m_bias``.

    Examples
    --------
    The mean of these moving sums has the standard error 4/√40000 = 0.02:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> print(f"{xerr.blocking(x).x_error:.2f}")
    0.02
    """
    method = blocking_method.configured(criterion, n_blocks)
    return _run(obj, dim, statistic, method, options)


@analysis
def gamma(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    window: str | int = "auto",
    **options: Unpack[Shared],
) -> xr.Dataset:
    """Error bars from the integrated autocorrelation time: error² = 2τ·variance/n.

    This is known as the Γ method. The confidence interval uses Student's t distribution, since τ is
    itself an estimate.

    Parameters
    ----------
    window : str or int, default "auto"
        How far the autocorrelation function is summed. "auto" uses no window, and takes τ from a
        fit to the power spectrum, as `sbootstrap` does. The published windows are "wolff" (S = 2,
        as in pyerrors), "sokal" (6τ) and "geyer" (the initial monotone sequence). A number is the
        last lag, in samples.

    Returns
    -------
    Dataset or DataTree
        The same variables as `sbootstrap` returns, except ``m_bias`` and ``m_block_length``.

    Examples
    --------
    Moving sums of four samples have τ = 2:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.gamma(x, window="wolff")
    >>> print(f"{result.x_error:.2f}, tau = {result.x_tau:.0f}")
    0.02, tau = 2
    """
    return _run(obj, dim, statistic, Gamma(window=window), options)


@analysis
def runs(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    chain_dim: Hashable,
    **options: Unpack[OfRuns],
) -> xr.Dataset:
    """Error bars from the scatter between independent runs, with a Student's t interval.

    The estimate is the statistic of all runs together. Each run is weighted by its length.

    Parameters
    ----------
    chain_dim : str
        The dimension that holds the runs.

    Returns
    -------
    Dataset or DataTree
        The same variables as `sbootstrap` returns, except ``m_bias`` and ``m_block_length``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> samples = np.random.default_rng(0).normal(size=(25, 400))
    >>> x = xr.DataArray(samples, dims=("run", "time"), name="x")
    >>> print(f"{xerr.runs(x, chain_dim='run').x_error:.2f}")
    0.01
    """
    return _run(obj, dim, statistic, Runs(), {**options, "chain_dim": chain_dim})
