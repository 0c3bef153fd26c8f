"""From the ensembles of several sizes to the critical point and the exponents, per replicate.

At any fixed value of the Binder cumulant, all sizes have the same (T − Tc) L^1/ν. Measuring there
needs no βc, and much of the noise in m cancels against that in the cumulant.
"""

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


@dataclass(frozen=True)
class Exponents:
    labels: xr.DataArray
    wanted: Bools
    size: Floats
    omega: float | None
    nu: float | None
    critical_temperature: float | None
    binder: float = np.nan
    reference: int = -1  # the size whose cumulant that is
    has_peak: Bools | bool = True
    errors: Mapping[str, Floats] = field(default_factory=dict)

    def with_binder(self, ensembles: list[Ensemble]) -> "Exponents":
        """Fix the cumulant near its critical value, where the corrections are smallest."""
        peaks = _at_peaks(ensembles)
        chain = replace(self, has_peak=np.isfinite(peaks["susceptibility_beta"][0]))
        for i in np.argsort(-self.size):
            found = ensembles[i].at(chain._rough_beta_c(peaks))
            if found.trusted.all():
                return replace(chain, binder=found.of("binder").item(), reference=i)
        return chain

    def _rough_beta_c(self, peaks: Points) -> Floats:
        errors = np.where(self.wanted & self.has_peak, 1, np.nan)
        slopes = power_law(self.size, peaks["binder_slope"], errors, None)
        exponent = -1 / self.nu if self.nu else -slopes.parameters["exponent"]
        fit = shift(self.size, peaks["susceptibility_beta"], errors / self.size, exponent, None)
        return fit.parameters["limit"]

    def weighted_by(self, result: xr.Dataset) -> "Exponents":
        errors = {}
        for name in POINTS.values():
            # A power law is fitted to the logarithms.
            unit = 1 if name == POINTS["beta_c"] else result[name]
            errors[name] = np.where(self.wanted, result[f"{name}_error"] / unit, np.nan)
        return replace(self, errors=errors)

    def fits(self, points: Points) -> dict[str, Fit]:
        data = {fit: (self.size, points[name], self.errors[name]) for fit, name in POINTS.items()}
        laws = {fit: power_law(*data[fit], self.omega) for fit in POINTS if fit != "beta_c"}
        exponent = -1 / self.nu if self.nu else -laws["nu"].parameters["exponent"]
        return {"beta_c": shift(*data["beta_c"], exponent, self.omega), **laws}

    def points(self, ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
        return self._labelled(_at_peaks(ensembles) | self._at_critical(ensembles, self.binder))

    def estimates(self, ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
        peaks = _at_peaks(ensembles)
        # Through the corrections to scaling, the exponents feel the noise of the cumulant's value.
        # The reported points keep it fixed, so that they stay independent.
        binder = ensembles[self.reference].value("binder", self._rough_beta_c(peaks))
        fits = self.fits(peaks | self._at_critical(ensembles, binder))
        found = {name: fit.parameters for name, fit in fits.items()}
        estimates = {
            "beta_c": found["beta_c"]["limit"],
            "critical_temperature": 1 / found["beta_c"]["limit"],
            "nu": 1 / found["nu"]["exponent"],
            "gamma_over_nu": found["gamma_over_nu"]["exponent"],
            "beta_over_nu": -found["beta_over_nu"]["exponent"],
        }
        labelled = {name: xr.DataArray(v, dims="replicate") for name, v in estimates.items()}
        return labelled | self._labelled(peaks | self._at_critical(ensembles, self.binder))

    def _at_critical(self, ensembles: list[Ensemble], binder: Floats | float) -> Points:
        found = [(each, self._critical_point(each, binder)) for each in ensembles]
        return _by_size(
            binder_slope=[each.slope("binder", beta) for each, beta in found],
            m_rms=[each.value("m_rms", beta) for each, beta in found],
            critical_support=[each.support(beta) for each, beta in found],
        )

    def _critical_point(self, ensemble: Ensemble, binder: Floats | float) -> Floats:
        if self.critical_temperature:
            beta = np.full(ensemble.n_replicates, 1 / self.critical_temperature)
            return np.where(ensemble.support(beta) > 0, beta, np.nan)
        return _search.level(ensemble, np.atleast_1d(binder))

    def _labelled(self, points: Points) -> dict[str, xr.DataArray]:
        return {name: stacked(list(values.T), self.labels) for name, values in points.items()}


def _at_peaks(ensembles: list[Ensemble]) -> Points:
    found = [(each, _search.peak(each, "susceptibility")) for each in ensembles]
    return _by_size(
        susceptibility_beta=[beta for _, beta in found],
        susceptibility_max=[each.value("susceptibility", beta) for each, beta in found],
        binder_slope=[each.slope("binder", beta) for each, beta in found],
        peak_bend=[each.bend("susceptibility", beta) for each, beta in found],
        peak_support=[each.support(beta) for each, beta in found],
    )


def _by_size(**columns: list[Floats]) -> Points:
    return {name: np.stack(values, axis=-1) for name, values in columns.items()}
