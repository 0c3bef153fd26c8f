"""Thermodynamic observables at the simulated temperatures."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xerr._chunked.arrays import elementwise
from xerr._engine.run import estimate
from xerr._kernels.arrays import Floats
from xerr._statistics.moments import Mean
from xerr.physics._archive import Archive, Arguments, analysis
from xerr.physics._formulas import FORMULAS, MAGNETIC, available, early

_OURS = "xerr "  # before the names of the series, which the data's own labels may have


@analysis
def observables(
    ds: xr.Dataset, method: str = "jackknife", **options: Unpack[Arguments]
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
    xi_over_L                           the correlation length over L
    ==================================  ============================================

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
    samples, variable, arrays = archive.samples, archive.variable, archive.variable.arrays
    names, magnetic = available(archive.has_structure_factor)
    e0, m0 = map(early, arrays.inputs[:2])
    constants = dict(archive.constants)
    for name, value in ("e0", e0), ("m0", m0):
        constants[name] = xr.Variable(variable.dims, (value + 0 * e0)[..., 0, 0])
    series: dict[Any, Any] = {}
    for name in "de", "de2", "de_da", *magnetic:
        values = elementwise(partial(_series, name), arrays.values, e0, m0, *arrays.others)
        own = replace(arrays, values=values, others=())
        series[_OURS + name] = variable._replace(arrays=own, attrs={}, quantity=None)
    function = partial(_evaluate, names)
    rest = samples.rest.assign({_OURS + name: value for name, value in constants.items()})
    samples = replace(samples, variables=series, rest=rest)
    found = estimate(samples.with_options(of_means=function), Mean(), archive.method)
    found = found._replace(rest=found.rest.drop_vars(list(found.rest.data_vars)))
    return archive.result(found, "observables")


def _series(name: str, e: Floats, e0: Floats, m0: Floats, m: Floats, *more: Floats) -> Floats:
    e, m = e.astype(float), m.astype(float)
    found = MAGNETIC[name](m0, m, *more) if name in MAGNETIC else e - e0
    if name in ("de2", "de_da"):
        found = found * (found if name == "de2" else MAGNETIC["da"](m0, m))
    # A covariance needs both of its series from the same samples.
    return np.where(np.isnan(e) | np.isnan(m), np.nan, found)


def _evaluate(names: list[str], found: xr.Dataset) -> dict[str, xr.DataArray]:
    means = {str(name).removeprefix(_OURS): value for name, value in found.data_vars.items()}
    return {name: FORMULAS[name](means).transpose(*means["de"].dims) for name in names}
