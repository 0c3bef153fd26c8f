"""From an archive to the critical point and the exponents."""

from typing import Unpack

import numpy as np
import xarray as xr

from xerr._engine.health import warn_if_unreliable
from xerr._options import checks
from xerr.physics import _flags
from xerr.physics._archive import Archive, Options, documents_options
from xerr.physics._exponents import POINTS, Exponents
from xerr.physics._fits import check_enough, check_positive
from xerr.physics._flags import Trouble
from xerr.physics._least_squares import POOR
from xerr.physics._moments import Moments
from xerr.physics._peaks import peak_flags, support_flags, without_evidence


@documents_options
def finite_size_scaling(
    ds: xr.Dataset,
    method: str = "sbootstrap",
    *,
    min_size: float = 0,
    omega: float | None = None,
    nu: float | None = None,
    critical_temperature: float | None = None,
    **options: Unpack[Options],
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
    {options}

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
    archive = Archive(ds, method, options)
    moments = Moments(archive, ["da", "da2", "m4"])
    size = archive.sizes_along_one_dim(moments.dims, least=2).values
    check_enough(size, min_size, 2 + bool(omega))
    wanted = size >= min_size
    moments.load_constants()

    chain = Exponents(moments.labels, wanted, size, omega, nu, critical_temperature)
    if not critical_temperature:
        with np.errstate(all="ignore"):
            chain = chain.with_binder(moments.ensembles())
    chain = chain.weighted_by(moments.errors(chain.points))
    result = moments.estimate(chain.estimates, keep_replicates=True).compute()
    result = _judged(moments, result, chain)

    result.attrs |= {"of_means": "finite_size_scaling", "min_size": min_size}
    result.attrs |= {} if critical_temperature else {"binder": chain.binder}
    result.attrs |= {name: value for name, value in given.items() if value is not None}
    warn_if_unreliable([result])
    return result


def _judged(moments: Moments, result: xr.Dataset, chain: Exponents) -> xr.Dataset:
    """With the quality of each fit, and the flags."""
    at_peak = peak_flags(moments, result, "peak")
    critical = support_flags(moments, result, "critical", Trouble.outside_range)
    for name in "susceptibility_beta", "susceptibility_max":
        _flags.add_flags(result, name, at_peak)
    for name in "binder_slope", "m_rms":
        _flags.add_flags(result, name, critical)
    at_peak, critical = (np.bitwise_or.reduce(b.values[chain.wanted]) for b in (at_peak, critical))
    inherited = {
        "beta_c": at_peak if chain.nu else at_peak | critical,
        "nu": critical,
        "gamma_over_nu": at_peak,
        "beta_over_nu": critical,
    }

    with np.errstate(all="ignore"):
        fits = chain.fits({name: result[name].values[None] for name in POINTS.values()})
    rows = []
    for name in POINTS:
        quality = fits[name].quality()
        n_failed = np.count_nonzero(np.isnan(result[f"{name}_replicates"]))
        rows.append(quality | {"n_failed": n_failed})
        bits = inherited[name] | _flags.where(n_failed > 0, Trouble.fits_failed)
        bits |= _flags.where(quality["p_value"] < POOR, Trouble.poor_fit)
        for output in [name, "critical_temperature"] if name == "beta_c" else [name]:
            _flags.add_flags(result, output, bits)
    table = {key: ("fit", [row[key] for row in rows]) for key in rows[0]}
    return without_evidence(result).assign(table).assign_coords(fit=np.array(list(POINTS), object))
