"""From the ensembles of several sizes to the critical point and the exponents, per replicate."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Bools, Floats
from xerr.physics import _search
from xerr.physics._ensemble import Ensemble
from xerr.physics._least_squares import Fit, power_law, shift
from xerr.physics._moments import stacked

Points = dict[str, Floats]  # with the axes (replicate, size)

# Each fit, by the name of what it gives, and the points that it is fitted to.
POINTS = {
    "beta_c": "susceptibility_beta",
    "nu": "binder_slope",
    "gamma_over_nu": "susceptibility_max",
    "beta_over_nu": "m_rms",
}
# βc needs ν, and ν is measured at βc. Each depends so little on the other that this is enough.
_ROUNDS = 2


@dataclass(frozen=True)
class Exponents:
    labels: xr.DataArray
    wanted: Bools
    size: Floats
    omega: float | None
    nu: float | None
    critical_temperature: float | None
    errors: Mapping[str, Floats] = field(default_factory=dict)
    start: float = np.nan  # the first guess of βc

    def weighted_by(self, result: xr.Dataset) -> "Exponents":
        errors = dict(self.errors)
        for name in set(POINTS.values()) & set(map(str, result)):
            # A power law is fitted to the logarithms.
            unit = 1 if name == POINTS["beta_c"] else result[name]
            errors[name] = np.where(self.wanted, result[f"{name}_error"] / unit, np.nan)
        return replace(self, errors=errors)

    def started_from(self, peaks: xr.Dataset) -> "Exponents":
        if self.critical_temperature:
            return replace(self, start=1 / self.critical_temperature)
        points = {name: peaks[name].values[None] for name in (POINTS["beta_c"], POINTS["nu"])}
        with np.errstate(all="ignore"):
            return replace(self, start=self._beta_c(points)[0])

    def fit(self, name: str, points: Points, nu: Floats | float = np.nan) -> Fit:
        y, error = points[POINTS[name]], self.errors[POINTS[name]]
        if name == "beta_c":
            return shift(self.size, y, error, -1 / (self.nu or nu), self.omega)
        return power_law(self.size, y, error, self.omega)

    def _power(self, name: str, points: Points) -> Floats:
        return self.fit(name, points).parameters["exponent"]

    def _beta_c(self, points: Points) -> Floats:
        return self.fit("beta_c", points, 1 / self._power("nu", points)).parameters["limit"]

    def __call__(self, ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
        points = _at_peaks(ensembles) | _at_critical_point(ensembles, self.start)
        for _ in range(0 if self.critical_temperature else _ROUNDS):
            points |= _at_critical_point(ensembles, self._beta_c(points))
        beta_c = self._beta_c(points)
        estimates = {
            "beta_c": beta_c,
            "critical_temperature": 1 / beta_c,
            "nu": 1 / self._power("nu", points),
            "gamma_over_nu": self._power("gamma_over_nu", points),
            "beta_over_nu": -self._power("beta_over_nu", points),
        }
        labelled = {name: xr.DataArray(v, dims="replicate") for name, v in estimates.items()}
        return labelled | _labelled(points, self.labels)


def at_peaks(labels: xr.DataArray, ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
    return _labelled(_at_peaks(ensembles), labels)


def at_critical_point(
    labels: xr.DataArray, beta: float, ensembles: list[Ensemble]
) -> dict[str, xr.DataArray]:
    return _labelled(_at_critical_point(ensembles, beta), labels)


def _at_peaks(ensembles: list[Ensemble]) -> Points:
    found = [(each, _search.peak(each, "susceptibility")) for each in ensembles]
    return _by_size(
        susceptibility_beta=[beta for _, beta in found],
        susceptibility_max=[each.value("susceptibility", beta) for each, beta in found],
        binder_slope=[each.slope("binder", beta) for each, beta in found],
        peak_support=[each.support(beta) for each, beta in found],
    )


def _at_critical_point(ensembles: list[Ensemble], beta_c: Floats | float) -> Points:
    beta = np.broadcast_to(beta_c, ensembles[0].n_replicates)
    return _by_size(
        binder_slope=[each.slope("binder", beta) for each in ensembles],
        m_rms=[each.value("m_rms", beta) for each in ensembles],
        critical_support=[each.support(beta) for each in ensembles],
    )


def _by_size(**columns: list[Floats]) -> Points:
    return {name: np.stack(values, axis=-1) for name, values in columns.items()}


def _labelled(points: Points, labels: xr.DataArray) -> dict[str, xr.DataArray]:
    return {name: stacked(list(values.T), labels) for name, values in points.items()}
