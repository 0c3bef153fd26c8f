"""The everyday call: one series in, one number with its error out."""

import re
from dataclasses import dataclass, field
from typing import Any, Unpack

import xarray as xr

from xerr._engine.health import warn_if_unreliable
from xerr._engine.run import run
from xerr._kernels.testing.flags import Flag
from xerr._methods.choice import chosen
from xerr._notation import concise
from xerr._options.options import (
    Dims,
    Options,
    StatisticLike,
    WithMethod,
)
from xerr._options.signatures import with_shared
from xerr._samples.prepare import Source
from xerr._samples.stored_summary import MARK
from xerr._samples.unlabelled import taking_plain
from xerr._statistics.named import named


@dataclass(frozen=True)
class Estimate:
    """The result of `mean`. It prints as ``-0.057(45)``.

    In a format, a precision alone gives the digits of the error, as in ``f"{e:>12.1}"``. A format
    of floats, such as ``.3f``, gives ``-0.057 ± 0.045``.

    Attributes
    ----------
    value, error : float
        The estimate and its standard error.
    low, high : float
        The confidence interval.
    tau : float
        The integrated autocorrelation time, in samples.
    n_eff : float
        The effective number of samples.
    flags : tuple of str
        The names of the flags that are raised. It is empty if all is well.

    Examples
    --------
    >>> import xerr
    >>> e = xerr.Estimate(-0.0571, 0.0452, -0.102, -0.012, 9.6, 520.0, ())
    >>> f"{e}  {e:.1}  {e:.2f}"
    '-0.057(45)  -0.06(5)  -0.06 ± 0.05'
    """

    value: float
    error: float
    low: float
    high: float
    tau: float
    n_eff: float
    flags: tuple[str, ...]
    _result: Any = field(default=None, compare=False)

    def __format__(self, spec: str) -> str:
        if not (parts := re.fullmatch(r"(.?[<>^])?(\d*)(?:\.([1-9]\d*))?", spec)):
            return f"{self.value:{spec}} ± {self.error:{spec}}"
        align, width, digits = parts.groups("")
        return f"{concise(self.value, self.error, int(digits or 2)):{align or '>'}{width}}"

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"{self} [{', '.join(self.flags)}]" if self.flags else str(self)

    def __float__(self) -> float:
        return self.value


@taking_plain
@with_shared
def mean(
    samples: Any,
    dim: Dims | None = None,
    statistic: StatisticLike = "mean",
    **options: Unpack[WithMethod],
) -> Estimate:
    """The mean of one correlated series, with its error.

    Parameters
    ----------
    samples : list, array, Series or DataArray
        The samples, in time order. Chunked samples are computed immediately.
    dim : str or int, optional
        The sampling dimension. It is needed only if there are several dimensions.

    Returns
    -------
    Estimate

    Examples
    --------
    The mean of these moving sums has the standard error 4/√40000 = 0.02:

    >>> import numpy as np, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> e = xerr.mean(np.convolve(noise, np.ones(4), "valid"))
    >>> print(f"{e:.1}, tau = {e.tau:.0f}")
    0.01(2), tau = 2
    """
    if isinstance(samples, xr.DataTree):
        raise TypeError("mean takes one series. For a tree, use sbootstrap.")
    if dim is None:
        others = [name for name in samples.sizes if name != options["chain_dim"]]
        dim = others[0] if len(others) == 1 and MARK not in samples.attrs else "time"
    checked = Options.of(options)
    result = run(Source(samples, dim), named(statistic, checked), chosen(options), checked)
    names = [name for name in result.data_vars if f"{name}_flags" in result]
    if (count := sum(result[name].size for name in names)) != 1:
        raise ValueError(
            f"mean takes one series, but these are {count:,}. For many, use sbootstrap."
        )
    (name,), result = names, result.compute()
    warn_if_unreliable([result])
    numbers = (result[f"{name}_{key}"].item() for key in ("error", "low", "high", "tau", "n_eff"))
    flags = tuple(str(flag.name) for flag in Flag if result[f"{name}_flags"].item() & flag)
    return Estimate(result[name].item(), *numbers, flags, result)  # type: ignore[call-arg]
