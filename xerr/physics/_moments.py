"""The runs as the series whose means give every reweighted average.

Anything found by reweighting is thus a function of means, and the estimators resample all of it,
the free energies included.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev

from xerr._chunked.arrays import SampleArrays, as_floats, elementwise, rechunked, unmasked
from xerr._chunked.axes import arranged
from xerr._chunked.pieces import refine
from xerr._chunked.second_read import read_again
from xerr._engine.of_means.systems import Sizes, Systems
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import automatic_bins
from xerr._messages import listed
from xerr._options import checks
from xerr._statistics.moments import Mean
from xerr.physics._archive import Archive
from xerr.physics._ensemble import N_MOMENTS
from xerr.physics._flags import FLAG_ATTRS
from xerr.physics._formulas import MAGNETIC, early
from xerr.physics._scan import Results, Scan

_PIECE = 1 << 22  # numbers into which one task expands its samples
_BINS = 1024, 4096  # there are many series, but a short run among long ones needs its share


class Moments:
    """A *system* is what the runs at different temperatures have in common, such as a size."""

    def __init__(self, archive: Archive, magnetic: Sequence[str]) -> None:
        self.archive, self.magnetic, samples = archive, magnetic, archive.samples
        run_dims = [d for d in archive.constants["beta"].dims if d not in archive.size_dims]
        if len(run_dims) > 1 or set(run_dims) & set(archive.constants["n_sites"].dims):
            raise ValueError(
                "The runs to combine must lie along one dimension and be of one system, but the "
                f"temperature varies along {listed(run_dims)}. If one of these holds the sizes, "
                "name its coordinate with size=."
            )
        self.systems = {d: n for d, n in samples.sizes.items() if d not in run_dims}
        self.runs: Sizes = {d: samples.sizes[d] for d in run_dims} or {"xerr run": 1}
        self.labels = samples.rest.drop_vars([archive.temperature_name], errors="ignore")
        self.n_series = (1 + len(magnetic)) * N_MOMENTS  # of each run
        if checks.is_auto(archive.given["max_bins"]):
            count = self.n_series * prod(samples.sizes.values()) * samples.n_chains
            bins = np.clip(automatic_bins(count, samples.n), *_BINS)
            archive.samples = samples.with_options(max_bins=int(bins))

    def analyse(
        self,
        what: str,
        analysis: Callable[[Scan], Results],
        estimates: Mapping[str, Sizes],
        plain: Mapping[str, tuple[Sizes, type]] = {},
        betas: xr.Variable | None = None,
    ) -> xr.Dataset:
        """As `Systems.analyse`. Samples in memory give a result in memory."""
        archive, runs = self.archive, {**self.systems, **self.runs}
        arrays, known = self._expanded(*archive.samples.by_points(tuple(runs)))
        given = {k: xr.Variable(runs, v) for k, v in known.items()}
        given |= {k: v.set_dims(runs) for k, v in archive.constants.items()}
        given["betas"] = xr.Variable((), np.nan) if betas is None else betas
        series = archive.variable._replace(dims=(*runs, "xerr series"), arrays=arrays)
        samples = replace(archive.samples, variables={"moments": series}, rest=self.labels)
        # The energy stands for its polynomials, and a magnetic series for its products with them.
        watched = np.array([1] + [0] * len(self.magnetic))
        systems = Systems(samples, Mean(), archive.method, self.systems, self.runs, watched)
        task = partial(_scanned, analysis, self.magnetic)
        result = archive.result(systems.analyse(task, given, estimates, plain), what)
        for name in estimates:
            result[f"{name}_flags"].attrs |= FLAG_ATTRS
        return result if archive.samples.is_lazy else result.compute()

    def _expanded(self, arrays: SampleArrays) -> tuple[SampleArrays, dict[str, Any]]:
        """The series, along a new axis after that of the runs, and what a first read finds."""
        ends = (elementwise(partial(_finite, sign), arrays.values) for sign in (-1, 1))
        low, high = (end.max((-2, -1), keepdims=True) for end in ends)
        centre, radius = (elementwise(_half_sum, high, sign * low) for sign in (-1, 1))
        m0 = early(arrays.others[0]).max(-3, keepdims=True) + 0 * centre
        known = {"centre": centre, "radius": radius, "m0": m0}

        # The series are far larger than the samples, so even those in memory go piece by piece.
        pieces = partial(rechunked, refine(arrays.chunks, _PIECE // self.n_series))
        if arrays.is_lazy:
            arrays, first = read_again(arrays.map(pieces), *known.values())
        else:
            arrays, first = arrays.map(pieces), list(map(pieces, known.values()))
        *series, chain, time = range(arrays.ndim)
        widened = partial(arranged, axes=[*series, None, chain, time])
        arrays = arrays.map(widened)
        chunks = *arrays.chunks[:-3], (self.n_series,), *arrays.chunks[-2:]
        blocks, meta = (*map(widened, first), *arrays.inputs), np.empty((0,) * len(chunks))
        values = da.map_blocks(partial(_series, self.magnetic), *blocks, chunks=chunks, meta=meta)
        return replace(arrays, values=values, others=()), {
            k: v[..., 0, 0] for k, v in known.items()
        }


def _scanned(analysis: Callable[[Scan], Results], magnetic: Sequence[str], *given: Any) -> Results:
    return analysis(Scan(magnetic, *given))


def _finite(sign: int, e: Floats) -> Floats:
    return np.where(np.isfinite(e), sign * e, -np.inf)


def _half_sum(a: Floats, b: Floats) -> Floats:
    return np.where(np.isfinite(a + b), (a + b) / 2, 0)


@np.errstate(all="ignore")
def _series(magnetic: Sequence[str], *blocks: Any) -> Floats:
    """Each Chebyshev polynomial of the energy, times 1 and times each magnetic series."""
    centre, radius, m0, e, m, *more = (as_floats(unmasked(own))[..., 0, :, :] for own in blocks)
    x = np.where(np.isnan(m), np.nan, (e - centre) / np.where(radius > 0, radius, 1))
    polynomials = np.moveaxis(chebyshev.chebvander(x, N_MOMENTS - 1), -1, -3)
    found = np.empty((*x.shape[:-2], 1 + len(magnetic), N_MOMENTS, *x.shape[-2:]))
    for k, own in enumerate([np.ones(x.shape), *(MAGNETIC[n](m0, m, *more) for n in magnetic)]):
        np.multiply(polynomials, own[..., None, :, :], out=found[..., k, :, :, :])
        if (is_bad := np.isinf(x + own)).any():  # NaN would pass for a missing sample
            np.copyto(found[..., k, :, :, :], np.inf, where=is_bad[..., None, :, :])
    return found.reshape(*x.shape[:-2], -1, *x.shape[-2:])
