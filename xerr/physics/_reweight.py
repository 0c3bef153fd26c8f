"""The observables as smooth curves in temperature."""

from collections.abc import Hashable
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._kernels.arrays import Floats
from xerr._messages import listed
from xerr.physics import _flags
from xerr.physics._archive import Archive, Options, documents_options
from xerr.physics._ensemble import Ensemble
from xerr.physics._formulas import available
from xerr.physics._moments import Moments, stacked

_POINT = "xerr point"


@documents_options
def reweight(
    ds: xr.Dataset,
    temperatures: ArrayLike | xr.DataArray,
    method: str = "sbootstrap",
    **options: Unpack[Options],
) -> xr.Dataset:
    """The observables at other temperatures, by histogram reweighting.

    The runs along the temperature's dimension are combined by the multiple-histogram method of
    Ferrenberg and Swendsen, whose free energies are solved anew in each replicate. Select one run
    for the single-histogram method. The data are read twice.

    Parameters
    ----------
    ds : Dataset
        The samples, in memory or chunked.
    temperatures : array_like or DataArray
        Where to evaluate the curves. A DataArray with the sizes' dimension and one more gives
        each size its own temperatures.
    {options}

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
    moments, names = Moments(archive), available(archive)
    targets, along = _targets(temperatures, moments)
    every = targets.variable.set_dims({**moments.labels.sizes, along: targets.sizes[along]})
    betas = 1 / every.values.reshape(-1, targets.sizes[along])
    result = moments.estimate(partial(_curves, names, betas, moments.labels))

    effective, trusted = result["effective"].variable, result["trusted"].variable
    # The weights depend on the energy alone, so its τ decides for all the observables.
    enough = moments.reaches(effective, result["energy_tau"].variable)
    outside = _flags.where(~(enough & (trusted == 1)), _flags.Trouble.outside_range)
    result = result.drop_vars([k for k in result if str(k).startswith(("effective", "trusted"))])
    for name in names:
        _flags.add_flags(result, name, outside)
        n, n_eff = result.variables[f"{name}_n"], result.variables[f"{name}_n_eff"]
        n.data = (0 * n + moments.count).data
        n_eff.data = (effective / (2 * result[f"{name}_tau"].variable)).data
    result["effective_samples"] = effective
    result["effective_samples"].attrs = {"long_name": "effective number of weighted samples"}
    result = result.rename_dims({_POINT: along})
    result = result.assign_coords({archive.temperature_name: targets.variable})
    result.attrs |= {"temperature": str(archive.temperature_name), "size": str(archive.size_name)}
    return moments.finish(result, "reweight")


def _targets(temperatures: ArrayLike, moments: Moments) -> tuple[xr.DataArray, Hashable]:
    """The temperatures, and the dimension along which each system's lie."""
    if not (isinstance(temperatures, xr.DataArray) and temperatures.ndim > 1):
        values = np.atleast_1d(np.asarray(temperatures, float))
        if values.ndim > 1:
            raise ValueError("temperatures with several dimensions must be a DataArray.")
        temperatures = xr.DataArray(values, dims=[moments.archive.temperature_name])
    along = [dim for dim in temperatures.dims if dim not in moments.dims]
    if len(along) != 1:
        raise ValueError(
            f"temperatures needs one dimension besides {listed(moments.dims)}; "
            f"it has {listed(temperatures.dims)}."
        )
    targets = xr.align(temperatures, moments.labels, join="exact")[0].astype(float).compute()
    if not (targets.size and (np.isfinite(targets) & (targets > 0)).all()):
        raise ValueError(f"temperatures must be positive and finite; got {targets.values}.")
    return targets, along[0]


def _curves(
    names: list[str], betas: Floats, labels: xr.DataArray, ensembles: list[Ensemble]
) -> dict[str, xr.DataArray]:
    found = [ensemble.at(beta) for ensemble, beta in zip(ensembles, betas, strict=True)]
    outputs: dict[str, list] = {name: [each.of(name) for each in found] for name in names}
    outputs["effective"] = [each.effective for each in found]
    outputs["trusted"] = [each.trusted for each in found]
    return {name: stacked(values, labels, _POINT) for name, values in outputs.items()}
