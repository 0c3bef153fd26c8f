"""VASP's OSZICAR or screen output: a line for each ionic step, among the electronic ones."""

import re

from xerr._readers.formats.records import Record, to_table
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table

_STEP = re.compile(r"^ *(\d+|\*+) +(?:T= *\S+ +E=|F= *\S+ +E0=)")
_PAIR = re.compile(r"(d E|[A-Za-z]\w*) *= *([^\s=]*)((?: +[-\d.]+(?!\S))*)")


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_STEP.pattern))


def read(source: Source, options: Options) -> Table:
    records, step = [], 0
    for index, line in enumerate(source.lines):
        if match := re.match(r" *(\d+|\*+) +[TF]=", line):
            step = int(match[1]) if match[1].isdecimal() else step + 1  # too wide for its field
            cells = {"step": str(step)}
            for key, value, more in _PAIR.findall(line):
                if len(vector := [value, *more.split()]) == 3:  # non-collinear magnetisation
                    cells |= {f"{key}_{axis}": x for axis, x in zip("xyz", vector, strict=True)}
                else:
                    cells[key.replace(" ", "")] = value
            records.append(Record(index, index, cells))
    return to_table(source, records, options, _units)


def _units(key: str) -> str | None:
    return "K" if key == "T" else "eV" if key in ("E", "F", "E0", "EK", "SP", "SK", "dE") else None
