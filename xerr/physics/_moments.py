"""An archive as the series whose means give every reweighted average.

Anything found by reweighting is thus a function of means, and the estimators resample all of it,
the free energies included.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from xerr._chunked.second_read import read_after
from xerr._engine.health import warn_if_unreliable
from xerr._kernels.arrays import Floats
from xerr._messages import listed
from xerr.physics._archive import Archive
from xerr.physics._ensemble import N_MOMENTS, Ensemble, Runs
from xerr.physics._formulas import magnetic_series, typical

# From the ensembles, in the order of `Moments.labels`, to outputs with the replicates last.
Analysis = Callable[[list[Ensemble]], Mapping[str, xr.DataArray]]

_ORDER = "xerr order"
_RUN = "xerr run"
_PIECE = 1 << 16  # samples that one task expands, each into N_MOMENTS numbers
_MAX_BINS = 4096  # there are many series, but a run of 1% of the longest still has 20 bins
_CONSTANTS = ("m0", "n_sites", "length")


class Moments:
    def __init__(self, archive: Archive, needed: Iterable[str] | None = None) -> None:
        """`needed` names the magnetic series to expand; by default all."""
        self.archive, self.in_memory = archive, not (archive.e.chunks or archive.m.chunks)
        run_dims = [d for d in archive.temperature.dims if d not in archive.size_dims]
        if len(run_dims) > 1 or set(run_dims) & set(archive.n_sites.dims):
            raise ValueError(
                "The runs to combine must lie along one dimension and be of one system, but the "
                f"temperature varies along {listed(run_dims)}. If one of these holds the sizes, "
                "name its coordinate with size=."
            )
        self.run_dim = run_dims[0] if run_dims else _RUN
        self.dims = [d for d in archive.series_dims if d != self.run_dim]
        # One element for each system, with its coordinates.
        first = dict.fromkeys([*archive.sample_dims, *run_dims], 0)
        varying = [k for k, v in archive.e.coords.items() if set(v.dims) & set(first)]
        labels = archive.e.drop_vars([*varying, archive.temperature_name], errors="ignore")
        labels = labels.isel(first)
        self.labels = xr.DataArray(np.zeros(labels.shape), labels.coords, labels.dims)
        self._needed, self._constants = needed, self._describe_runs()
        self.count = self._constants["n"].sum(run_dims)
        n = self._constants["n"]
        self.shortest = n.where(n > 0, np.inf).min(run_dims, skipna=False)
        archive.options.setdefault("max_bins", _MAX_BINS)

    def _describe_runs(self) -> dict[str, xr.Variable]:
        archive = self.archive
        constants = _energies(self._in_pieces(archive.e), archive)
        pooled = [d for d in archive.e.dims if d not in self.dims]
        constants["m0"] = typical(archive.m, archive, pooled)
        constants |= {"beta": 1 / archive.temperature, "n_sites": archive.n_sites}
        if archive.structure_factor is not None:
            constants["length"] = archive.size
        return {name: value.variable for name, value in constants.items()}

    def load_constants(self) -> None:
        """Make the first read now, once for several estimates."""
        loaded = xr.Dataset(self._constants).compute()
        self._constants = {name: loaded[name].variable for name in self._constants}

    def _series(self) -> xr.Dataset:
        archive = self.archive
        constants = {name: xr.DataArray(value) for name, value in self._constants.items()}
        if not self.in_memory and constants["radius"].chunks is not None:
            archive = _read_again(
                archive, after=[v.data for v in constants.values() if v.chunks is not None]
            )
        archive = archive.map_samples(self._in_pieces)
        radius = constants["radius"]
        x = (archive.e - constants["centre"]) / radius.where(radius > 0, 1)
        polynomials = xr.apply_ufunc(
            _polynomials,
            x,
            output_core_dims=[[_ORDER]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {_ORDER: N_MOMENTS}},
        )
        magnetic = magnetic_series(archive, constants["m0"])
        series = {name: polynomials * magnetic[name] for name in self._needed or magnetic}
        expanded = xr.Dataset({"one": polynomials, **series})
        expanded = expanded.assign(self._constants)
        # The runs' labels would be mistaken for those of the temperatures that are asked for.
        return expanded.drop_vars(
            [k for k in expanded.coords if k not in (*self.dims, archive.dim)]
        )

    def _in_pieces(self, samples: xr.DataArray) -> xr.DataArray:
        if self.in_memory and samples.size <= 2 * _PIECE:
            return samples
        dim = self.archive.dim
        lengths = samples.chunksizes[dim] if samples.chunks else (samples.sizes[dim],)
        pieces = tuple(min(_PIECE, n - i) for n in lengths for i in range(0, n, _PIECE))
        return samples.chunk(dict.fromkeys(samples.dims, 1) | {dim: pieces})

    def ensembles(self) -> list[Ensemble]:
        """Those of all the samples, as one replicate."""
        series, archive = self._series(), self.archive
        sampled = {k: v for k, v in series.data_vars.items() if archive.dim in v.dims}
        totals = xr.Dataset(sampled).sum(archive.sample_dims) / self._constants["n"]
        means = totals.expand_dims("replicate").assign(self._constants).compute()
        return _ensembles(self.dims, self.run_dim, means)

    def estimate(self, analysis: Analysis, **options: Any) -> xr.Dataset:
        """The result of `analysis`, with errors."""
        return self.archive.estimate(self._series(), self._of_means(analysis), **options)

    def errors(self, analysis: Analysis) -> xr.Dataset:
        """The same, computed at once and cheaply, to weigh a fit."""
        cheap = self.archive.for_weights()
        return cheap.estimate(self._series(), self._of_means(analysis)).compute()

    def _of_means(self, analysis: Analysis) -> Callable[[xr.Dataset], Any]:
        return partial(_on_ensembles, analysis, self.dims, self.run_dim)

    def reaches(self, effective: xr.Variable, tau: xr.Variable) -> xr.Variable:
        """Whether the runs are long enough to give errors where so few samples are effective.

        If Gaussian energies are shifted by s standard deviations, the share exp(−s²) of them is
        effective. The error of a reweighted average then rests on samples near 2s + 1, and is
        too small unless the run has been there.
        """
        share = (effective / self.shortest).clip(1e-300, 1)
        beyond = xr.apply_ufunc(ndtr, -1 - 2 * np.sqrt(-np.log(share)), dask="parallelized")
        return beyond * self.shortest / (2 * tau) >= 1

    def finish(self, result: xr.Dataset, what: str) -> xr.Dataset:
        """As with the estimators, samples in memory give a result in memory."""
        result = result.assign_attrs(of_means=what)
        if self.in_memory:
            result = result.compute()
            warn_if_unreliable([result])
        return result


def stacked(values: list[Floats], labels: xr.DataArray, *dims: Hashable) -> xr.DataArray:
    """One array with axes (replicate, *dims) for each system, as one labelled output."""
    data = np.reshape(values, labels.shape + values[0].shape)
    return xr.DataArray(data, labels.coords, (*labels.dims, "replicate", *dims))


def _energies(e: xr.DataArray, archive: Archive) -> dict[str, xr.DataArray]:
    over = archive.sample_dims
    present = abs(e) < np.inf
    count = e.notnull().sum(over)
    low = e.where(present, np.inf).min(over, skipna=False).where(present.any(over), 0)
    high = e.where(present, -np.inf).max(over, skipna=False).where(present.any(over), 0)
    deviation = e - typical(e, archive, over)
    first, second = (x.where(present).sum(over) / count.clip(1) for x in (deviation, deviation**2))
    spread = (second - first**2).clip(0) ** 0.5
    return {
        "n": count,
        "centre": (low + high) / 2,
        "radius": (high - low) / 2,
        "spread": spread,
    }


def _read_again(archive: Archive, after: Any) -> Archive:
    samples = archive.e, archive.m, archive.structure_factor
    lazy = [x.data for x in samples if x is not None and x.chunks]
    bound = dict(zip((x.name for x in lazy), read_after(lazy, after), strict=True))
    return archive.map_samples(lambda x: x.copy(data=bound[x.data.name]) if x.chunks else x)


def _polynomials(x: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        polynomials: Any = chebyshev.chebvander(x, N_MOMENTS - 1)
    polynomials[np.isinf(x)] = np.inf  # not NaN, which would pass for a missing sample
    return polynomials


def _on_ensembles(
    analysis: Analysis, dims: list[Hashable], run_dim: Hashable, means: xr.Dataset
) -> Mapping[str, xr.DataArray]:
    return analysis(_ensembles(dims, run_dim, means))


def _ensembles(dims: list[Hashable], run_dim: Hashable, means: xr.Dataset) -> list[Ensemble]:
    systems = {dim: means.sizes[dim] for dim in dims}

    def arranged(name: Hashable, *inner: Hashable) -> Floats:
        sizes = {dim: means.sizes.get(dim, 1) for dim in inner}
        return means[name].variable.set_dims(systems | sizes).values.astype(float)

    sampled = [str(name) for name, v in means.data_vars.items() if _ORDER in v.dims]
    moments = {name: arranged(name, "replicate", run_dim, _ORDER) for name in sampled}
    runs = [arranged(name, run_dim) for name in Runs._fields]
    constants = {name: arranged(name) for name in _CONSTANTS if name in means}
    return [
        Ensemble(
            {name: value[i] for name, value in moments.items()},
            Runs(*(field[i] for field in runs)),
            {name: value[i].item() for name, value in constants.items()},
        )
        for i in np.ndindex(*systems.values())
    ]
