"""`discard`: leave out the start of each series."""

from collections.abc import Collection, Hashable, Mapping
from functools import reduce
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields, apply
from xerr._chunked.reduction import Reduction
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._kernels.testing.settling import first_to_keep
from xerr._samples.labels import companion, listed


def count(discard: Any, n: int) -> int:
    """How many samples all series lose alike, which need not even be read."""
    if not isinstance(discard, Real):
        return 0
    # Rounded first, since 0.29 · 100 is just below 29.
    found = int(discard) if isinstance(discard, Integral) else int(round(float(discard) * n, 6))
    if found >= n > 0:
        raise ValueError(f"discard={discard} leaves none of the {n} samples.")
    return found


def given(
    discard: xr.DataArray | xr.Dataset, obj: xr.Dataset, dim: Hashable, name: Hashable
) -> xr.Variable:
    """The start of each series of one variable."""
    if isinstance(discard, xr.Dataset):
        if name not in discard:
            raise ValueError(f"discard has counts for {listed(discard)}, but none for {name!r}.")
        discard = discard[name]
    _, start = companion(obj, "discard", discard)
    if foreign := [d for d in start.dims if d == dim or d not in obj.sizes]:
        raise ValueError(
            f"discard holds a count for each series, so it cannot lie along {listed(foreign)}."
        )
    if start.chunks is None and not ((start.values >= 0) & (start.values % 1 == 0)).all():
        raise ValueError("discard must hold counts of samples: whole numbers, and none negative.")
    return start.astype(np.int64)


def settled(values: Any) -> Any:
    """Where `equilibration` cuts each chain of (..., chain, time)."""
    reduction = Reduction(Grid.dyadic(values.shape[-1], 16384))
    return apply(_settled, [values[..., None, :]], reduction, {"": ((), np.int64)})[""]


def _settled(summary: Summary) -> Fields:
    return {"": first_to_keep(Pooled(summary, skipna=True))}


def latest(starts: Mapping[Hashable, xr.Variable], apart: Collection[Hashable]) -> xr.Variable:
    """The one start of each run, whose series differ along the dimensions not `apart`."""
    each = (start.max([d for d in start.dims if d not in apart]) for start in starts.values())
    return reduce(np.maximum, each)  # type: ignore[arg-type]


def with_counts(outputs: Mapping[Hashable, Any], starts: Mapping[Hashable, xr.Variable]) -> None:
    """Add the field "discarded" to each estimate: the latest start of those that it rests on."""
    for name, (fields, _) in outputs.items() if starts else ():
        if "flags" in fields:
            own = latest({name: starts[name]} if name in starts else starts, fields[""].dims)
            own = own.max([d for d in own.dims if own.sizes[d] != fields[""].sizes[d]])
            fields["discarded"] = xr.zeros_like(fields["n"]) + own


def nan_as_inf(values: Any) -> Any:
    """Without `skipna`, NaN must spoil a series although what is discarded does not."""
    return np.where(np.isnan(values), np.inf, values)
