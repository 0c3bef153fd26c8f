"""The log of NAMD: lines tagged `ENERGY:`, whose columns are named on those tagged `ETITLE:`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table

_UNITS = {"TEMP": "K", "PRESS": "bar", "GPRESS": "bar", "VOLUME": "Å^3", "TS": None}


def recognises(source: Source, options: Options) -> bool:
    return bool(
        source.says(r"^ETITLE:\s+TS\s") or (source.says("^Info: ") and source.says("^ENERGY:"))
    )


def read(source: Source, options: Options) -> Table:
    lines, minimising, is_minimising = source.lines, [], False
    # A job that goes on from a checkpoint may print its first title late.
    title = next((line for line in lines if line.startswith("ETITLE:")), "")
    for index, line in enumerate(lines):
        tag, _, rest = line.lstrip().partition(":")
        if tag == "TCL" and rest.startswith((" Minimizing for", " Running for")):
            is_minimising = "Minimizing" in rest
        if tag == "ENERGY" and is_minimising:
            minimising.append(source.number(index))
        is_title = tag == "ETITLE" and index < len(lines) - 1
        lines[index] = rest if tag == "ENERGY" else f"# ETITLE:{rest}" if is_title else ""
    lines[0] = lines[0] or f"# {title}"

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        titles = [lines[i] for i in indices if lines[i].startswith("# ETITLE:")]
        return titles[-1].split()[2:] if titles else None

    table = read_rows(source, options, Layout(declared, is_regular=True))
    is_sample = ~np.isin(table.lines, minimising)
    if not options.warmup and is_sample.any() and not is_sample.all():
        count = len(table) - is_sample.sum()
        source.warn(None, f"left out {count} steps of minimisation. warmup=True keeps them.")
        table = table.take(is_sample)
    # Each `run` begins by printing the step at which the one before ended.
    table = table.take(np.diff(table.columns[0].values, prepend=np.nan) != 0)
    if options.names is not None or not title:
        return table
    return table.with_columns([replace(c, attrs=_units(c.label)) for c in table.columns])


def _units(label: str) -> dict[str, str]:
    units = _UNITS.get(re.sub("(?:AVG|URE)$", "", label), "kcal/mol")
    return {"units": units} if units and label else {}
