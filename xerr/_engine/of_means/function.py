"""Call the user's function of means on plain arrays, and check what it returns."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.arrays import Floats
from xerr._messages import listed
from xerr._samples.decoding import without_units
from xerr._samples.layout import Layout


@dataclass(frozen=True)
class Function:
    """The function, with the labels and other variables that go with the means."""

    function: Callable[[Any], Any]
    is_array: bool
    rest: xr.Dataset
    inputs: Layout
    units: Mapping[Hashable, Any]  # of the variables that were Pint's quantities

    def part(self, where: Mapping[Hashable, Any]) -> "Function":
        """For some of the labels along the pointwise dimensions."""
        sizes = {dim: np.arange(self.inputs.sizes[dim])[index].size for dim, index in where.items()}
        inputs = Layout(self.inputs.dims, {**self.inputs.sizes, **sizes}, self.inputs.points)
        return replace(self, rest=self.rest.isel(where, missing_dims="ignore"), inputs=inputs)

    @np.errstate(all="ignore")
    def __call__(self, means: Floats) -> xr.Dataset:
        """The outputs at `means` (point, series, replicate), which it may write to."""
        dataset = self.rest.assign(self.inputs.split(means, "replicate"))
        for name, one in self.units.items():
            dataset[name] = dataset[name].variable.copy(
                data=type(one)(dataset[name].data, one.units)
            )
        result = self.function(dataset[next(iter(self.inputs.dims))] if self.is_array else dataset)
        if isinstance(result, xr.DataArray):
            # Arithmetic keeps the name of an input, which no longer says what this is.
            if result.name is not None and result.name not in dataset.variables:
                result = result.assign_attrs({"long_name": str(result.name), **result.attrs})
            result = {"value": result}
        if isinstance(result, xr.Dataset):
            passed = [k for k in self.rest if k in result and "replicate" not in result[k].dims]
            result = dict(result.drop_vars(passed).data_vars)
        values = result.values() if isinstance(result, Mapping) and result else [None]
        if not all(isinstance(output, xr.DataArray) for output in values):
            raise TypeError(
                "of_means must return a DataArray, a Dataset or a dict of DataArrays; got "
                f"{type(result).__name__}. Wrap code for plain arrays in xr.apply_ufunc."
            )
        first, *others = (self._checked(k, v, means.shape[-1]) for k, v in result.items())
        return xr.merge([first, *others], compat="minimal", join="outer") if others else first

    def _checked(self, name: Hashable, output: xr.DataArray, n_replicates: int) -> xr.Dataset:
        if output.sizes.get("replicate") != n_replicates:
            raise ValueError(
                f"of_means must keep the dimension 'replicate', but {name!r} lost it. "
                "Name the dimensions that you reduce: a.sum('x'), not a.sum()."
            )
        if hasattr(output.data, "magnitude"):
            plain, _ = without_units(output.variable)
            output = output.copy(data=plain.data).assign_attrs(plain.attrs)
        if output.dtype.kind not in "biuf":
            raise TypeError(f"of_means must return real numbers, which {name!r} are not.")
        if any(output.sizes.get(dim) != self.inputs.sizes[dim] for dim in self.inputs.points):
            raise self.mixes(f"{name!r} has the sizes {dict(output.sizes)}")
        if varying := [k for k, v in output.coords.variables.items() if "replicate" in v.dims]:
            output = output.drop_vars(varying)
        if output.dims[-1] != "replicate":
            output = output.transpose(..., "replicate")
        return output.to_dataset(name=name)

    def mixes(self, how: str) -> ValueError:
        return ValueError(
            f"of_means must treat each label along pointwise={listed(self.inputs.points)} on its "
            f"own and keep it, but {how}. Leave the dimensions that it mixes out of pointwise."
        )
