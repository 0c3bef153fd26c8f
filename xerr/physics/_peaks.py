"""Pseudocritical points: the peaks of response functions, and the crossings of two sizes."""

from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields
from xerr._kernels.arrays import Bools, Ints
from xerr._options import checks
from xerr.physics import _search
from xerr.physics._archive import Archive, Arguments, analysis
from xerr.physics._ensemble import Ensemble
from xerr.physics._flags import Trouble
from xerr.physics._moments import Moments
from xerr.physics._scan import Outputs, Results, Scan, by_system

_PEAKED = ("susceptibility", "specific_heat")
_CROSSING = {"binder": "m4", "xi_over_L": "s"}  # and the series that each needs
_SIGNIFICANT = 3  # in errors; noise alone makes a flat curve bend, and parallel ones cross


@analysis
def peaks(ds: xr.Dataset, method: str = "sbootstrap", **options: Unpack[Arguments]) -> xr.Dataset:
    """Position and height of the peaks of the susceptibility and the specific heat.

    The runs are reweighted as in `reweight`, and the peak is found anew in each replicate.

    Returns
    -------
    Dataset
        ``susceptibility_max``, its position as ``susceptibility_temperature`` and
        ``susceptibility_beta``, and the same for ``specific_heat``, each with its error and the
        other fields. The flag ``peak_at_edge`` marks a curve that is highest at an edge of the
        trusted range, which gives NaN, or so near it that a tenth of the replicates peak there.
        ``flat_peak`` marks a maximum whose curvature is within three errors of zero. The result
        is lazy if `ds` is chunked.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=16, temperature=2.35, n_samples=20_000, rng=1).compute()
    >>> print(f"{physics.peaks(ds, rng=1).susceptibility_temperature.item():.1f}")
    2.4
    """
    moments = Moments(Archive(ds, method, options), ["da", "da2"])
    names = [f"{name}_{field}" for name in _PEAKED for field in ("max", "temperature", "beta")]
    return moments.analyse("peaks", _peaks, dict.fromkeys(names, moments.systems))


def _peaks(scan: Scan) -> Results:
    results = scan.estimate(
        lambda ensembles: {k: v for name in _PEAKED for k, v in at_peaks(ensembles, name).items()}
    )
    for name in _PEAKED:
        bits = peak_flags(scan, results, name)
        for field in ("max", "temperature", "beta"):
            scan.flag(results[f"{name}_{field}"], bits)
    return results


def at_peaks(ensembles: list[Ensemble], name: str) -> Outputs:
    found = [(each, _search.peak(each, name)) for each in ensembles]
    return {
        f"{name}_max": by_system([each.value(name, beta) for each, beta in found]),
        f"{name}_temperature": by_system([1 / beta for _, beta in found]),
        f"{name}_beta": by_system([beta for _, beta in found]),
        f"{name}_bend": by_system([each.bend(name, beta) for each, beta in found]),
    }


def peak_flags(scan: Scan, results: Results, name: str) -> Ints:
    flat = Trouble.flat_peak * _insignificant(results[f"{name}_bend"])
    return flat | scan.search_flags(results[f"{name}_beta"], Trouble.peak_at_edge)


def _insignificant(own: Fields) -> Bools:
    return own[""] < _SIGNIFICANT * own["error"]


@analysis
def binder_crossings(
    ds: xr.Dataset,
    method: str = "sbootstrap",
    *,
    observable: str = "binder",
    **options: Unpack[Arguments],
) -> xr.Dataset:
    """Where the reweighted Binder cumulants of successive sizes cross.

    Parameters
    ----------
    ds : Dataset or DataTree
        The samples of two or more sizes, in memory or chunked.
    observable : str, default "binder"
        "binder", or "xi_over_L" for the correlation length over the size, which needs the
        structure factor. The result then has ``crossing_xi_over_L``.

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
    series = _CROSSING[checks.choice("observable", observable, _CROSSING)]
    archive = Archive(ds, method, options)
    if series == "s" and not archive.has_structure_factor:
        raise ValueError("xi_over_L needs the structure factor. Name it with structure_factor=.")
    moments = Moments(archive, ["da", "da2", series])
    order = np.argsort(archive.sizes(moments.systems))
    names = [f"crossing_{field}" for field in ("temperature", "beta", observable)]
    estimates: Any = {name: {"pair": order.size - 1} for name in names}
    result = moments.analyse("binder_crossings", partial(_crossings, observable, order), estimates)
    ordered = ds[archive.size_name].values[order]
    coords: Any = {"pair": np.array([f"{a:g}-{b:g}" for a, b in pairwise(ordered)], object)}
    coords |= {"smaller": ("pair", ordered[:-1]), "larger": ("pair", ordered[1:])}
    return result.assign_coords(coords)


def _crossings(name: str, order: Ints, scan: Scan) -> Results:
    def outputs(ensembles: list[Ensemble]) -> Outputs:
        pairs = pairwise(ensembles[i] for i in order)
        found = [(a, b, _search.crossing(a, b, name)) for a, b in pairs]
        return {
            "crossing_temperature": by_system([1 / beta for *_, beta in found]),
            "crossing_beta": by_system([beta for *_, beta in found]),
            f"crossing_{name}": by_system([b.value(name, beta) for _, b, beta in found]),
            "angle": by_system([b.slope(name, x) - a.slope(name, x) for a, b, x in found]),
        }

    results = scan.estimate(outputs)
    bits = Trouble.no_crossing * _insignificant(results.pop("angle"))
    for members in order[:-1], order[1:]:
        bits |= scan.search_flags(results["crossing_beta"], Trouble.no_crossing, members)
    for own in results.values():
        scan.flag(own, bits)
    return results
