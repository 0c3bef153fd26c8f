"""The runs as the series whose means give every reweighted average, and the graph that uses them.

Anything found by reweighting is thus a function of means, and the estimators resample all of it,
the free energies included.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from operator import itemgetter
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays, as_floats, elementwise, rechunked, unmasked
from xerr._chunked.axes import arranged
from xerr._chunked.limits import check_memory
from xerr._chunked.pieces import refine
from xerr._chunked.second_read import read_again
from xerr._engine.of_means.many_means import ManyMeans
from xerr._engine.report import Report
from xerr._engine.result import Found, Output
from xerr._engine.run import report_for
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.reducing.grid import automatic_bins
from xerr._kernels.reducing.summary import Summary
from xerr._messages import listed
from xerr._options import checks
from xerr._samples.layout import Layout
from xerr._statistics.moments import Mean
from xerr.physics._archive import Archive
from xerr.physics._ensemble import N_MOMENTS
from xerr.physics._flags import FLAG_ATTRS
from xerr.physics._formulas import MAGNETIC, early
from xerr.physics._scan import Results, Scan

Sizes = Mapping[Hashable, int]

_PIECE = 1 << 22  # numbers into which one task expands its samples
_BINS = 1024, 4096  # there are many series, but a short run among long ones needs its share


class Moments:
    """A *system* is what the runs at different temperatures have in common, such as a size."""

    def __init__(self, archive: Archive, magnetic: Sequence[str], max_bins: Any) -> None:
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
        labels = samples.rest.drop_dims(run_dims, errors="ignore")
        self.labels = labels.drop_vars([archive.temperature_name], errors="ignore")
        self.n_series = (1 + len(magnetic)) * N_MOMENTS  # of each run
        if checks.is_auto(max_bins):
            count = self.n_series * prod(samples.sizes.values()) * samples.n_chains
            bins = np.clip(automatic_bins(count, samples.n), *_BINS)
            archive.samples = samples.with_options(max_bins=int(bins))

    def analyse(
        self,
        analysis: Callable[..., Results],
        estimates: Mapping[str, Sizes],
        plain: Mapping[str, tuple[Sizes, type]] = {},
        betas: xr.Variable | None = None,
    ) -> Found:
        """What `analysis(scan)` finds: `estimates` with errors, and `plain` numbers.

        Independent systems get tasks of their own, unless an estimate joins them.
        """
        samples, method = self.archive.samples, self.archive.method
        independent, report = samples.options.independent, report_for(samples, Mean(), method)
        points = [d for d in self.systems if d in independent]
        points = [d for d in points if all(d in own for own in estimates.values())]
        systems = {d: self.systems[d] for d in dict.fromkeys([*points, *self.systems])}
        runs = {**systems, **self.runs}
        arrays, constants = self._expanded(*samples.by_points(tuple(runs)))
        constants |= {k: v.set_dims(runs).values for k, v in self.archive.constants.items()}
        betas = betas if betas is not None and betas.size else xr.Variable((), np.nan)

        dims = {**estimates, **{name: sizes for name, (sizes, _) in plain.items()}}
        shapes = {k: tuple(n for d, n in own.items() if d not in points) for k, own in dims.items()}
        forms = {(k, f): v for k in estimates for f, v in report.forms(shapes[k]).items()}
        forms |= {(name, ""): (shapes[name], kind) for name, (_, kind) in plain.items()}
        source = Layout({"": runs}, runs, points).labels({*independent} - {*points})[0]
        grid = method.grid(samples.n, samples.n_chains, samples.options.max_bins)
        size = report.n_replicates + 4 * samples.n_chains * grid.size
        size = source.size * self.n_series * (size + 2 * sum(map(prod, shapes.values())))
        way_out = "Use fewer runs, temperatures or max_bins"
        check_memory(8 * size, f"Reweighting {source.size:,} runs", way_out)

        n_runs = prod(self.runs.values())
        task = _Task(
            analysis, report, self.magnetic, tuple(constants), source, n_runs, tuple(forms)
        )
        extra, reduction = (
            [*constants.values(), betas.set_dims({**systems, **betas.sizes}).values],
            Mean().reduction(grid),
        )
        found = apply(task, [arrays], reduction, forms, len(points), extra, report.n_replicates)
        outputs: dict[Hashable, Any] = {name: Output({}, {}) for name in dims}
        for (name, field), values in found.items():
            order = [*dict.fromkeys([*points, *dims[name]]), "replicate"][: values.ndim]
            outputs[name].fields[field] = xr.Variable(order, values).transpose(*dims[name], ...)
        kept = {d for own in dims.values() for d in own}
        rest = self.labels.drop_dims({*self.labels.sizes} - kept)
        starts = {k: v.max({*v.dims} & {*self.runs}) for k, v in samples.discarded.items()}
        return Found(outputs, rest, starts, points)

    def result(self, found: Found, what: str, coords: Any = ()) -> xr.Dataset:
        """As with the estimators, samples in memory give a result in memory."""
        result = self.archive.result(found, what).assign_coords(dict(coords))
        for name in (name for name, own in found.outputs.items() if "flags" in own.fields):
            result[f"{name}_flags"].attrs |= FLAG_ATTRS
        return result if self.archive.samples.is_lazy else result.compute()

    def _expanded(self, arrays: SampleArrays) -> tuple[SampleArrays, dict[str, Any]]:
        """The series, along a new axis after that of the runs, and what a first read finds."""
        ends = (elementwise(partial(_finite, sign), arrays.values) for sign in (-1, 1))
        low, high = (end.max((-2, -1), keepdims=True) for end in ends)
        centre, radius = (elementwise(_half_sum, high, sign * low) for sign in (-1, 1))
        known = [centre, radius, early(arrays.others[0]).max(-3, keepdims=True)]
        names, shape = ("centre", "radius", "m0"), (*arrays.shape[:-2], 1, 1)
        constants = {
            k: np.broadcast_to(v, shape)[..., 0, 0] for k, v in zip(names, known, strict=True)
        }

        # The series are far larger than the samples, so even those in memory go piece by piece.
        pieces = partial(rechunked, refine(arrays.chunks, _PIECE // self.n_series))
        if arrays.is_lazy:
            arrays, known = read_again(arrays.map(pieces), *known)
        else:
            arrays, known = arrays.map(pieces), list(map(pieces, known))
        widened = partial(
            arranged, axes=[*range(arrays.ndim - 2), None, arrays.ndim - 2, arrays.ndim - 1]
        )
        arrays = arrays.map(widened)
        chunks = *arrays.chunks[:-3], (self.n_series,), *arrays.chunks[-2:]
        values = da.map_blocks(
            partial(_series, self.magnetic),
            arrays.values,
            *map(widened, known),
            *arrays.others,
            chunks=chunks,
            meta=np.empty((0,) * len(chunks)),
        )
        return replace(arrays, values=values, others=()), constants


def _finite(sign: int, e: Floats) -> Floats:
    return np.where(np.isfinite(e), sign * e, -np.inf)


def _half_sum(a: Floats, b: Floats) -> Floats:
    return np.where(np.isfinite(a + b), (a + b) / 2, 0)


@np.errstate(all="ignore")
def _series(magnetic: Sequence[str], *blocks: Any) -> Floats:
    """Each Chebyshev polynomial of the energy, times 1 and times each magnetic series."""
    e, centre, radius, m0, m, *more = (as_floats(unmasked(own))[..., 0, :, :] for own in blocks)
    x = np.where(np.isnan(m), np.nan, (e - centre) / np.where(radius > 0, radius, 1))
    polynomials = np.moveaxis(chebyshev.chebvander(x, N_MOMENTS - 1), -1, -3)
    found = np.empty((*x.shape[:-2], 1 + len(magnetic), N_MOMENTS, *x.shape[-2:]))
    for k, own in enumerate([np.ones(x.shape), *(MAGNETIC[n](m0, m, *more) for n in magnetic)]):
        np.multiply(polynomials, own[..., None, :, :], out=found[..., k, :, :, :])
        if (is_bad := np.isinf(x + own)).any():  # NaN would pass for a missing sample
            np.copyto(found[..., k, :, :, :], np.inf, where=is_bad[..., None, :, :])
    return found.reshape(*x.shape[:-2], -1, *x.shape[-2:])


@dataclass(frozen=True, eq=False)
class _Task:
    analysis: Callable[..., Results]
    report: Report
    magnetic: Sequence[str]
    constants: tuple[str, ...]  # the names of the extra arrays, before the betas
    source: Ints  # of each run at a point
    n_runs: int  # of each system
    keys: tuple[tuple[str, str], ...]

    def __call__(self, summary: Summary, *extra: Any) -> Fields:
        # The energy stands for its polynomials, and a magnetic series for its products with them.
        watched, found = np.array([1] + [0] * len(self.magnetic)), []
        for i in range(count := len(summary.shift)):
            own = summary.rearranged(itemgetter(slice(i, i + 1)))
            means = ManyMeans(Mean(), self.report, own, watched, self.source, self.n_runs)
            *constants, betas = (array.reshape(count, array.size // count)[i] for array in extra)
            betas = betas.reshape(len(means.systems), betas.size // len(means.systems))
            named = dict(zip(self.constants, constants, strict=True))
            found.append(self.analysis(Scan(means, self.magnetic, named, betas)))
        return {key: np.array([own[key[0]][key[1]] for own in found]) for key in self.keys}
