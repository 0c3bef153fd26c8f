"""Pseudocritical points: the peaks of response functions, and Binder crossings."""

from collections.abc import Hashable
from functools import partial
from itertools import pairwise
from typing import Unpack

import numpy as np
import xarray as xr

from xerr.physics import _flags, _search
from xerr.physics._archive import Archive, Options, documents_options
from xerr.physics._ensemble import Ensemble
from xerr.physics._flags import Trouble
from xerr.physics._moments import MIN_INDEPENDENT, Moments, stacked

_PEAKED = ("susceptibility", "specific_heat")
_MIN_ANGLE = 3  # errors by which two slopes must differ, or noise alone may have crossed them


@documents_options
def peaks(ds: xr.Dataset, method: str = "jackknife", **options: Unpack[Options]) -> xr.Dataset:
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
        flag ``peak_at_edge``. The result is lazy if `ds` is chunked.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=16, temperature=2.35, n_samples=20_000, rng=1).compute()
    >>> print(f"{physics.peaks(ds).susceptibility_temperature.item():.1f}")
    2.4
    """
    moments = Moments(Archive(ds, method, options), ["da", "da2"])
    result = moments.estimate(partial(_peaks, moments.labels))
    for observable in _PEAKED:
        bits = support_flags(result, f"{observable}_support", Trouble.peak_at_edge)
        for field in ("max", "temperature", "beta"):
            _flags.add_flags(result, f"{observable}_{field}", bits)
    return moments.finish(without(result, "_support"), "peaks")


def _peaks(labels: xr.DataArray, ensembles: list[Ensemble]) -> dict[str, xr.DataArray]:
    outputs: dict[str, list] = {}
    for name in _PEAKED:
        found = [(each, _search.peak(each, name)) for each in ensembles]
        outputs |= {
            f"{name}_max": [each.value(name, beta) for each, beta in found],
            f"{name}_temperature": [1 / beta for _, beta in found],
            f"{name}_beta": [beta for _, beta in found],
            f"{name}_support": [each.support(beta) for each, beta in found],
        }
    return {name: stacked(values, labels) for name, values in outputs.items()}


@documents_options
def binder_crossings(
    ds: xr.Dataset, method: str = "jackknife", **options: Unpack[Options]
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
    >>> print(f"{physics.binder_crossings(ds).crossing_binder.item():.1f}")
    0.6
    """
    moments = Moments(Archive(ds, method, options), ["da", "da2", "m4"])
    size = moments.archive.sizes_along_one_dim(moments.dims, least=2).values
    result = moments.estimate(partial(_crossings, np.argsort(size).tolist()))
    bits = support_flags(result, "crossing_support", Trouble.no_crossing)
    shallow = result["crossing_angle"] < _MIN_ANGLE * result["crossing_angle_error"]
    for field in ("temperature", "beta", "binder"):
        _flags.add_flags(
            result, f"crossing_{field}", bits | _flags.where(shallow, Trouble.no_crossing)
        )
    ordered = np.sort(ds[moments.archive.size_name].values)
    result = without(without(result, "_support"), "_angle").assign_coords(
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


def support_flags(result: xr.Dataset, name: str, if_none: Trouble) -> xr.DataArray:
    """The flags that follow from an output of `Ensemble.support`."""
    support = result[name]
    thin = (support > 0) & (support < 2 * result[f"{name}_tau"] * MIN_INDEPENDENT)
    return _flags.where(support == 0, if_none) | _flags.where(thin, Trouble.outside_range)


def without(result: xr.Dataset, part: str) -> xr.Dataset:
    """Drop the outputs that only served to set flags."""
    names: list[Hashable] = [name for name in result.data_vars if part in str(name)]
    return result.drop_vars(names)
