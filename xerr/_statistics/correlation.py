"""The covariance and the correlation of two series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields
from xerr._chunked.pilot import Look
from xerr._engine.attributes import of_product
from xerr._engine.evaluation import Evaluation
from xerr._engine.public import analysis
from xerr._engine.report import Estimates, Report
from xerr._engine.run import run
from xerr._engine.statistic import Slopes, Statistic
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.summary import Summary
from xerr._methods.choice import chosen
from xerr._options.options import Dims, Options, WithMethod
from xerr._samples.decoding import without_units
from xerr._samples.labels import partners_of
from xerr._samples.prepare import Data, Source


@dataclass(frozen=True, eq=False)
class Covariance(Statistic):
    name: ClassVar = "cov"
    names_result: ClassVar = True
    other_units: str | None = None

    def pilot(self, look: Look) -> Sequence[Any]:
        return look.typical()

    def features(self, *arrays: Floats) -> list[Floats]:
        a, b, typical_a, typical_b = arrays
        a, b = a - typical_a, b - typical_b
        return [a, b, a * b]

    def finalize(self, means: Any, centre: Any) -> Any:
        a, b, ab = means
        return ab - a * b

    def watched(self, centre: Floats) -> list[Slopes]:
        return [[1], [0, 1]]  # a trend in both makes a correlation out of nothing

    def units(self, units: str | None) -> str | None:
        return of_product(units, self.other_units)


class Correlation(Covariance):
    name, bounds = "corr", (-1, 1)

    def features(self, *arrays: Floats) -> list[Floats]:
        a, b, ab = super().features(*arrays)
        return [a, b, ab, a * a, b * b]

    def finalize(self, means: Any, centre: Any) -> Any:
        a, b, ab, aa, bb = means
        r = (ab - a * b) / np.sqrt(aa - a * a) / np.sqrt(bb - b * b)
        return r - (r.real - np.clip(r.real, -1, 1))  # rounding must not take it beyond ±1

    def units(self, units: str | None) -> str | None:
        return "1" if units and self.other_units else None

    @property
    def needs_replicates(self) -> bool:
        return False

    def evaluate(self, report: Report, summary: Summary) -> Evaluation:
        return (Evaluation if report.n_replicates else _ByFisher)(self, report, summary)


class _ByFisher(Evaluation):
    """Without replicates, the interval is that of Fisher's z = artanh r, which is nearly linear."""

    def fields(self, found: Estimates) -> Fields:
        fields = self.report(replace(found, bounds=(-np.inf, np.inf)))
        r, error = fields[""], fields["error"]
        slope = np.where((abs(r) == 1) | (error == 0), np.inf, 1 - r**2)  # of r by z
        for end in "low", "high":
            moved = np.tanh((fields[end] - r) / slope)
            fields[end] = (r + moved) / (1 + r * moved)  # tanh of a sum
        return fields | {"bias": -r * error**2 / (2 * slope)}


@analysis
def corr(
    a: Data, b: xr.DataArray | Hashable, dim: Dims = "time", **options: Unpack[WithMethod]
) -> xr.Dataset:
    """Pearson's correlation of two series, with an error that allows for autocorrelation.

    The value is that of `xarray.corr`. Times at which either series is NaN are left out.

    Parameters
    ----------
    a : DataArray, Dataset, DataTree, array, Series or DataFrame
        The samples, in memory or chunked in any way.
    b : DataArray, array or str
        The other series, or the name of a variable of `a`. The two broadcast, so one may be an
        index and the other a field. As in xarray, only the labels that both have are used.
    of_means : callable, optional
        A function of the correlations, such as the difference between two seasons.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap`, for ``corr``. The interval lies inside [−1, 1]. If `a` has
        several variables, each one's correlation with `b` keeps that variable's name.

    Examples
    --------
    Moving sums of four have fewer effective samples, so the error is above 1/√n = 0.01:

    >>> import numpy as np, xerr
    >>> noise = np.random.default_rng(0).normal(size=(2, 10_003))
    >>> a, b = (np.convolve(row, np.ones(4), "valid") for row in noise)
    >>> print(f"{xerr.corr(a, b, rng=1).corr_error:.3f}")
    0.017
    """
    return _run(Correlation, a, b, dim, options)


@analysis
def cov(
    a: Data, b: xr.DataArray | Hashable, dim: Dims = "time", **options: Unpack[WithMethod]
) -> xr.Dataset:
    """The covariance of two series, such as a Reynolds stress or an eddy flux, with its error.

    The value is that of `xarray.cov` with ``ddof=0``. For the covariance between the *estimates*
    of several means, use `covariance`.

    Parameters
    ----------
    a : DataArray, Dataset, DataTree, array, Series or DataFrame
        The samples, in memory or chunked in any way.
    b : DataArray, array or str
        The other series, as in `corr`.
    of_means : callable, optional
        A function of the covariances, such as their integral across a channel.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap`, for ``cov``. If `a` has several variables, each one's
        covariance with `b` keeps that variable's name.

    Examples
    --------
    >>> import numpy as np, xerr
    >>> u, noise = np.random.default_rng(0).normal(size=(2, 40_000))
    >>> result = xerr.cov(u, noise - 0.5 * u, rng=1)
    >>> print(f"{result.cov:.1f} +- {result.cov_error:.3f}")
    -0.5 +- 0.006
    """
    return _run(Covariance, a, b, dim, options)


def _run(
    kind: type[Covariance], a: Data, b: Any, dim: Dims, given: Mapping[str, Any]
) -> xr.Dataset:
    if isinstance(b, xr.Dataset | Mapping):
        raise TypeError("b must be one series: a DataArray, or the name of a variable.")
    a, partners = partners_of(a, "b", b, dim)
    (other,) = partners.values()
    statistic = kind(without_units(other.variable)[0].attrs.get("units"))
    return run(Source(a, dim, partners), statistic, chosen(given), Options.of(given))
