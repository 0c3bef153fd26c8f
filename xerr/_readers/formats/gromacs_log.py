"""GROMACS's md.log: below each step, lines of names and of energies take turns."""

import re

from xerr._readers.formats.records import Record, to_table
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table

_STEP = r"^ +Step +Time(?: +Lambda)? *$"
_ENERGIES = r"^ +Energies \(kJ/mol\)"
_FIELD = 15  # characters. Names hold spaces, and may fill their field.


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_STEP) and source.says(_ENERGIES))


def read(source: Source, options: Options) -> Table:
    lines, records = source.lines, []
    step: Record | None = None  # the closing averages have none
    for index, line in enumerate(lines[:-1]):
        if re.match(_STEP, line):
            step = Record(index, index, _cells(line, lines[index + 1]))
        elif "A V E R A G E S" in line:
            step = None
        elif step and re.match(_ENERGIES, line):
            last = index
            while last + 2 < len(lines) and lines[last + 1].strip() and lines[last + 2].strip():
                step.cells.update(_cells(lines[last + 1], lines[last + 2]))
                last += 2
            records.append(step._replace(last=last))
            step = None
    return to_table(source, records, options, _units)


def _cells(names: str, values: str) -> dict[str, str]:
    keys = (names[i : i + _FIELD].strip() for i in range(0, len(names.rstrip()), _FIELD))
    return dict(zip(keys, values.split(), strict=False))


def _units(key: str) -> str | None:
    if re.search(r"Step|Lambda|rmsd|Viol|Dev|\(bar\)", key):
        return None
    return {"Time": "ps", "Temperature": "K"}.get(key, "kJ/mol")
