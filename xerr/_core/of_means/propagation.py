"""From the condensed series to the error of each output of a function of their means."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
import xarray as xr

from xerr._core.method import Replicates
from xerr._core.of_means.function import Arrays, Function
from xerr._core.of_means.ingredients import SCALARS, Ingredients
from xerr._core.verdict import Findings
from xerr._kernels.arrays import Floats
from xerr._kernels.flags import Flag
from xerr._kernels.series import Series, coarse_series
from xerr._kernels.stability import Stability, stability

# How the scalars of several series combine, for an output that depends on them all.
_WORST: dict[str, np.ufunc] = {
    "n": np.fmin,
    "flags": np.bitwise_or,
    "tau": np.fmax,
    "drift": np.fmin,
    "chains": np.fmin,
    "block_length": np.fmax,
    "n_blocks": np.fmin,
    "counts": np.fmax,
    "n_series": np.add,
    "unknown": np.logical_or,
}


@dataclass(frozen=True)
class Propagation:
    function: Function
    layout: Ingredients
    template: xr.Dataset  # the outputs' names and labels, as the result already has them

    def __call__(self, *arrays: Any) -> list[Floats]:
        """The rows of each output, from the rows of each variable and then the lazy others."""
        names = list(self.function.dims)
        function = self.function.with_loaded(arrays[len(names) :])
        split = zip(*map(self.layout.split, arrays[: len(names)]), strict=True)
        scalars, steps, parts, counts = (dict(zip(names, part, strict=True)) for part in split)
        means = {name: scalars[name][..., :1] for name in names}

        outputs = function.at(means)
        function.check_against(self.template, outputs.isel(replicate=0))
        estimates = {name: v.values.astype(float) for name, v in outputs.data_vars.items()}
        with np.errstate(all="ignore"):
            sources = _sources(function, means, parts, estimates)
            shifts = function.shifts(means, steps, estimates)
            influences = _influences(function, means, parts, estimates)
            anywhere = np.max([c.reshape(-1, c.shape[-1]).max(0) for c in counts.values()], axis=0)
            results = []
            for name in self.template.data_vars:
                known = [
                    _seen_from(outputs[name], function, source, scalars[source], counts[source])
                    for source in sources[name]
                ]
                worst = {
                    k: f.reduce(np.stack([each[k] for each in known])) for k, f in _WORST.items()
                }
                rows = np.empty((*estimates[name].shape[:-1], self.layout.verdict.width))
                for i in np.ndindex(rows.shape[:-1]):
                    own = {key: value[i] for key, value in worst.items()}
                    rows[i] = self._row(
                        estimates[name][i][0], shifts[name][i], influences[name][i], own, anywhere
                    )
                results.append(rows)
        return results

    def _row(
        self,
        estimate: float,
        shifts: Floats,
        parts: Floats,
        known: dict[str, Any],
        anywhere: Floats,
    ) -> Floats:
        verdict, n = self.layout.verdict, int(known["n"])
        flags = Flag(int(known["flags"])) & ~Flag.constant
        if known["unknown"] or not np.isfinite(estimate):
            return verdict.trivial_row(estimate, Findings(n, flags))
        rounding = 4 * np.spacing(abs(estimate))
        if (abs(shifts) <= rounding).all() and (abs(parts) * parts.size**0.5 <= rounding).all():
            return verdict.trivial_row(estimate, Findings(n, flags | Flag.constant))
        influence = self._series(parts, known["counts"], anywhere, known["tau"])
        # The chance that the worst of the inputs looks as bad as it does.
        inputs = Stability(
            *(np.fmin(known[key] * known["n_series"], 1) for key in Stability._fields)
        )
        findings = Findings(n, flags, known["tau"], [inputs, stability(influence)])
        replicates = Replicates(shifts, known["block_length"], known["n_blocks"])
        return verdict.row(estimate, influence, replicates, findings)

    def _series(self, parts: Floats, counts: Floats, anywhere: Floats, tau: float) -> Series:
        """An output's influence, on the bins where its series have samples."""
        if (parts[counts == 0] ** 2).sum() > 0.01 * (parts**2).sum():
            counts = anywhere  # it draws on series other than those with its own labels
        kept = counts > 0
        chains = tuple(kept.reshape(self.layout.n_chains, -1).sum(1).tolist())
        deviations = parts[kept] * counts.sum() - counts[kept] * parts[kept].sum()
        width = self.layout.grid.width * self.layout.factor
        return coarse_series(deviations, counts[kept], chains, width, tau)


