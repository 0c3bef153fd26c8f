"""Tell a stored summary from samples, and refuse what it cannot answer."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import xarray as xr

from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.records import Record
from xerr._samples.labels import listed
from xerr._statistics.moments import STATISTICS

FORMAT = 1
MARK = "xerr_summary_format"
SETTINGS = ("dim", "max_bins", "weights", "log_weights", "discard", "chain_dim", "skipna")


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
        return Record(Grid(int(self.attrs["n"]), int(self.attrs["width"])), is_weighted)

    def answering(
        self, dim: Hashable, statistic: Any, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The options of a call, with the summary's own as defaults."""
        if dim not in ("time", self.attrs["dim"], self.dim):
            raise ValueError(f"This is a summary along {self.attrs['dim']!r}, not dim={dim!r}.")
        if not (isinstance(statistic, str) and statistic in STATISTICS):
            what = "A callable" if callable(statistic) else repr(statistic or "histogram")
            raise ValueError(
                f"{what} needs the samples, and a summary holds only sums of their powers. "
                f"It answers {listed(STATISTICS)} and of_means."
            )
        for name in "weights", "log_weights", "discard":
            given = options.get(name)
            is_same = isinstance(given, Hashable) and given == self.attrs.get(name)
            if given is not None and not is_same:
                raise ValueError(f"{name} acts on single samples, so give it to summarize.")
        own = dict.fromkeys(["weights", "log_weights", "discard"])
        own["skipna"] = options.get("skipna", True) and bool(self.attrs["skipna"])
        if "chain_dim" in options and options["chain_dim"] is None:
            own["chain_dim"] = self.attrs.get("chain_dim")
        return {**options, **own}


def record_dim(dim: Hashable) -> str:
    return f"{dim}_summary"


def marked(attrs: Mapping[str, Any]) -> dict[str, Any]:
    own = {f"xerr_summary_{key}": value for key, value in attrs.items() if value is not None}
    return {MARK: FORMAT, **own}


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


def has_samples(obj: xr.Dataset, dim: Hashable) -> bool:
    """Whether any variable holds numbers along `dim`, or their summary."""
    own = obj.data_vars.variables.values()
    return any(MARK in v.attrs or (dim in v.dims and v.dtype.kind in "biufc") for v in own)
