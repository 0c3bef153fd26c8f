"""Errors of a function of the time averages of many series.

Each series is condensed on its own (`ingredients`). One task then calls the user's function
(`function`) on the replicates, and finds each output's error (`propagation`).
"""

from collections.abc import Callable, Hashable, Mapping
from math import prod
from typing import Any

import xarray as xr

from xerr._chunked.gather import gather
from xerr._chunked.limits import check_memory
from xerr._chunked.summaries import Summaries
from xerr._core.inputs import Inputs
from xerr._core.of_means.function import Function
from xerr._core.of_means.ingredients import Ingredients
from xerr._core.of_means.propagation import Propagation
from xerr._core.verdict import Verdict


def outputs(
    user_function: Callable[[Any], Any],
    inputs: Inputs,
    summaries: Mapping[Hashable, Summaries],
    plans: Mapping[Hashable, list[Any]],
    verdict: Verdict,
    max_bins: int | None,
) -> tuple[xr.Dataset, dict[Hashable, Any]]:
    """What passes through to the result, and each output's fields and attributes."""
    grid = next(iter(summaries.values())).reduction.grid
    condense = Ingredients.on(grid, inputs.n_chains, verdict, coarsen=max_bins is not None)
    n_series = sum(prod(v.data.shape[:-2]) for v in inputs.variables.values())
    _check_size(n_series, condense)
    rows = [summaries[name].map(condense, condense.width, *plans[name]) for name in summaries]

    rest = inputs.rest if inputs.chunked else inputs.rest.compute()
    function = Function(user_function, rest, inputs)
    if inputs.chunked:
        template = function.on_made_up_means()
    else:
        template = function.at({name: r[..., :1] for name, r in zip(summaries, rows, strict=True)})
    template = template.isel(replicate=0)
    _check_size(n_series + sum(v.size for v in template.data_vars.values()), condense)

    propagate = Propagation(function, condense, template)
    if inputs.chunked:
        shapes = [(*v.shape, verdict.width) for v in template.data_vars.values()]
        results = gather(propagate, [*rows, *(rest[name].data for name in function.lazy)], shapes)
    else:
        results = propagate(*rows)
    found = {
        name: (verdict.unpack(result, variable.dims), variable.attrs)
        for result, (name, variable) in zip(results, template.data_vars.items(), strict=True)
    }
    return _passing(rest, template, function.lazy), found


def _check_size(n_series: int, condense: Ingredients) -> None:
    what = f"of_means on {n_series:,} series and outputs"
    way_out = "Analyse parts of the data in turn, or use a named statistic or fewer replicates"
    check_memory(2 * 8 * n_series * condense.width, what, way_out)


def _passing(rest: xr.Dataset, template: xr.Dataset, lazy: list[Hashable]) -> xr.Dataset:
    """The outputs' coordinates, with whatever of `rest` still lines up with them."""
    coords = template.drop_vars(list(template.data_vars))
    changed = [
        dim
        for dim in rest.sizes
        if dim not in template.sizes or not rest[dim].variable.equals(template[dim].variable)
    ]
    kept = rest.drop_dims(changed)
    kept = kept.drop_vars([k for k in kept.variables if k in template.variables and k not in lazy])
    # Lazy coordinates reached the template as made-up numbers.
    return coords.drop_vars(lazy, errors="ignore").merge(kept, compat="override", join="override")
