"""Learn the labels of a function's outputs without reading any data, and hold it to them."""

import warnings
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from xerr._engine.of_means.function import Function
from xerr._kernels.arrays import Floats

_CORNER = 256  # pointwise labels on which the function is tried


def rehearse(function: Function) -> xr.Dataset:
    """Its outputs at dummy values, in a corner of the map."""
    points, rng, errors = function.inputs.points, np.random.default_rng(0), []
    corner = function.part(
        {dim: slice(max(int(_CORNER ** (1 / len(points))), 2)) for dim in points}
    )
    corner = replace(corner, rest=corner.rest.copy())
    for variable in corner.rest.variables.values():
        if variable.chunks is not None:
            variable.data = np.ones(variable.shape, variable.dtype)
            if variable.dtype.kind == "f":
                variable.data *= rng.uniform(1, 1.1, variable.shape)
    shape = corner.inputs.n_points, corner.inputs.size, 1
    ranks = np.hstack([np.linspace(0.1, 2, size) for size in np.diff(corner.inputs.edges)])
    falling = np.exp(-ranks[:, None] - np.linspace(0, 0.1, shape[0])[:, None, None])
    with warnings.catch_warnings(action="ignore"):  # they concern the made-up numbers
        # A fit or a root search may accept one kind of numbers and not another.
        for means in rng.uniform(1, 1.1, shape), falling, rng.uniform(-1, 1, shape):
            try:
                outputs = corner(means.copy())
            except Exception as error:
                errors.append(error)
                continue
            check_labels(corner, outputs, outputs, ())
            for dim in (dim for dim in points if outputs.sizes[dim] > 1):
                for half in slice(outputs.sizes[dim] // 2), slice(outputs.sizes[dim] // 2, None):
                    check_pointwise(corner, means, outputs, {dim: half})
            return outputs
    if points and isinstance(errors[0], LookupError):
        raise corner.mixes(f"it asked for {errors[0]}") from errors[0]
    errors[0].add_note(
        "of_means was called on dummy values, to learn its outputs without reading the data. "
        "Where a step such as a fit can fail, return NaN."
    )
    raise errors[0]


def check_pointwise(
    function: Function, means: Floats, outputs: xr.Dataset, where: Mapping[Hashable, slice]
) -> None:
    """Refuse a function that gives other values when it sees only the labels `where`."""
    part, whole = function.part(where), function.inputs.split(means.copy(), "replicate")
    try:
        found = part(part.inputs.join({k: v.isel(where) for k, v in whole.items()}, replicate=1))
    except LookupError as error:
        raise function.mixes(f"it asked for {error}") from error
    for name, expected in outputs.isel(where).data_vars.variables.items():
        own, values = found.variables[name].values, expected.values.astype(float)
        rounding = 1e-12 * abs(values[np.isfinite(values)]).max(initial=0)
        if own.shape != values.shape or not np.allclose(own, values, 1e-6, rounding, True):
            raise function.mixes(f"{name!r} changes with the other labels")


def check_labels(
    function: Function, outputs: xr.Dataset, template: xr.Dataset, late: Collection[Hashable]
) -> None:
    """Refuse outputs that do not fit the `template`, in which the variables `late` were made up."""
    points = set(function.inputs.points)

    def shapes(dataset: xr.Dataset) -> dict[Hashable, list]:
        sizes = {dim: size for dim, size in dataset.sizes.items() if dim not in points}
        return {k: [(d, sizes.get(d)) for d in v.dims] for k, v in dataset.variables.items()}

    if shapes(outputs) != shapes(template) or list(outputs) != list(template):
        raise ValueError("The names and shapes that of_means returns must not depend on the data.")
    for name, actual in outputs.coords.variables.items():
        given = function.rest.variables.get(name)
        if points & set(actual.dims):
            if given is None or not given.broadcast_equals(actual):
                raise function.mixes(f"it sets the coordinate {name!r}")
            continue
        promised = given if given is not None and name in late else template.variables[name]
        if promised.sizes == actual.sizes and not promised.broadcast_equals(actual):
            raise ValueError(
                f"The coordinate {name!r} that of_means returns depends on lazy data. Make it a "
                "variable, or load what it is made from: ds['beta'].load()."
            )
