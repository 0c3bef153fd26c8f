"""ArviZ's NetCDF files: groups of variables along the dims chain and draw."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xerr._readers.formats.arrays import holds_numbers
from xerr._readers.formats.hdf5 import datasets
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, text_array
from xerr._readers.table_choice import Part, choose


def recognises(root: Any) -> bool:
    return any(map(_variables, datasets.groups(root)))


def read(source: Source, root: Any, options: Options) -> Table:
    groups = sorted(filter(_variables, datasets.groups(root)), key=lambda g: g.name != "/posterior")
    if groups[0].name == "/posterior" and options.table is None:
        options = replace(options, table=0)
    parts = [Part(f"the group {g.name!r}", partial(_table, source, g)) for g in groups]
    return choose(source, parts, options)


def _variables(group: Any) -> dict[str, Any]:
    return {
        name: item
        for name, item in datasets.within(group).items()
        if {"chain", "draw"} <= set(datasets.dims(item)) and holds_numbers(item.dtype)
    }


def _table(source: Source, group: Any) -> Table:
    variables, series = _variables(group), []
    for name, values in zip(variables, datasets.load(source, [*variables.values()]), strict=True):
        dims = datasets.dims(variables[name])
        values = np.moveaxis(values, [dims.index("draw"), dims.index("chain")], [0, 1])
        further = ("chain", *(dim for dim in dims if dim not in ("chain", "draw")))
        series.append(Column(name, values.astype(float), further, datasets.units(variables[name])))
    length, n_chains = series[0].values.shape[:2]
    if not length or not n_chains:
        raise source.error(None, f"the group {group.name!r} holds no draws.")

    labels = {name: item for name, item in datasets.within(group).items() if item.is_scale}
    used = {dim for column in series for dim in column.dims[1:]}
    coords = {dim: (dim, _labels(labels[dim][:])) for dim in labels if dim in used}
    if "draw" in labels and holds_numbers(labels["draw"].dtype):
        series.insert(0, Column("draw", labels["draw"][:].astype(float)))
    return Table(series, np.zeros(length, int), coords, n_chains, time_dim="draw")


def _labels(values: np.ndarray) -> np.ndarray:
    return text_array(list(map(datasets.text, values))) if values.dtype.kind in "SO" else values
