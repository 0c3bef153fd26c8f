"""OpenFOAM probes: a comment gives each probe's location, and a row holds its values."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Column, Table

_PROBE = re.compile(r'^[ "]*#[\s,;]*Probe[\s,;]+(\d+)[\s,;]+(\(.*\))')
_NUMBERS = re.compile(r'[ "]*#[\s,;]*(?:Probe|Time)((?:[\s,;]+\d+)+)[\s,;"]*')
_OUTSIDE = -1e300  # or less: the value of a probe that is not in the mesh


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_PROBE.pattern) and source.says(r'^[ "]*#[\s,;]*Time\b'))


def read(source: Source, options: Options) -> Table:
    lines, locations = source.lines, {}
    vectors: list[str] = []
    for index, line in enumerate(lines):
        if match := _PROBE.match(line):
            locations[f"probe{match[1]}"] = match[2]
        elif "(" in line and "#" not in line:  # a vector or a tensor
            lines[index] = line.replace("(", " ").replace(")", " ")

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        listed = [m[1] for i in indices if (m := _NUMBERS.fullmatch(lines[i]))]
        described = [m[1] for i in indices if (m := _PROBE.match(lines[i]))]
        if not (numbers := re.findall(r"\d+", listed[-1]) if listed else described):
            return None
        size = max((width - 1) // len(numbers), 1)
        vectors.extend(f"probe{number}" for number in numbers if size > 1)
        return ["Time", *(f"probe{number}" for number in numbers for _ in range(size))]

    table = read_rows(source, options, Layout(declared, is_regular=True)).with_vectors(vectors)
    return table.with_columns([_probe(source, column, locations) for column in table.columns])


def _probe(source: Source, column: Column, locations: dict[str, str]) -> Column:
    if column.label in locations:
        column = replace(column, attrs={"location": locations[column.label]})
    if column.is_text or not (is_outside := column.values <= _OUTSIDE).any():
        return column
    source.warn(None, f"{column.label!r} lies outside the mesh, so its values are missing.")
    return replace(column, values=np.where(is_outside, np.nan, column.values))
