"""From runs of several sizes to the critical point and the exponents.

At any fixed value of the Binder cumulant, all sizes have the same (T − Tc) L^1/ν. Measuring there
needs no βc, and much of the noise in m cancels against that in the cumulant.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Bools, Floats
from xerr._options import checks
from xerr.physics import _search
from xerr.physics._archive import Archive, Arguments, analysis
from xerr.physics._ensemble import Ensemble
from xerr.physics._fits import check_enough, check_positive
from xerr.physics._flags import Trouble
from xerr.physics._least_squares import POOR, Fit, power_law, shift
from xerr.physics._moments import Moments
from xerr.physics._peaks import at_peaks, peak_flags
from xerr.physics._scan import Outputs, Results, Scan, by_system

# Each fit, by the name of what it gives, and the points that it is fitted to.
_POINTS = {
    "beta_c": "susceptibility_beta",
    "nu": "binder_slope",
    "gamma_over_nu": "susceptibility_max",
    "beta_over_nu": "m_rms",
}
_QUALITY = {"chi2": float, "dof": int, "chi2_per_dof": float, "p_value": float, "n_failed": int}


@analysis
def finite_size_scaling(
    ds: xr.Dataset,
    method: str = "sbootstrap",
    *,
    min_size: float = 0,
    omega: float | None = None,
    nu: float | None = None,
    critical_temperature: float | None = None,
    **options: Unpack[Arguments],
) -> xr.Dataset:
    """The critical point and the exponents, from runs of several sizes near it.

    Each replicate repeats the reweighting, the search for the peaks and these fits:

    =============  =========================================================
    beta_c         position of the susceptibility's peak, βc − c L^−1/ν
    gamma_over_nu  height of the susceptibility's peak, ∝ L^γ/ν
    nu             slope dU/dβ of the Binder cumulant U at fixed U, ∝ L^1/ν
    beta_over_nu   √⟨m²⟩ at fixed U, ∝ L^−β/ν
    =============  =========================================================

    U is fixed at the largest size's value near βc, which the attribute ``binder`` records.
    The errors are statistical, and `method` is a bootstrap or the jackknife. Vary
    `min_size` and `omega` to see the corrections to scaling.

    Parameters
    ----------
    ds : Dataset
        The samples. The result is computed at once, even if they are chunked.
    min_size : float, optional
        The smallest size to fit.
    omega : float, optional
        Give every fit a correction to scaling, in L^−ω.
    nu : float, optional
        Use this value in the fit of βc, in place of the fitted one.
    critical_temperature : float, optional
        Take the Binder slope and √⟨m²⟩ here, in place of at fixed U.

    Returns
    -------
    Dataset
        The four estimates and ``critical_temperature``, with their errors and flags. Along
        ``fit``: ``chi2``, ``dof``, ``chi2_per_dof``, ``p_value``, and ``n_failed`` replicates.
        Along the sizes, with replicates, the points ``susceptibility_beta``,
        ``susceptibility_max``, ``binder_slope`` and ``m_rms``, which `fit_power_law` and
        `fit_shift` can fit in other ways. A size without a point is left out, and flags the fits.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate([12, 24], temperature=2.3, n_samples=10_000, rng=1).compute()
    >>> result = physics.finite_size_scaling(ds, n_resamples=100, rng=1)
    >>> print(f"{result.beta_c:.2f}")
    0.44
    """
    checks.choice("method", method, ["sbootstrap", "bootstrap", "jackknife"])
    given = {"omega": omega, "nu": nu, "critical_temperature": critical_temperature}
    for name, value in given.items():
        check_positive(name, value)
    archive = Archive(ds, method, {**options, "keep_replicates": True})
    moments = Moments(archive, ["da", "da2", "m4"])
    size = archive.sizes(moments.systems)
    check_enough(size, min_size, 2 + bool(omega))

    names = ["beta_c", "critical_temperature", *list(_POINTS)[1:]]
    estimates: Any = {k: {} for k in names} | dict.fromkeys(_POINTS.values(), moments.systems)
    plain: dict[str, Any] = {k: ({"fit": len(_POINTS)}, kind) for k, kind in _QUALITY.items()}
    chain = _Chain(size, size >= min_size, omega, nu, critical_temperature)
    plain["binder"], betas = ({}, float), xr.Variable((), 1 / (critical_temperature or np.nan))
    result = moments.analyse("finite_size_scaling", chain, estimates, plain, betas).compute()
    given["binder"] = None if critical_temperature else result["binder"].item()
    result.attrs |= {k: v for k, v in (given | {"min_size": min_size}).items() if v is not None}
    return result.drop_vars("binder").assign_coords(fit=np.array(list(_POINTS), object))


@dataclass(frozen=True, eq=False)
class _Chain:
    """The steps from the ensembles to the exponents. Points have the axes (replicate, size)."""

    size: Floats
    wanted: Bools
    omega: float | None
    nu: float | None
    critical_temperature: float | None
    # What the data settle, once for all replicates:
    binder: float = np.nan
    reference: int = -1  # the size whose cumulant that is
    has_peak: Bools | bool = True
    errors: Mapping[str, Floats] = field(default_factory=dict)

    def __call__(self, scan: Scan) -> Results:
        chain = self if self.critical_temperature else self._with_binder(scan.ensembles)
        points, errors = scan.estimate(chain._points, resample=False), {}
        for name in _POINTS.values():
            # A power law is fitted to the logarithms.
            unit = 1 if name == _POINTS["beta_c"] else points[name][""]
            errors[name] = np.where(self.wanted, points[name]["error"] / unit, np.nan)
        chain = replace(chain, errors=errors)
        return chain._judged(scan, scan.estimate(chain._estimates))

    def _with_binder(self, ensembles: list[Ensemble]) -> "_Chain":
        """Fix the cumulant near its critical value, where the corrections are smallest."""
        peaks = at_peaks(ensembles, "susceptibility")
        chain = replace(self, has_peak=np.isfinite(peaks["susceptibility_beta"][0]))
        beta = chain._rough_beta_c(ensembles, peaks["susceptibility_beta"])
        for i in np.argsort(-self.size):
            if ensembles[i].system.trusts(beta).all():
                return replace(chain, binder=ensembles[i].value("binder", beta).item(), reference=i)
        return chain

    def _rough_beta_c(self, ensembles: list[Ensemble], peaks: Floats) -> Floats:
        errors = np.where(self.wanted & self.has_peak, 1, np.nan)
        exponent: Any = -1 / (self.nu or np.nan)
        if not self.nu:
            slopes = [each.slope("binder", x) for each, x in zip(ensembles, peaks.T, strict=True)]
            exponent = -power_law(self.size, by_system(slopes), errors, None).parameters["exponent"]
        return shift(self.size, peaks, errors / self.size, exponent, None).parameters["limit"]

    def _points(self, ensembles: list[Ensemble]) -> Outputs:
        return at_peaks(ensembles, "susceptibility") | self._at_critical(ensembles, self.binder)

    def _at_critical(self, ensembles: list[Ensemble], binder: Floats | float) -> Outputs:
        found = [(each, self._critical_point(each, binder)) for each in ensembles]
        return {
            "binder_slope": by_system([each.slope("binder", beta) for each, beta in found]),
            "m_rms": by_system([each.value("m_rms", beta) for each, beta in found]),
            "critical_beta": by_system([beta for _, beta in found]),
        }

    def _critical_point(self, ensemble: Ensemble, binder: Floats | float) -> Floats:
        if not self.critical_temperature:
            return _search.level(ensemble, np.atleast_1d(binder))
        beta = np.array([1 / self.critical_temperature])
        return np.where(ensemble.system.trusts(beta), beta, np.nan)

    def _fits(self, points: Outputs) -> dict[str, Fit]:
        data = {fit: (self.size, points[name], self.errors[name]) for fit, name in _POINTS.items()}
        laws = {fit: power_law(*data[fit], self.omega) for fit in _POINTS if fit != "beta_c"}
        exponent = -1 / self.nu if self.nu else -laws["nu"].parameters["exponent"]
        return {"beta_c": shift(*data["beta_c"], exponent, self.omega), **laws}

    def _estimates(self, ensembles: list[Ensemble]) -> Outputs:
        fitted = points = self._points(ensembles)
        if not self.critical_temperature:
            # Through the corrections to scaling, the exponents feel the noise of the cumulant's
            # value. The reported points keep it fixed, so that they stay independent.
            beta = self._rough_beta_c(ensembles, points["susceptibility_beta"])
            binder = ensembles[self.reference].value("binder", beta)
            fitted = points | self._at_critical(ensembles, binder)
        found = {name: fit.parameters for name, fit in self._fits(fitted).items()}
        del points["susceptibility_temperature"]
        return points | {
            "beta_c": found["beta_c"]["limit"],
            "critical_temperature": 1 / found["beta_c"]["limit"],
            "nu": 1 / found["nu"]["exponent"],
            "gamma_over_nu": found["gamma_over_nu"]["exponent"],
            "beta_over_nu": -found["beta_over_nu"]["exponent"],
        }

    def _judged(self, scan: Scan, results: Results) -> Results:
        """With the quality of each fit, and the flags."""
        at_peak = peak_flags(scan, results, "susceptibility")
        critical = scan.search_flags(results["critical_beta"], Trouble.outside_range)
        fits, rows = self._fits({k: results[k][""][None] for k in _POINTS.values()}), []
        for name, points in _POINTS.items():
            own = at_peak if points.startswith("susceptibility") else critical
            scan.flag(results[points], own)
            own = own | critical if name == "beta_c" and not self.nu else own
            rows.append(fits[name].quality() | {"n_failed": results[name]["lost"]})
            bits = np.bitwise_or.reduce(own[self.wanted])
            bits |= Trouble.fits_failed * scan.is_often_lost(results[name])
            bits |= Trouble.poor_fit * (rows[-1]["p_value"] < POOR)
            for output in [name, "critical_temperature"] if name == "beta_c" else [name]:
                scan.flag(results[output], bits)
        table = {key: {"": np.array([row[key] for row in rows])} for key in _QUALITY}
        return results | table | {"binder": {"": np.array(self.binder)}}
