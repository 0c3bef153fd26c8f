"""What one task does: from the estimates at some labels to the parameters fitted to each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xerr._analyses.fit.minimum import Minimum, derivatives, minimum
from xerr._analyses.fit.weights import Weights, noise_of
from xerr._chunked.apply import Fields, Forms
from xerr._engine.of_means.joint_estimates import Joint
from xerr._engine.report import Estimates, Report
from xerr._kernels.arrays import Bools, Floats, power_of_two
from xerr._kernels.linear.covariance import calibrated_root
from xerr._kernels.linear.errors import add_up, scatter
from xerr._kernels.testing.flags import Flag
from xerr._methods.method import Replicates

QUALITY = {"chi2": float, "dof": np.int64, "p_value": float, "shrinkage": float}
DATA = ("", "error", "low", "high", "flags")


class Fitted(NamedTuple):
    """The outputs of one fit, or of many along a first axis."""

    value: Floats
    slopes: Floats  # by the data
    shifts: Floats
    inflation: Floats  # of their errors
    chi2: Any = np.nan
    dof: Any = 0
    p_value: Any = np.nan
    shrinkage: Any = np.nan


@dataclass(frozen=True)
class Task:
    """Its outputs are the parameters, and then the curve at the places `shown`, if any."""

    func: Callable[..., Any]
    x: Any
    n_parameters: int
    correlated: bool
    report: Report
    shown: Any = None

    @property
    def size(self) -> int:
        return self.n_parameters + (0 if self.shown is None else self.shown.size)

    def forms(self) -> Forms:
        data, own = self.report.forms(self.x.shape[-1:]), self.report.forms((self.size,))
        forms: dict[Any, Any] = {("fit", name): ((), dtype) for name, dtype in QUALITY.items()}
        forms |= {("data", name): data[name] for name in DATA if self.shown is not None}
        return {**own, **forms}

    def curve(self, x: Any, parameters: Floats) -> Floats:
        """NaN where the abscissa is. The model never sees those points."""
        found, is_known = np.full(x.shape[-1], np.nan), _is_known(x)
        found[is_known] = self.func(x[..., is_known], *parameters)
        return found

    def __call__(self, group: Joint, start: Floats, low: Floats, high: Floats) -> Fields:
        found, linear, shape = group.found, group.linear, group.slopes.shape[:2]
        data, y = self.report(found), found.value.reshape(shape)
        used = (np.isfinite(found.value + data["error"]) & (data["error"] > 0)).reshape(shape)
        used &= _is_known(self.x)
        error = np.where(used, data["error"].reshape(shape), np.nan)
        scale = (found.unit.reshape(shape) / error)[..., None]
        slopes = np.where(used[..., None], group.slopes * scale, 0)
        moved = found.replicates.shifts.reshape(*shape, -1) * scale

        root = np.nan_to_num(calibrated_root(linear, slopes, steady=self.correlated))
        noise = noise_of(linear.parts(np.linalg.pinv(root, 1e-7) @ slopes), *shape)
        dof = add_up(found.parts, y.size, scatter)[0].dof.reshape(shape)
        each = []
        for i, own in enumerate(used):
            weights = Weights(np.eye(own.sum()), root[i, own], noise[i], dof[i, own])
            each.append(self._fit(y[i], error[i], moved[i], weights, start[i], low[i], high[i]))
        fits = Fitted(*map(np.array, zip(*each, strict=True)))

        unit = power_of_two(abs(fits.slopes).max(-1, keepdims=True))
        slopes, outputs = fits.slopes / unit @ slopes, self._estimates(found, used, fits, unit)
        outputs.parts = linear.parts(slopes, outputs.tau)
        outputs.fluctuates = slopes.any(-1).ravel()
        free = np.full((len(y), self.size - self.n_parameters), np.inf)
        bounds: Any = np.hstack([low, -free]).ravel(), np.hstack([high, free]).ravel()
        outputs.bounds = bounds
        if self.report.keeps_matrix(self.size):
            outputs.linear = linear, slopes  # type: ignore[assignment]
        fields = self.report(outputs)
        efficiency = np.fmin.reduce(group.efficiency, 1, where=used, initial=np.inf)
        fields["n_eff"] *= efficiency.repeat(self.size)
        fields |= {("fit", name): getattr(fits, name) for name in QUALITY}
        return fields | {("data", name): data[name] for name in DATA}

    def _fit(
        self, y: Floats, error: Floats, moved: Floats, weights: Weights, *guesses: Floats
    ) -> Fitted:
        """At one label. `moved` holds the replicates of the data."""
        used, count = np.isfinite(error), self.n_parameters
        slopes, shifts = np.zeros((self.size, y.size)), np.zeros((self.size, moved.shape[-1]))
        failed = Fitted(np.full(self.size, np.nan), slopes, shifts, np.ones(self.size))
        if used.sum() < count or (np.isnan(y).any() and not self.report.skipna):
            return failed
        if self.correlated:
            weights = Weights.correlated(weights.root, weights.noise)
        whiten, dof = weights.whiten / error[used], len(weights.whiten) - count
        fit = minimum(lambda p: whiten @ self.curve(self.x, p)[used], whiten @ y[used], *guesses)
        if fit is None:
            return failed._replace(dof=max(dof, 0))
        value, basis = self._outputs(fit)
        slopes[:, used] = basis @ fit.slopes @ weights.whiten
        shifts = basis @ fit.shifts(weights.whiten @ moved[used])
        metric, chi2 = weights.left_by(fit.first), float(fit.residuals @ fit.residuals)
        inflation = weights.inflation(slopes[:, used], metric)
        p_value = weights.p_value(chi2, metric) if dof else np.nan
        return Fitted(value, slopes, shifts, inflation, chi2, dof, p_value, weights.shrinkage)

    def _outputs(self, fit: Minimum) -> tuple[Floats, Floats]:
        """Their values, and their derivatives along the fit's basis."""
        if self.shown is None:
            return fit.value, fit.basis
        first, _ = derivatives(lambda p: self.curve(self.shown, p), fit.value, fit.basis, 1e-3)
        value = np.append(fit.value, self.curve(self.shown, fit.value))
        return value, np.vstack([fit.basis, np.nan_to_num(first)])

    def _estimates(self, data: Estimates, used: Bools, fits: Fitted, unit: Floats) -> Estimates:
        """With the worst of what was found in the data that they are fitted to."""
        counted = used | ~used.any(1, keepdims=True)

        def worst(combine: np.ufunc, values: Any, initial: float) -> Any:
            own = combine.reduce(values.reshape(used.shape), 1, where=counted, initial=initial)
            return own.repeat(self.size)

        flags = worst(np.bitwise_or, data.flags & ~Flag.constant.value, 0)
        _, length, n_blocks = data.replicates
        blocks = worst(np.fmax, length, np.nan), worst(np.fmin, n_blocks, np.nan)
        p_values = np.column_stack([worst(np.fmin, own, 1) for own in data.p_values.T])
        is_shrunk = (fits.shrinkage > 0).repeat(self.size)
        return Estimates(
            value=fits.value.ravel(),
            unit=unit.ravel() * fits.inflation.ravel(),
            fluctuates=np.isfinite(fits.value).ravel(),
            parts=(),
            replicates=Replicates((fits.shifts / unit).reshape(unit.size, -1), *blocks),
            n=worst(np.fmin, data.n, np.inf),
            flags=flags | Flag.gaps * (~used.all(1)).repeat(self.size),
            tau=worst(np.fmax, data.tau, np.nan),
            is_short=worst(np.logical_or, data.is_short, False) | is_shrunk,
            p_values=p_values * counted.sum(1).repeat(self.size)[:, None],
        )


def _is_known(x: Any) -> Any:
    return np.atleast_2d(x == x).all(0)
