"""Tell a stored summary from samples, and refuse what it cannot answer."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.records import CHANGED, Record
from xerr._kernels.testing.flags import Flag
from xerr._options.options import Options
from xerr._samples.axes import laid_out
from xerr._samples.labels import listed_dims, require_dims
from xerr._samples.samples import Samples

FORMAT = 2
MARK = "xerr_summary_format"
SETTINGS = ("dim", "max_bins", "weights", "log_weights", "discard", "chain_dim", "skipna")
_IN_ROWS = ("discard", "skipna", "hole", "uneven")  # since a join keeps the first one's attributes


class Stored(NamedTuple):
    """What the attributes of each variable of a summary say."""

    attrs: dict[str, Any]  # without their prefix
    names: list[Hashable]

    @property
    def dim(self) -> str:
        return record_dim(self.attrs["dim"])

    @property
    def record(self) -> Record:
        is_weighted = "weights" in self.attrs or "log_weights" in self.attrs
        settings = tuple(float(self.attrs.get(key, 0)) for key in _IN_ROWS)
        grid = Grid(int(self.attrs["n"]), int(self.attrs["width"]))
        return Record(grid, is_weighted, settings if self.attrs["format"] > 1 else None)

    def samples(self, obj: xr.Dataset, dim: Any, options: Options) -> Samples:
        """For a call with these arguments. The summary's own serve as defaults."""
        if listed_dims(dim) not in [("time",), (self.attrs["dim"],), (self.dim,)]:
            raise ValueError(f"This is a summary along {self.attrs['dim']!r}, not dim={dim!r}.")
        if options.by is not None:
            raise ValueError("by needs single samples, and a summary holds sums of many.")
        for name in "weights", "log_weights", "discard":
            given = getattr(options, name)
            if given is not None and not (
                isinstance(given, Hashable) and given == self.attrs.get(name)
            ):
                raise ValueError(f"{name} acts on single samples, so give it to summarize.")
        if options.chain_dim is None:
            options = replace(options, chain_dim=self.attrs.get("chain_dim"))
        require_dims(obj, "chain_dim", [] if options.chain_dim is None else [options.chain_dim])
        samples = laid_out(obj, (self.dim,), options)
        samples = samples.with_arrays(lambda _, own: replace(own.arrays, record=self.record))
        samples = samples.with_options(**{k: self.attrs.get(k) for k in ("weights", "log_weights")})
        skipped = xr.Variable((), np.int64(self.attrs.get("discard", 0)))
        return replace(
            samples,
            dims_given=(self.attrs["dim"],),
            skipna=options.skipna and bool(self.attrs["skipna"]),
            flags=Flag.gaps * int(self.attrs["hole"])
            | Flag.uneven_steps * int(self.attrs.get("uneven", 0)),
            discarded=dict.fromkeys(samples.variables, skipped) if "discard" in self.attrs else {},
        )


def record_dim(dim: Hashable) -> str:
    return f"{dim}_summary"


def marked(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {f"xerr_summary_{key}": value for key, value in attrs.items()}


def recognised(obj: xr.Dataset) -> Stored | None:
    if not (found := {k: v for k, v in obj.data_vars.variables.items() if MARK in v.attrs}):
        return None
    first, *others = (
        {
            k.removeprefix("xerr_summary_"): v
            for k, v in own.attrs.items()
            if "xerr_summary_" in str(k)
        }
        for own in found.values()
    )
    if first["format"] > FORMAT:
        raise ValueError(f"This summary has the format {first['format']}. Upgrade xerr to read it.")
    if any(other != first for other in others):
        raise ValueError("These variables are from different summaries. Give those to combine.")
    stored = Stored(first, list(found))
    if any(own.sizes.get(stored.dim) != stored.record.size for own in found.values()):
        raise ValueError(f"A summary cannot be selected or reduced along {stored.dim!r}.")
    if "chain_dim" in first and first["chain_dim"] not in obj.sizes:  # one chain was selected
        del first["chain_dim"]
    return stored


def refuse_unmarked(obj: xr.Dataset, dim: Any) -> None:
    """Arithmetic may drop the attributes that mark a summary, but not its dimension."""
    for own in map(str, listed_dims(dim, obj.sizes)):
        if (own not in obj.sizes and record_dim(own) in obj.sizes) or (
            own.endswith(record_dim("")) and MARK in obj.attrs
        ):
            raise ValueError(CHANGED)


def has_samples(obj: xr.Dataset, dim: Any) -> bool:
    """Whether any variable holds numbers along `dim`, or their summary."""
    own, dim = obj.data_vars.variables.values(), listed_dims(dim, obj.sizes)[0]
    return any(MARK in v.attrs or (dim in v.dims and v.dtype.kind in "biufc") for v in own)
