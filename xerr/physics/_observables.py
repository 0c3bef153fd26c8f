"""Thermodynamic observables at the simulated temperatures."""

from functools import partial
from typing import Unpack

import xarray as xr

from xerr._engine.health import warn_if_unreliable
from xerr.physics._archive import Archive, Options, documents_options
from xerr.physics._formulas import FORMULAS, available, magnetic_series, typical


@documents_options
def observables(
    ds: xr.Dataset, method: str = "jackknife", **options: Unpack[Options]
) -> xr.Dataset:
    """The usual observables of each run, with errors, from one read of the data.

    With N sites, and e and m per site:

    ==================================  ============================================
    energy                              ⟨e⟩
    magnetization                       ``⟨|m|⟩``
    m_rms                               √⟨m²⟩
    specific_heat                       N (⟨e²⟩ − ⟨e⟩²) / T²
    susceptibility                      ``N (⟨m²⟩ − ⟨|m|⟩²) / T``
    susceptibility_signed               N (⟨m²⟩ − ⟨m⟩²) / T
    binder                              1 − ⟨m⁴⟩ / 3⟨m²⟩²
    energy_magnetization_correlation    ``cov(e, |m|) / √(var e · var |m|)``
    correlation_length                  √(N⟨m²⟩/⟨S⟩ − 1) / 2 sin(π/L), if S is there
    ==================================  ============================================

    Parameters
    ----------
    ds : Dataset
        The samples, in memory or chunked.
    {options}

    Returns
    -------
    Dataset
        Each observable with its ``_error``, ``_flags`` and the estimator's other fields. It is
        lazy if `ds` is chunked.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=8, temperature=2.27, n_samples=20_000, rng=1).compute()
    >>> result = physics.observables(ds)
    >>> print(f"{result.binder.item():.1f}")
    0.6
    """
    archive = Archive(ds, method, options)
    e0, m0 = (typical(x, archive, archive.sample_dims) for x in (archive.e, archive.m))
    de, magnetic = archive.e - e0, magnetic_series(archive, m0)
    series = {"de": de, "de2": de**2, "de_da": de * magnetic["da"], **magnetic}
    constants = {"e0": e0, "m0": m0, "beta": 1 / archive.temperature, "n_sites": archive.n_sites}
    if archive.structure_factor is not None:
        constants["length"] = archive.size
    inputs = xr.Dataset(series).assign({name: v.variable for name, v in constants.items()})
    result = archive.estimate(inputs, partial(_evaluate, available(archive)))
    warn_if_unreliable([result])
    return result.assign_attrs(of_means="observables")


def _evaluate(names: list[str], means: xr.Dataset) -> dict[str, xr.DataArray]:
    return {name: FORMULAS[name](means).transpose(*means["de"].dims) for name in names}
