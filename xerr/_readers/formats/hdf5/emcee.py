"""emcee's backend: a group for each run, with arrays of (step, walker, ...)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xerr._readers.formats.arrays import columns, holds_numbers
from xerr._readers.formats.hdf5 import datasets
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table
from xerr._readers.table_choice import Part, choose


def recognises(root: Any) -> bool:
    return bool(_runs(root))


def read(source: Source, root: Any, options: Options) -> Table:
    parts = [Part(f"the group {g.name!r}", partial(_table, source, g)) for g in _runs(root)]
    return choose(source, parts, options)


def steps_written(attrs: Mapping[Any, Any]) -> int | None:
    """emcee reserves rows for a whole run, so those of a run that stopped early hold zeros."""
    return int(attrs["iteration"]) if "iteration" in attrs and "nwalkers" in attrs else None


def _runs(root: Any) -> list[Any]:
    groups = (group for group in datasets.groups(root) if "chain" in group)
    return [group for group in groups if steps_written(group.attrs) is not None]


def _table(source: Source, group: Any) -> Table:
    n_walkers = int(group.attrs["nwalkers"])
    found = [
        item
        for item in datasets.within(group).values()
        if (item.shape or ())[1:2] == (n_walkers,) and holds_numbers(item.dtype.base)
    ]
    length = min(steps_written(group.attrs) or 0, min(map(len, found), default=0))
    if length <= 0:
        raise source.error(None, f"the sampler has not yet written a step to {group.name!r}.")
    arrays = zip(found, datasets.load(source, found, length), strict=True)
    series = [column for item, array in arrays for column in columns(item.name[1:], array)]
    series = [replace(column, dims=("chain", *column.dims[1:])) for column in series]
    return Table(series, np.zeros(length, int), n_chains=n_walkers)
