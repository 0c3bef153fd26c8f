"""Pseudocritical points: the peaks of response functions, and Binder crossings."""

from functools import partial
from itertools import pairwise
from typing import Unpack

import numpy as np
import xarray as xr

from xerr.physics import _flags, _search
from xerr.physics._archive import Archive, Options, documents_options
from xerr.physics._ensemble import Ensemble
from xerr.physics._flags import Trouble
from xerr.physics._moments import Moments, stacked

_PEAKED = ("susceptibility", "specific_heat")
_SIGNIFICANT = 3  # in errors; noise alone makes a flat curve bend, and parallel ones cross


@documents_options
def peaks(ds: xr.Dataset, method: str = "sbootstrap", **options: Unpack[Options]) -> xr.Dataset:
    """Position and height of the peaks of the susceptibility and the specific heat.

    The runs are reweighted as in `reweight`, and the peak is found anew in each replicate.

    Parameters
    ----------
    ds : Dataset
        The samples, in memory or chunked.
    {options}

    Returns
    -------
    Dataset
        ``susceptibility_max``, its position as ``susceptibility_temperature`` and
        ``susceptibility_beta``, and the same for ``specific_heat``, each with its error and the
        other fields. A curve that is highest at an edge of the trusted range gives NaN and the
        flag ``peak_at_edge``. ``flat_peak`` marks a maximum whose curvature is within three errors
        of zero. The result is lazy if `ds` is chunked.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=16, temperature=2.35, n_samples=20_000, rng=1).compute()
    >>> print(f"{physics.peaks(ds, rng=1).susceptibility_temperature.item():.1f}")
    2.4
    """
    moments = Moments(Archive(ds, method, options), ["da", "da2"])
    result = moments.estimate(partial(_peaks, moments.labels))
    for observable in _PEAKED:
        bits = peak_flags(moments, result, observable)
        for field in ("max", "temperature", "beta"):
            _flags.add_flags(result, f"{observable}_{field}", bits)
    return moments.finish(without_evidence(result), "peaks")


def _peaks(labels: xr.DataArray, ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
    outputs: dict[str, list] = {}
    for name in _PEAKED:
        found = [(each, _search.peak(each, name)) for each in ensembles]
        outputs |= {
            f"{name}_max": [each.value(name, beta) for each, beta in found],
            f"{name}_temperature": [1 / beta for _, beta in found],
            f"{name}_beta": [beta for _, beta in found],
            f"{name}_bend": [each.bend(name, beta) for each, beta in found],
            f"{name}_support": [each.support(beta) for each, beta in found],
        }
    return {name: stacked(values, labels) for name, values in outputs.items()}


@documents_options
def binder_crossings(
    ds: xr.Dataset, method: str = "sbootstrap", **options: Unpack[Options]
) -> xr.Dataset:
    """Where the reweighted Binder cumulants of successive sizes cross.

    Parameters
    ----------
    ds : Dataset
        The samples of two or more sizes, in memory or chunked.
    {options}

    Returns
    -------
    Dataset
        ``crossing_temperature``, ``crossing_beta`` and ``crossing_binder`` along ``pair``, with
        the coordinates ``smaller`` and ``larger``. The flag ``no_crossing`` marks curves that
        do not cross where both are trusted, which give NaN, or whose slopes there are the same
        within three errors. The result is lazy if `ds` is chunked.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=[8, 16], temperature=2.3, n_samples=20_000, rng=1).compute()
    >>> print(f"{physics.binder_crossings(ds, rng=1).crossing_binder.item():.1f}")
    0.6
    """
    moments = Moments(Archive(ds, method, options), ["da", "da2", "m4"])
    size = moments.archive.sizes_along_one_dim(moments.dims, least=2).values
    shortest = moments.shortest.data[np.argsort(size)]
    moments.shortest = xr.Variable("pair", np.minimum(shortest[:-1], shortest[1:]))
    result = moments.estimate(partial(_crossings, np.argsort(size).tolist()))
    bits = support_flags(moments, result, "crossing", Trouble.no_crossing)
    bits |= _flags.where(_insignificant(result, "crossing_angle"), Trouble.no_crossing)
    for field in ("temperature", "beta", "binder"):
        _flags.add_flags(result, f"crossing_{field}", bits)
    ordered = np.sort(ds[moments.archive.size_name].values)
    result = without_evidence(result).assign_coords(
        pair=np.array([f"{a:g}-{b:g}" for a, b in pairwise(ordered)], object),
        smaller=("pair", ordered[:-1]),
        larger=("pair", ordered[1:]),
    )
    return moments.finish(result, "binder_crossings")


def _crossings(order: list[int], ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
    rows = []
    for small, large in pairwise(ensembles[i] for i in order):
        beta = _search.crossing(small, large)
        rows.append(
            {
                "temperature": 1 / beta,
                "beta": beta,
                "binder": large.value("binder", beta),
                "angle": large.slope("binder", beta) - small.slope("binder", beta),
                "support": np.minimum(small.support(beta), large.support(beta)),
            }
        )
    return {
        f"crossing_{name}": xr.DataArray([row[name] for row in rows], dims=("pair", "replicate"))
        for name in rows[0]
    }


def peak_flags(moments: Moments, result: xr.Dataset, name: str) -> xr.Variable:
    flat = _flags.where(_insignificant(result, f"{name}_bend"), Trouble.flat_peak)
    return flat | support_flags(moments, result, name, Trouble.peak_at_edge)


def support_flags(moments: Moments, result: xr.Dataset, name: str, if_none: Trouble) -> xr.Variable:
    """The flags that follow from an output of `Ensemble.support`."""
    support, tau = (result.variables[f"{name}_support{end}"] for end in ("", "_tau"))
    thin = (support > 0) & ~moments.reaches(support, tau) & tau.notnull()
    return _flags.where(support == 0, if_none) | _flags.where(thin, Trouble.outside_range)


def _insignificant(result: xr.Dataset, name: str) -> xr.Variable:
    return result.variables[name] < _SIGNIFICANT * result.variables[f"{name}_error"]


def without_evidence(result: xr.Dataset) -> xr.Dataset:
    """Drop the outputs that only served to set flags."""
    evidence = {"support", "bend", "angle"}
    return result.drop_vars([k for k in result.data_vars if evidence & set(str(k).split("_"))])