def _influences(function: Function, means: Arrays, parts: Arrays, estimates: Arrays) -> Arrays:
    """Each bin's part in each output, to first order.

    The means are moved along each cosine mode of their own fluctuations. Such a step is about
    one error long, so that neither a coarse grid nor a fit's tolerance spoils the slope.
    """
    size = next(iter(parts.values())).shape[-1]
    steps = {name: scipy.fft.dct(part, norm="ortho") * size**0.5 for name, part in parts.items()}
    slopes = {name: np.full((*a.shape[:-1], size), np.nan) for name, a in estimates.items()}
    for scale in (1, 1 / 32):  # the short step is for outputs whose domain ends nearby
        up, down = (function.shifts(means, steps, estimates, s) for s in (scale, -scale))
        for name, slope in slopes.items():
            np.copyto(slope, (up[name] - down[name]) / (2 * scale), where=~np.isfinite(slope))
        if all((np.isfinite(slopes[k]) | ~np.isfinite(estimates[k])).all() for k in slopes):
            break
    return {name: scipy.fft.idct(slope, norm="ortho") / size**0.5 for name, slope in slopes.items()}


def _sources(
    function: Function, means: Arrays, parts: Arrays, estimates: Arrays
) -> dict[Hashable, list[Hashable]]:
    """The variables that each output depends on, found by moving one at a time."""
    names = list(means)
    alone = np.eye(len(names), len(names) + 1)  # the last step moves nothing
    # Along a fixed pattern in time, so that the series of a variable move by different amounts.
    pattern = np.random.default_rng(0).standard_normal(parts[names[0]].shape[-1])
    steps = {
        k: (parts[k] * pattern).sum(-1, keepdims=True) * row
        for k, row in zip(names, alone, strict=True)
    }
    sources = {}
    for name, moved in function.shifts(means, steps, estimates).items():
        moved = np.nan_to_num(abs(moved)).reshape(-1, len(names) + 1).max(0)
        rounding = 1e-12 * np.nan_to_num(abs(estimates[name])).max()
        if moved[-1] > rounding + 0.01 * moved[:-1].max() and moved[-1] > 1e-14:
            raise ValueError(
                f"of_means must treat each replicate on its own, but {name!r} changes with the "
                "others. Name the dimensions that you reduce: a.max('x'), not a.max()."
            )
        sources[name] = [
            k for k, size in zip(names, moved, strict=False) if size > moved[-1]
        ] or names
    return sources


def _seen_from(
    output: xr.DataArray, function: Function, name: Hashable, scalars: Floats, counts: Floats
) -> dict[str, Any]:
    """A variable's scalars for each element of an output: by label where the output kept a
    dimension, and the worst along the others."""
    fields = dict(zip(SCALARS, np.moveaxis(scalars, -1, 0), strict=True))
    flags = fields["flags"].astype(int)
    unknown = np.isfinite(fields["mean"]) & (flags & Flag.too_short > 0)
    fields |= {
        "flags": flags,
        "unknown": unknown,
        "n_series": np.ones(flags.shape),
        "counts": counts,
    }
    dims, places = function.dims[name], {}
    for dim, size in zip(dims, flags.shape, strict=True):
        own, other = function.rest.indexes.get(dim), output.indexes.get(dim)
        if own is not None and other is not None and own.is_unique:
            if ((positions := own.get_indexer(other)) >= 0).all():
                places[dim] = positions
        elif output.sizes.get(dim) == size:
            places[dim] = np.arange(size)
    lost = tuple(axis for axis, dim in enumerate(dims) if dim not in places)
    kept = [dim for dim in dims if dim in places]
    seen = {}
    for key, combine in _WORST.items():
        value = combine.reduce(fields[key], axis=lost)
        extra = {"replicate": counts.shape[-1]} if key == "counts" else {}
        sizes = {dim: size for dim, size in output.sizes.items() if dim != "replicate"} | extra
        seen[key] = xr.Variable((*kept, *extra), value).isel(places).set_dims(sizes).values
    return seen
