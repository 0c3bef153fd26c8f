"""Call the user's function of means on plain arrays, and check what it returns."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from xerr._core.inputs import Inputs, listed
from xerr._kernels.arrays import Floats

Arrays = dict[Hashable, Floats]  # by variable, with the replicates along the last axis
_BATCH = 1 << 21  # numbers in and out of one call


class Function:
    """The function, with the labels and other variables that go with the means."""

    def __init__(self, function: Callable[[Any], Any], rest: xr.Dataset, inputs: Inputs) -> None:
        self.function, self.is_array = function, inputs.is_array
        self.dims = {name: variable.dims for name, variable in inputs.variables.items()}
        self.shapes = {name: v.data.shape[:-2] for name, v in inputs.variables.items()}
        self.lazy = [name for name, v in rest.variables.items() if v.chunks is not None]
        # Without attributes, since arithmetic would carry units on to where they are wrong.
        self.rest = rest.drop_attrs(deep=False).copy()
        for name in self.rest.data_vars:
            self.rest.variables[name].attrs = {}
        for variable in (self.rest.variables[name] for name in self.lazy):
            variable.data = np.ones(variable.shape, variable.dtype)

    def with_loaded(self, values: Sequence[Any]) -> "Function":
        """With the true values of the lazy variables."""
        loaded = copy(self)
        loaded.rest = self.rest.copy()
        for name, value in zip(self.lazy, values, strict=True):
            loaded.rest.variables[name].data = np.asarray(value)
        return loaded

    def at(self, means: Arrays) -> xr.Dataset:
        """The outputs, with `replicate` last."""
        variables = {name: ((*self.dims[name], "replicate"), means[name].copy()) for name in means}
        dataset = self.rest.assign(variables)
        with np.errstate(all="ignore"):
            result = self.function(dataset[next(iter(means))] if self.is_array else dataset)
        return self._checked(result, next(iter(means.values())).shape[-1])

    def on_made_up_means(self) -> xr.Dataset:
        """The outputs' labels, found without reading any data."""
        rng = np.random.default_rng(0)
        errors = []
        # A fit or a root search may accept one kind of numbers and not another.
        for draw in (
            lambda size: rng.uniform(1, 1.1, size),
            lambda size: np.exp(-np.linspace(0.1, 2, size)),
            lambda size: rng.uniform(-1, 1, size),
        ):
            means = {k: np.reshape(draw(prod(s)), (*s, 1)) for k, s in self.shapes.items()}
            try:
                with warnings.catch_warnings(action="ignore"):  # they concern the made-up numbers
                    return self.at(means)
            except Exception as error:
                errors.append(error)
        errors[0].add_note(
            "of_means was called on made-up means, to learn its outputs without reading the "
            "data. Where a step such as a fit can fail, return NaN."
        )
        raise errors[0]

    def check_against(self, template: xr.Dataset, outputs: xr.Dataset) -> None:
        """Refuse outputs that the labels found from made-up numbers do not fit."""
        shapes = [
            {k: (v.dims, v.shape) for k, v in ds.variables.items()} for ds in (template, outputs)
        ]
        if shapes[0] != shapes[1]:
            raise ValueError(
                "The names and shapes that of_means returns must not depend on the data."
            )
        for name, actual in outputs.coords.variables.items():
            promised = (self.rest if name in self.lazy else template).variables[name]
            if promised.sizes == actual.sizes and not promised.equals(actual):
                raise ValueError(
                    f"The coordinate {name!r} that of_means returns depends on lazy data. Make "
                    "it a variable, or load what it is made from: ds['beta'].load()."
                )

    def shifts(self, means: Arrays, steps: Arrays, estimates: Arrays, scale: float = 1) -> Arrays:
        """How each output moves when the means move by `scale` times each of `steps`."""
        n_steps = next(iter(steps.values())).shape[-1]
        size = sum(a.size for a in (*means.values(), *estimates.values()))
        batch = max(_BATCH // max(size, 1), 1)
        moved = {name: np.empty((*a.shape[:-1], n_steps)) for name, a in estimates.items()}
        for part in (slice(i, i + batch) for i in range(0, n_steps, batch)):
            outputs = self.at(
                {name: means[name] + scale * steps[name][..., part] for name in means}
            )
            for name, estimate in estimates.items():
                moved[name][..., part] = outputs.variables[name].values - estimate
        return moved

    def _checked(self, result: Any, n_replicates: int) -> xr.Dataset:
        if isinstance(result, xr.DataArray):
            result = {"value": result}
        if isinstance(result, xr.Dataset):
            passed = [
                k for k in self.rest.data_vars if k in result and "replicate" not in result[k].dims
            ]
            result = dict(result.drop_vars(passed).data_vars)
        if not (isinstance(result, Mapping) and result) or not all(
            isinstance(output, xr.DataArray) for output in result.values()
        ):
            raise TypeError(
                "of_means must return a DataArray, a Dataset or a dict of DataArrays; got "
                f"{type(result).__name__}. Wrap code for plain arrays in xr.apply_ufunc."
            )
        if lost := [k for k, v in result.items() if v.sizes.get("replicate") != n_replicates]:
            raise ValueError(
                f"of_means must keep the dimension 'replicate', but {listed(lost)} lost it. "
                "Name the dimensions that you reduce: a.sum('x'), not a.sum()."
            )
        if unreal := [k for k, v in result.items() if v.dtype.kind not in "biuf"]:
            raise TypeError(f"of_means must return real numbers, which {listed(unreal)} are not.")
        outputs = [
            v.drop_vars([c for c in v.coords if "replicate" in v.coords[c].dims]).rename(k)
            for k, v in result.items()
        ]
        merged = xr.merge(outputs, compat="minimal", join="outer")
        return merged.transpose(..., "replicate")
