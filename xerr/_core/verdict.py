"""The last step for every number: the method's conclusion, the flags, and one row of output."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import isfinite, isnan
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xerr._chunked.axes import column
from xerr._core.method import Evidence, Method, Replicates
from xerr._kernels.arrays import Floats
from xerr._kernels.flags import Flag
from xerr._kernels.series import Series
from xerr._kernels.stability import Stability

_FIELDS = ("", "error", "low", "high", "bias", "tau", "n", "n_eff", "block_length", "flags")
_OPTIONAL = ("bias", "block_length")
_TYPES = {"n": np.int64, "flags": np.uint8}

_MIN_LENGTH = 50  # in τ: the shortest series whose cover is established
_MIN_DOF = 4  # below this, the error is itself uncertain by more than 40%
_FALSE_ALARM = 0.001  # nominal, for each of the two tests of stability


class Findings(NamedTuple):
    """What is known of the series that a statistic averages."""

    n: int
    flags: Flag
    tau: float = np.nan
    stability: Sequence[Stability] = ()


@dataclass(frozen=True)
class Verdict:
    method: Method
    confidence_level: float
    skipna: bool
    hole: bool  # in the time coordinate
    n_replicates: int

    @property
    def width(self) -> int:
        return len(_FIELDS) + self.method.keep_replicates * self.n_replicates

    def row(
        self,
        estimate: float,
        influence: Series,
        replicates: Replicates,
        findings: Findings,
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> Floats:
        n, flags, tau, stability = findings
        if not isfinite(estimate):
            return self.trivial_row(estimate, findings)
        found = self.method.conclude(Evidence(influence, replicates, self.confidence_level))
        if not (isfinite(found.error) and isfinite(replicates.shifts.sum())):
            flags |= Flag.too_short if found.too_short else Flag.nonfinite
        if found.error == 0:
            flags |= Flag.constant
        elif (
            found.too_short
            or n < _MIN_LENGTH * tau
            or influence.fit.dof < _MIN_DOF
            or (self.method.has_fixed_blocks and found.block_length < tau)
        ):
            flags |= Flag.too_short
        if any(test.drift * len(stability) < _FALSE_ALARM for test in stability):
            flags |= Flag.drift
        if any(test.chains * len(stability) < _FALSE_ALARM for test in stability):
            flags |= Flag.chains_disagree

        value = estimate + found.correction
        low = max(value + found.interval[0], min(bounds[0], value))
        high = min(value + found.interval[1], max(bounds[1], value))
        n_eff = np.divide(n, 2 * tau)
        fields = value, found.error, low, high, found.bias, tau, n, n_eff, found.block_length
        return self._pack(fields, flags, value + (np.nan if found.shifts is None else found.shifts))

    def trivial_row(self, estimate: float, findings: Findings) -> Floats:
        """For a series with nothing to resample: it is constant, too short or not finite."""
        flags = findings.flags
        if not isfinite(estimate) and not flags & Flag.too_short:
            flags |= Flag.nonfinite
        error = np.nan if flags & (Flag.too_short | Flag.nonfinite) else 0.0
        ends = estimate + error
        fields = estimate, error, ends, ends, error, np.nan, findings.n, np.nan, 1 + error
        return self._pack(fields, flags, ends)

    def _pack(self, fields: tuple[float, ...], flags: Flag, replicates: Floats | float) -> Floats:
        row = np.empty(self.width)
        row[: len(_FIELDS)] = *fields, flags | Flag.gaps if self.hole else flags
        if self.method.keep_replicates:
            row[len(_FIELDS) :] = replicates
        return row

    def unpack(self, rows: Any, dims: tuple[Hashable, ...]) -> dict[str, xr.Variable]:
        """The fields of a result, from rows along the last axis."""
        fields = {
            suffix: xr.Variable(dims, column(rows, i, _TYPES.get(suffix, float)))
            for i, suffix in enumerate(_FIELDS)
            if suffix not in _OPTIONAL or suffix in self.method.own_fields
        }
        if self.method.keep_replicates:
            fields["replicates"] = xr.Variable((*dims, "replicate"), rows[..., len(_FIELDS) :])
        return fields


def slowest(taus: Sequence[float]) -> float:
    """The largest τ. Constant series have none."""
    return max((tau for tau in taus if not isnan(tau)), default=np.nan)
