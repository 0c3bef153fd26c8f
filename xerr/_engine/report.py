"""The last step for every estimate: its error, its flags, and the fields of the result."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xerr._chunked.apply import Fields, Forms
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.linear.covariance import calibrated_root, recoloured
from xerr._kernels.linear.errors import Error, add_up
from xerr._kernels.linear.parts import Linear
from xerr._kernels.resampling.intervals import student
from xerr._kernels.series import Series
from xerr._kernels.testing.dependence import steadiness
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.shortness import is_short
from xerr._kernels.testing.stability import TESTED
from xerr._methods.method import Method, Replicates

_ALWAYS = ("", "error", "low", "high", "tau", "n", "n_eff", "flags")
_FIELDS = ("", "error", "low", "high", "bias", "tau", "n", "n_eff", "block_length", "dof", "flags")
_FALSE_ALARM = 0.001  # nominal, for each of the two tests of stability
_MAX_MATRIX = 1024  # estimates in one calibrated covariance


@dataclass
class Estimates:
    """What a statistic has found, with an element or a row for each estimate."""

    value: Floats
    unit: Floats  # of the parts and the replicates
    fluctuates: Bools
    parts: Iterable[Series]
    replicates: Replicates
    # Of the series that it averages:
    n: Floats
    flags: Ints
    tau: Floats
    is_short: Bools
    p_values: Floats
    bounds: tuple[float, float] = (-np.inf, np.inf)
    # The directions and slopes of estimates whose covariance is wanted.
    linear: tuple[Linear, Floats] | None = None
    variance: Floats | None = None  # with weights, that of a single sample drawn by them


@dataclass(frozen=True)
class Report:
    """The settings of a call, which turn `Estimates` into fields."""

    method: Method
    n_replicates: int
    level: float
    skipna: bool
    flags: int = 0  # those that all series get from their time coordinate
    tests_parts: bool = True  # whether a linear part is stationary if all is well

    def forms(self, shape: tuple[int, ...] = ()) -> Forms:
        names = [name for name in _FIELDS if name in _ALWAYS + self.method.own_fields]
        forms = {k: (shape, {"n": np.int64, "flags": np.uint16}.get(k, float)) for k in names}
        kept = {"replicates": ((*shape, self.n_replicates), float)}
        return forms | kept if self.method.keep_replicates else forms

    def keeps_matrix(self, size: int) -> bool:
        """Whether so many estimates get their covariance calibrated as a whole."""
        return self.method.keeps_covariance and 1 < size <= min(self.n_replicates - 1, _MAX_MATRIX)

    def __call__(self, found: Estimates) -> Fields:
        method, value, unit, flags = self.method, found.value, found.unit, found.flags
        measure = method.measure if self.n_replicates else method.measure_linear
        test = steadiness if self.tests_parts else None
        linear, p_values = add_up(found.parts, value.size, measure, test)
        if self.n_replicates:
            own = method.conclude(linear, found.replicates, self.level)
        else:
            own = method.conclude_linear(linear, self.level)
        if linear.is_binding.any():
            own = self._widened(own, linear)
        live = found.fluctuates & np.isfinite(value)
        failed = ~np.isfinite(own.error + found.replicates.shifts.sum(-1))
        if found.linear:
            own = self._with_covariance(own, live & ~failed & (linear.error > 0), found)

        # Without fluctuations, a series is constant, too short or not finite.
        dead = flags | Flag.nonfinite * (~np.isfinite(value) & (flags & Flag.too_short == 0))
        trivial = np.where(dead & (Flag.too_short | Flag.nonfinite), np.nan, 0)
        is_dependent = linear.crowding < 1 - 1e-9
        short = own.too_short | found.is_short
        short |= is_dependent & is_short(found.n * linear.crowding, found.tau)
        flags = flags | Flag.chains_dependent * is_dependent | Flag.heavy_tails * own.is_wild
        short |= method.has_fixed_blocks & (own.block_length < found.tau)
        flags = flags | Flag.nonfinite * (failed & ~(own.too_short & np.isnan(own.error)))
        flags |= np.where(own.error == 0, Flag.constant, Flag.too_short * short)
        # The averaged series and the linear parts share the rate, unless they are the same.
        n_tests = np.where((p_values == found.p_values) | (not self.tests_parts), 1, 2)
        worst = np.fmin(p_values, found.p_values) * n_tests
        flags |= (worst < _FALSE_ALARM) @ np.array(TESTED)

        def offset(values: Any) -> Floats:
            return np.where(live, unit * values, trivial)

        value = value + np.where(live, unit * own.correction, 0)
        (low, high), tau = value + offset(own.ends), np.where(live, found.tau, np.nan)
        fields = {"": value, "error": offset(own.error), "bias": offset(own.bias), "dof": own.dof}
        fields["low"] = np.maximum(low, np.minimum(found.bounds[0], value))
        fields["high"] = np.minimum(high, np.maximum(found.bounds[1], value))
        n_eff = found.n * linear.crowding / (2 * tau)
        if found.variance is not None:
            n_eff = np.where(live, found.variance / own.error**2, np.nan)
        fields |= {"tau": tau, "n": found.n, "n_eff": n_eff}
        fields["block_length"] = np.where(live, own.block_length, 1 + trivial)
        fields["flags"] = np.where(live, flags, dead) | self.flags
        if method.keep_replicates:
            fields["replicates"] = (value + offset(own.shifts.T)).T
        return fields

    def _widened(self, own: Error, linear: Error) -> Error:
        """An error from replicates alone does not know what the linear parts allow for."""
        is_narrow = linear.is_binding & (own.error < linear.error * (1 - 1e-9))
        ends = np.where(is_narrow, student(linear.error, linear.dof, self.level), own.ends)
        own, shifts = own._replace(ends=ends), own.shifts
        if self.method.keep_replicates:
            factor, mean = linear.error / own.error, shifts.mean(-1, keepdims=True)
            is_scaled = (is_narrow & np.isfinite(factor))[:, None]
            shifts = np.where(is_scaled, mean + (shifts - mean) * factor[:, None], shifts)
        return own._replace(error=np.where(is_narrow, linear.error, own.error), shifts=shifts)

    def _with_covariance(self, own: Error, usable: Bools, found: Estimates) -> Error:
        assert found.linear
        linear, slopes = found.linear
        used = usable.reshape(*slopes.shape[:2], 1)
        root = calibrated_root(linear, np.where(used, slopes, 0))
        shifts = np.where(used, own.shifts.reshape(*slopes.shape[:2], -1), 0)
        shifts = recoloured(shifts, root, self.method.ddof).reshape(own.shifts.shape)
        error = np.linalg.norm(root, axis=-1).ravel()
        factor = np.where(usable & (error > 0), error / own.error, 1)
        shifts = np.where((usable & (error > 0))[:, None], shifts, own.shifts)
        return own._replace(error=own.error * factor, ends=own.ends * factor, shifts=shifts)
