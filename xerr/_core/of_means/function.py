"""Call the user's function of means on plain arrays, and check what it returns."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xerr._core.inputs import listed
from xerr._core.layout import Layout
from xerr._kernels.arrays import Floats


@dataclass(frozen=True)
class Function:
    """The function, with the labels and other variables that go with the means."""

    function: Callable[[Any], Any]
    is_array: bool
    rest: xr.Dataset
    inputs: Layout

    def part(self, where: Mapping[Hashable, Any]) -> "Function":
        """For some of the labels along the pointwise dimensions."""
        sizes = {dim: np.arange(self.inputs.sizes[dim])[index].size for dim, index in where.items()}
        inputs = Layout(self.inputs.dims, {**self.inputs.sizes, **sizes}, self.inputs.points)
        return replace(self, rest=self.rest.isel(where, missing_dims="ignore"), inputs=inputs)

    def __call__(self, means: Floats) -> xr.Dataset:
        """The outputs at `means` (point, series, replicate), which it may write to."""
        dataset = self.rest.assign(self.inputs.split(means, "replicate"))
        with np.errstate(all="ignore"):
            result = self.function(
                dataset[next(iter(self.inputs.dims))] if self.is_array else dataset
            )
        return self._checked(result, means.shape[-1])

    def made_up_means(self) -> Floats:
        """Means that it accepts, with which its outputs' labels are found without any data."""
        rng, errors = np.random.default_rng(0), []
        # A fit or a root search may accept one kind of numbers and not another.
        for draw in (
            lambda size: rng.uniform(1, 1.1, size),
            lambda size: np.exp(-np.linspace(0.1, 2, size)),
            lambda size: rng.uniform(-1, 1, size),
        ):
            shapes = {name: self.inputs.shape(dims) for name, dims in self.inputs.dims.items()}
            drawn = {k: draw(np.prod(s, dtype=int)).reshape(s) for k, s in shapes.items()}
            means = self.inputs.join(
                {k: xr.Variable(self.inputs.dims[k], v) for k, v in drawn.items()}, replicate=1
            )
            try:
                with warnings.catch_warnings(action="ignore"):  # they concern the made-up numbers
                    self(means.copy())
                return means
            except Exception as error:
                errors.append(error)
        if self.inputs.points and isinstance(errors[0], LookupError):
            raise self._mixes(f"it asked for {errors[0]}") from errors[0]
        errors[0].add_note(
            "of_means was called on made-up means, to learn its outputs without reading the "
            "data. Where a step such as a fit can fail, return NaN."
        )
        raise errors[0]

    def check_pointwise(
        self, means: Floats, outputs: xr.Dataset, where: Mapping[Hashable, slice]
    ) -> None:
        """Refuse a function that gives other values when it sees only the labels `where`."""
        part, whole = self.part(where), self.inputs.split(means, "replicate")
        try:
            found = part(
                part.inputs.join({k: v.isel(where).copy() for k, v in whole.items()}, replicate=1)
            )
        except LookupError as error:
            raise self._mixes(f"it asked for {error}") from error
        for name, expected in outputs.isel(where).data_vars.variables.items():
            values = expected.values.astype(float)
            rounding = 1e-12 * abs(values[np.isfinite(values)]).max(initial=0)
            if found[name].shape != values.shape or not np.allclose(
                found[name], values, 1e-6, rounding, True
            ):
                raise self._mixes(f"{name!r} changes with the other labels")

    def _mixes(self, how: str) -> ValueError:
        return ValueError(
            f"of_means must treat each label along pointwise={listed(self.inputs.points)} on its "
            f"own and keep it, but {how}. Leave the dimensions that it mixes out of pointwise."
        )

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
        outputs = []
        for name, output in result.items():
            if any(output.sizes.get(dim) != self.inputs.sizes[dim] for dim in self.inputs.points):
                raise self._mixes(f"{name!r} has the sizes {dict(output.sizes)}")
            varying = [k for k, v in output.coords.variables.items() if "replicate" in v.dims]
            output = output.drop_vars(varying) if varying else output
            is_turned = output.dims[-1] != "replicate"
            outputs.append(
                (output.transpose(..., "replicate") if is_turned else output).to_dataset(name=name)
            )
        return xr.merge(outputs, compat="minimal", join="outer") if outputs[1:] else outputs[0]
