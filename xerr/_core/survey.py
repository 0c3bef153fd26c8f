"""Run a diagnostic on every series of labelled data."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._chunked.summaries import Summaries
from xerr._core.inputs import Inputs
from xerr._core.results import assemble, describe
from xerr._kernels.flags import Flag
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record


@dataclass(frozen=True)
class Survey:
    """A diagnostic: `function` gives one number, or one curve, for each of `suffixes`."""

    what: str
    function: Callable[[Record], Any]
    suffixes: Sequence[str] = ("",)
    for_constants: bool = False  # whether it suits a constant series; if not, that gives NaN


def with_lags(n: int) -> Reduction:
    """Bins, and the samples' autocovariance out to the lags that the bins resolve."""
    grid = Grid.dyadic(n, 16384)
    return Reduction(grid, n_lags=min(max(1024, 8 * grid.period), 1 << 20, n))


def survey_fields(
    inputs: Inputs, reduction: Reduction, survey: Survey, skipna: bool, along: Mapping[str, int]
) -> dict[Hashable, dict[str, xr.Variable]]:
    """Each variable's fields. `along` gives the name and length of a curve's dimension."""
    length = max(along.values(), default=1)
    guarded = _Guarded(survey, bool(skipna))
    found = {}
    for name, variable in inputs.variables.items():
        summaries = Summaries(variable.data, reduction, "Ask for fewer bins or lags")
        rows = summaries.map(guarded, length * len(survey.suffixes))
        found[name] = {
            suffix: xr.Variable(
                (*variable.dims, *along),
                rows[..., slice(i * length, (i + 1) * length) if along else i],
            )
            for i, suffix in enumerate(survey.suffixes)
        }
    return found


def report(
    inputs: Inputs,
    fields: Mapping[Hashable, Mapping[str, xr.Variable]],
    survey: Survey,
    settings: Mapping[str, Any],
    new_coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    outputs = {
        name: (fields[name], describe(variable.attrs, name, survey.what, keeps_units=False))
        for name, variable in inputs.variables.items()
    }
    settings = {**settings, "dim": inputs.dim, "chain_dim": inputs.chain_dim}
    return assemble(inputs.rest, outputs, settings, new_coords)


@dataclass(frozen=True)
class _Guarded:
    survey: Survey
    skipna: bool

    def __call__(self, record: Record) -> Any:
        harmless = Flag.gaps | Flag.constant if self.survey.for_constants else Flag.gaps
        if record.flags(self.skipna) & ~harmless:
            return np.nan
        return np.ravel(self.survey.function(record))
