"""Least squares along time, with errors that allow for autocorrelated residuals.

The pilot fits the coefficients. A coefficient's error is then that of the mean of each residual
times its lever on that coefficient, which holds even where the residuals' width changes.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._chunked.arrays import elementwise
from xerr._chunked.pilot import Look, Moments
from xerr._engine.public import analysis
from xerr._engine.run import run
from xerr._engine.statistic import Slopes, Statistic
from xerr._kernels.arrays import Floats
from xerr._kernels.least_squares import pseudo_inverse
from xerr._methods.choice import chosen
from xerr._options.options import Dims, Options, WithMethod
from xerr._samples.labels import partners_of
from xerr._samples.prepare import Data, Source
from xerr._statistics.cycle import Cycle, harmonics, phase_of


@dataclass(frozen=True, eq=False)
class Regression(Statistic):
    name: ClassVar = "regression"
    is_linear: ClassVar = True
    is_time_average: ClassVar = False
    watches_linear_part: ClassVar = False  # its width follows the lever, which is no fault
    predictors: tuple[str, ...]
    n_harmonics: int = 0  # sines and cosines of one more partner, the phase of a cycle

    @property
    def labels(self) -> Mapping[str, xr.Variable]:
        return {
            "predictor": xr.Variable("predictor", np.array([*self.predictors, "intercept"], object))
        }

    def pilot(self, look: Look) -> Sequence[Any]:
        return [look.moments(self._columns, self._fit)]

    def _columns(self, y: Floats, *partners: Floats) -> list[Floats]:
        return [y, *partners[: len(self.predictors)], *harmonics(partners[-1], self.n_harmonics)]

    def _fit(self, moments: Moments) -> dict[str, Floats]:
        """For each coefficient: the fitted line, and its lever as a line in the predictors."""
        n, mean, level, covariance, label = moments
        spread, size = covariance[..., 1:, 1:], mean.shape[-1] - 1
        inverse, rank = pseudo_inverse(spread)
        slopes = np.vecdot(inverse, covariance[..., None, 0, 1:])
        # Each coefficient is a sum of the slopes, and the intercept has the mean of y too.
        is_intercept = label == len(self.predictors)
        is_fitted = (np.diagonal(spread, 0, -2, -1) > 0) | (np.arange(size) < len(self.predictors))
        shares = np.where(
            is_intercept[..., None], -mean[..., 1:] * is_fitted, label[..., None] == np.arange(size)
        )
        lever = np.vecdot(inverse, shares[..., None, :])
        missed = abs(np.vecdot(spread, lever[..., None, :]) - shares)
        scale = np.vecdot(abs(spread), abs(lever[..., None, :]))
        is_known = (missed <= 1e-6 * scale).all(-1) & (n > rank + 1)

        own, common = (a[..., 0] - np.vecdot(slopes, a[..., 1:]) for a in (level, mean))
        # Residuals are smaller than the noise, as the fit has taken some of it.
        gain = np.where(is_known, np.sqrt((n - 1) / (n - 1 - rank)), np.nan)
        unexplained = covariance[..., 0, 0] - np.vecdot(slopes, covariance[..., 0, 1:])
        magnitude = (
            abs(mean[..., 0])
            + np.sqrt(covariance[..., 0, 0])
            + np.vecdot(abs(slopes), abs(mean[..., 1:]))
        )
        return {
            "value": is_intercept * mean[..., 0] + np.vecdot(shares, slopes),
            "line": _line(own, slopes),
            "lever": gain[..., None]
            * _line(is_intercept - np.vecdot(lever, level[..., 1:]), lever),
            "offset": is_intercept * (own - common),
            "rounding": np.where(
                unexplained <= 1e-12 * covariance[..., 0, 0], 1e-13 * magnitude, 0
            ),
        }

    def features(self, *arrays: Any) -> list[Floats]:
        (y, *columns), fit = self._columns(*arrays[:-1]), arrays[-1]
        residual = y - _along(fit["line"], columns)
        if fit["rounding"].any():  # an exact fit has no error
            residual = np.where(abs(residual) <= fit["rounding"], 0, residual)
        influence = residual * _along(fit["lever"], columns)
        return [residual, influence + fit["offset"] if fit["offset"].any() else influence]

    def centre(self, *pilot: Any) -> Any:
        return elementwise(itemgetter("value"), *pilot)

    def finalize(self, means: Any, centre: Any) -> Any:
        return centre + means[1]

    def watched(self, centre: Floats) -> list[Slopes]:
        return [[1]]


def _line(constant: Floats, slopes: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(constant, *np.moveaxis(slopes, -1, 0)), -1)


def _along(line: Floats, columns: list[Floats]) -> Floats:
    first = line[(slice(1),) * (line.ndim - 1)]
    if (line == first).all():  # as the levers of complete series are, which then cost nothing
        line = first
    constant, *slopes = np.moveaxis(line, -1, 0).copy()
    total, *others = (slope * own for slope, own in zip(slopes, columns, strict=True))
    total += constant
    return sum(others, total)


@analysis
def regress(
    obj: Data,
    on: xr.DataArray | xr.Dataset | Mapping[Hashable, Any] | Hashable,
    dim: Dims = "time",
    *,
    cycle: Cycle = None,
    **options: Unpack[WithMethod],
) -> xr.Dataset:
    """Least-squares coefficients along `dim`, with errors that allow for autocorrelation.

    The errors also allow for heteroscedasticity. Chains share their slopes, but each has its own
    offset, and the intercept is the mean of those. Chunked data are read twice.

    Parameters
    ----------
    on : DataArray, Dataset, mapping or str
        The predictors, or the name of a variable. They broadcast against `obj`. Times at which
        any of them is NaN are left out.
    cycle : "year", "day", duration or float, optional
        Also fit a periodic term of any smooth shape. A number is the period in the units of a
        coordinate that holds numbers.
    of_means : callable, optional
        A function of the coefficients, such as an amplitude from those of a sine and a cosine.

    Returns
    -------
    Dataset or DataTree
        The variables of `sbootstrap`, along ``predictor``: the predictors' names, and "intercept".
        A coefficient that the data do not determine is NaN. The flag ``drift`` says that the
        residuals change along the run.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> rng = np.random.default_rng(0)
    >>> index, noise = xr.DataArray(rng.normal(size=(2, 10_000)), dims=("i", "time"))
    >>> result = xerr.regress((3 + 2 * index + noise).rename("y"), {"index": index}, rng=1)
    >>> print(result.predictor.values, result.y.values.round(1), result.y_error.values.round(2))
    ['index' 'intercept'] [2. 3.] [0.01 0.01]
    """
    obj, partners = partners_of(obj, "on", on, dim)
    if "intercept" in partners:
        raise ValueError(
            "The intercept is always fitted. Leave it out of on, or rename that predictor."
        )
    names, (phase, n_harmonics) = tuple(partners), phase_of(obj, dim, cycle)
    source, statistic = Source(obj, dim, partners | phase), Regression(names, n_harmonics)
    return run(source, statistic, chosen(options), Options.of(options), on=names, cycle=cycle)
