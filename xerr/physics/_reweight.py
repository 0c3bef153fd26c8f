"""The observables as smooth curves in temperature."""

from collections.abc import Hashable
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr.physics._archive import Archive, Arguments, analysis
from xerr.physics._ensemble import Ensemble
from xerr.physics._flags import Trouble
from xerr.physics._formulas import FORMULAS, available
from xerr.physics._moments import Moments
from xerr.physics._scan import Outputs, Results, Scan, by_system


@analysis
def reweight(
    ds: xr.Dataset,
    temperatures: ArrayLike | xr.DataArray,
    method: str = "sbootstrap",
    **options: Unpack[Arguments],
) -> xr.Dataset:
    """The observables at other temperatures, by histogram reweighting.

    The runs along the temperature's dimension are combined by the multiple-histogram method of
    Ferrenberg and Swendsen, whose free energies are solved anew in each replicate. Select one run
    for the single-histogram method. The data are read twice.

    Parameters
    ----------
    temperatures : array_like or DataArray
        Where to evaluate the curves. A DataArray with the sizes' dimension and one more gives
        each size its own temperatures.

    Returns
    -------
    Dataset
        What `observables` gives, and ``effective_samples``, (Σw)²/Σw² of the weights w. Each
        ``_n_eff`` is that over 2τ. The flag ``outside_range`` marks temperatures that depend on
        energies too rare for the runs' length; far outside, the values are NaN. The result is
        lazy if `ds` is chunked.

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=16, temperature=2.3, n_samples=10_000, rng=1).compute()
    >>> curves = physics.reweight(ds, [2.25, 3.0], rng=1).sel(L=16)
    >>> print(f"{curves.energy.sel(temperature=2.25):.1f}")
    -1.5
    >>> curves.err.table().loc["energy", "flags"].tolist()
    ['', 'outside range']
    """
    archive = Archive(ds, method, options)
    names, magnetic = available(archive.has_structure_factor)
    moments = Moments(archive, magnetic)
    targets, along = _targets(temperatures, moments)
    sizes = moments.systems | {along: targets.sizes[along]}
    plain = {"effective_samples": (sizes, float)}
    task, estimates = partial(_curves, names), dict.fromkeys(names, sizes)
    result = moments.analyse("reweight", task, estimates, plain, 1 / targets)
    result["effective_samples"].attrs = {"long_name": "effective number of weighted samples"}
    return result.assign_coords({archive.temperature_name: targets})


def _targets(temperatures: ArrayLike, moments: Moments) -> tuple[xr.Variable, Hashable]:
    """The temperatures, and the dimension along which each system's lie."""
    if not (isinstance(temperatures, xr.DataArray) and temperatures.ndim > 1):
        values = np.atleast_1d(np.asarray(temperatures, float))
        if values.ndim > 1:
            raise ValueError("temperatures with several dimensions must be a DataArray.")
        temperatures = xr.DataArray(values, dims=[moments.archive.temperature_name])
    along = [dim for dim in temperatures.dims if dim not in moments.systems]
    if len(along) != 1:
        raise ValueError(
            f"temperatures needs one dimension besides {listed(moments.systems)}; "
            f"it has {listed(temperatures.dims)}."
        )
    targets = xr.align(temperatures, moments.labels, join="exact")[0].astype(float).compute()
    if not (targets.size and (np.isfinite(targets) & (targets > 0)).all()):
        raise ValueError(f"temperatures must be positive and finite; got {targets.values}.")
    return targets.variable.to_base_variable(), along[0]


def _curves(names: list[str], scan: Scan) -> Results:
    betas = scan.betas

    def outputs(ensembles: list[Ensemble]) -> Outputs:
        found = [each.at(beta) for each, beta in zip(ensembles, betas, strict=True)]
        return {name: by_system([FORMULAS[name](each) for each in found]) for name in names}

    results = scan.estimate(outputs)
    pairs = list(zip(scan.systems, betas, strict=True))
    effective = np.array([system.effective(beta) for system, beta in pairs])
    outside = np.array([system.is_finite & ~system.reaches(beta) for system, beta in pairs])
    for own in results.values():
        # Beyond the trusted range a few samples always dominate, and may pass for a drift.
        own["flags"] = own["flags"] & ~((Flag.heavy_tails | Flag.drift) * outside)
        own["flags"] |= Flag.nonfinite * (scan.is_often_lost(own) & ~outside)
        scan.flag(own, Trouble.outside_range * outside)
        own["n"] = np.array([[system.runs.n.sum()] for system in scan.systems]).round() + 0 * betas
        own["n_eff"] = effective / (2 * own["tau"])
    return results | {"effective_samples": {"": effective}}
