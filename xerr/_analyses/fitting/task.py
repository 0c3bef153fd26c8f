"""What one task does: from the estimates at some labels to the parameters fitted to each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xerr._analyses.fitting.minimum import Minimum, derivatives, minimum
from xerr._analyses.fitting.weights import Weights, noise_of
from xerr._chunked.apply import Fields, Forms
from xerr._core.method import Replicates
from xerr._core.of_means.groups import Group
from xerr._core.report import Estimates, Report
from xerr._kernels.arrays import Bools, Floats, power_of_two
from xerr._kernels.linear.covariance import calibrated_root
from xerr._kernels.linear.errors import add_up
from xerr._kernels.testing.flags import Flag

QUALITY = {"chi2": float, "dof": np.int64, "p_value": float, "shrinkage": float}
DATA = ("", "error", "low", "high", "flags")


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
        forms = {("fit", name): ((), dtype) for name, dtype in QUALITY.items()}
        forms |= {("data", name): data[name] for name in DATA if self.shown is not None}
        return {**own, **forms}

    def curve(self, x: Any, parameters: Floats) -> Floats:
        return np.broadcast_to(self.func(x.copy(), *parameters), x.shape[-1:]).astype(float)

    def __call__(self, group: Group, start: Floats, low: Floats, high: Floats) -> Fields:
        found, linear, (n_points, k, _) = group.found, group.linear, group.slopes.shape
        data, y = self.report(found), found.value.reshape(n_points, k)
        used = (np.isfinite(found.value + data["error"]) & (data["error"] > 0)).reshape(y.shape)
        error = np.where(used, data["error"].reshape(y.shape), np.nan)
        scale = (found.unit.reshape(y.shape) / error)[..., None]
        slopes = np.where(used[..., None], group.slopes * scale, 0)
        moved = found.replicates.shifts.reshape(n_points, k, -1) * scale

        root = np.nan_to_num(calibrated_root(linear, slopes))
        noise = noise_of(linear.parts(np.linalg.pinv(root, 1e-7) @ slopes), n_points, k)
        dof = add_up(found.parts, y.size, self.report.method.measure)[0].dof.reshape(y.shape)

        value, inflation = np.full((n_points, self.size), np.nan), np.ones((n_points, self.size))
        by_data, shifts = np.zeros((*value.shape, k)), np.zeros((*value.shape, moved.shape[-1]))
        quality = {name: np.full(n_points, np.nan) for name in QUALITY}
        quality["dof"] = np.maximum(used.sum(1) - self.n_parameters, 0)
        for i in np.flatnonzero(used.any(1) & (self.report.skipna | ~np.isnan(y).any(1))):
            own = used[i]
            weights = Weights(np.eye(own.sum()), root[i, own], noise[i], dof[i, own])
            if self.correlated:
                weights = Weights.correlated(weights.root, weights.noise)
            fit = self._fit(y[i], weights.whiten / error[i, own], own, start[i], low[i], high[i])
            if fit is None:
                continue
            value[i], basis = self._outputs(fit)
            by_data[i][:, own] = own_slopes = basis @ fit.slopes @ weights.whiten
            shifts[i] = basis @ fit.shifts(weights.whiten @ moved[i, own])
            metric, chi2 = weights.left_by(fit.first), fit.residuals @ fit.residuals
            inflation[i] = weights.inflation(own_slopes, metric)
            n_free = len(weights.whiten) - self.n_parameters
            p_value = weights.p_value(chi2, metric) if n_free else np.nan
            for name, number in zip(
                QUALITY, (chi2, n_free, p_value, weights.shrinkage), strict=True
            ):
                quality[name][i] = number

        unit = power_of_two(abs(by_data).max(-1, keepdims=True))
        slopes, shifts = by_data / unit @ slopes, (shifts / unit).reshape(value.size, -1)
        outputs = self._estimates(found, used, value, unit[..., 0] * inflation, shifts)
        outputs.parts = linear.parts(slopes, outputs.tau)
        outputs.fluctuates = slopes.any(-1).ravel()
        outputs.is_short = outputs.is_short | (quality["shrinkage"] > 0).repeat(self.size)
        free = (0, 0), (0, self.size - self.n_parameters)
        outputs.bounds = tuple(  # type: ignore[assignment]
            np.pad(end, free, constant_values=side * np.inf).ravel()
            for end, side in ((low, -1), (high, 1))
        )
        if self.report.keeps_matrix(self.size):
            outputs.linear = linear, slopes
        fields = self.report(outputs) | {("fit", name): own for name, own in quality.items()}
        return fields | {("data", name): data[name] for name in DATA}

    def _fit(self, y: Floats, whiten: Floats, used: Bools, *guess: Floats) -> Minimum | None:
        if len(whiten) < self.n_parameters:
            return None
        return minimum(lambda p: whiten @ self.curve(self.x, p)[used], whiten @ y[used], *guess)

    def _outputs(self, fit: Minimum) -> tuple[Floats, Floats]:
        """Their values, and their derivatives along the fit's basis."""
        if self.shown is None:
            return fit.value, fit.basis
        first, _ = derivatives(lambda p: self.curve(self.shown, p), fit.value, fit.basis, 1e-3)
        value = np.append(fit.value, self.curve(self.shown, fit.value))
        return value, np.vstack([fit.basis, np.nan_to_num(first)])

    def _estimates(
        self, data: Estimates, used: Bools, value: Floats, unit: Floats, shifts: Floats
    ) -> Estimates:
        """With the worst of what was found in the data that they are fitted to."""
        counted = used | ~used.any(1, keepdims=True)

        def worst(combine: np.ufunc, values: Any, initial: float) -> Any:
            own = combine.reduce(values.reshape(used.shape), 1, where=counted, initial=initial)
            return own.repeat(self.size)

        flags = worst(np.bitwise_or, data.flags & ~Flag.constant.value, 0)
        _, length, n_blocks = data.replicates
        blocks = worst(np.fmax, length, np.nan), worst(np.fmin, n_blocks, np.nan)
        p_values = np.column_stack([worst(np.fmin, own, 1) for own in data.p_values.T])
        return Estimates(
            value=value.ravel(),
            unit=unit.ravel(),
            fluctuates=np.isfinite(value).ravel(),
            parts=(),
            replicates=Replicates(shifts, *blocks),
            n=worst(np.fmin, data.n, np.inf),
            flags=flags | Flag.gaps * (~used.all(1)).repeat(self.size),
            tau=worst(np.fmax, data.tau, np.nan),
            is_short=worst(np.logical_or, data.is_short, False),
            p_values=p_values * counted.sum(1).repeat(self.size)[:, None],
        )
