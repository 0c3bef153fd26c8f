"""H5MD: each observable is a group with the datasets `value`, `step` and usually `time`."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xerr._readers.formats.arrays import columns, holds_numbers
from xerr._readers.formats.hdf5 import datasets
from xerr._readers.limits import check_size
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table
from xerr._readers.table_choice import Part, choose, offer

Element = dict[str, Any]  # the datasets of one observable


def recognises(root: Any) -> bool:
    return bool(_elements(root))


def read(source: Source, root: Any, options: Options) -> Table:
    """Observables that were written at the same steps form a table. The longest comes first."""
    alike: dict[bytes, list[Element]] = defaultdict(list)
    for element in sorted(_elements(root), key=lambda element: -len(element["value"])):
        alike[_clock(source, element, "step").tobytes()].append(element)
    parts = [Part(_describe(own), partial(_table, source, own)) for own in alike.values()]
    if parts[1:] and options.table is None:
        message = "its observables were written at different steps, and only table=0 was read."
        source.warn(None, f"{message} {offer(parts)}")
        options = replace(options, table=0)

    groups = {element["value"].parent.name for own in alike.values() for element in own}
    if others := [
        path
        for path, item in datasets.everywhere(root).items()
        if path.startswith("observables/") and item.parent.name not in groups and item.shape
    ]:
        source.warn(None, f"left out {others}, which have no steps.")
    return choose(source, parts, options)


def _elements(root: Any) -> list[Element]:
    found = map(datasets.within, datasets.groups(root)) if "h5md" in root else []
    return [
        element
        for element in found
        if {"value", "step"} <= set(element)
        and all(element["value"].shape or [0])
        and holds_numbers(element["value"].dtype)
    ]


def _clock(source: Source, element: Element, name: str) -> np.ndarray:
    """The steps or times. A single number is the interval between samples."""
    item, length = element[name], len(element["value"])
    if item.shape:
        return datasets.load(source, [item], length)[0].astype(float)
    check_size(source.path, 8 * length, source.path.stat().st_size)
    return item.attrs.get("offset", 0) + float(item[()]) * np.arange(length)


def _describe(elements: list[Element]) -> str:
    names = [element["value"].parent.name.rpartition("/")[2] for element in elements]
    return ", ".join(names[:3]) + (" and more" if names[3:] else "")


def _table(source: Source, elements: list[Element]) -> Table:
    timed = next((element for element in elements if "time" in element), elements[0])
    found = [
        Column(name, _clock(source, timed, name), attrs=datasets.units(timed[name]))
        for name in ("time", "step")
        if name in timed
    ]
    values = [element["value"] for element in elements]
    for item, array in zip(values, datasets.load(source, values), strict=True):
        attrs = datasets.units(item, item.parent)
        found += [replace(column, attrs=attrs) for column in columns(item.name[1:], array)]
    lengths = [len(column.values) for column in found]
    if min(lengths) < max(lengths):
        source.warn(None, f"only the first {min(lengths)} samples have a step, and were read.")
    return Table(found, np.zeros(max(lengths), int)).take(slice(min(lengths)))
