"""AMBER's mdout: a record from each `NSTEP =` to a rule. Averages have the same form."""

import re

from xerr._readers.formats.records import Record, pairs, to_table
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table

_START = r"^ *NSTEP *=.*TIME\(PS\) *="
_SUMMARY = re.compile(r"A V E R A G E S|F L U C T U A T I O N S|AVERAGES OVER")
_KEYS = {"TIME(PS)": "TIME", "TEMP(K)": "TEMP"}
_UNITS = {"TIME": "ps", "TEMP": "K", "PRESS": "bar", "VOLUME": "Å^3", "Density": "g/cm^3"}
_ENERGY = re.compile(
    r"E(?!XCHANGE)|SC_|1-4|BOND|ANGLE|DIHED|VDW|RESTRAINT|VIRIAL|DV/DL|UB|IMP|CMAP"
)


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_START) or source.says(r"^ +Amber +\d+ +(?:SANDER|PMEMD)"))


def read(source: Source, options: Options) -> Table:
    records: list[Record] = []
    is_summary = is_sample = is_open = False
    suffix = ""
    for index, line in enumerate(source.lines):
        if _SUMMARY.search(line):
            is_summary = True
        elif region := re.match(r"\| *TI region +(\d)", line):
            suffix = "" if region[1] == "1" else f"_region{region[1]}"
        elif re.match(r" *NSTEP *=", line):
            is_open = is_sample = not is_summary
            is_summary = False
            if is_sample and not (suffix and records):
                records.append(Record(index, index, {}))
        elif line.lstrip().startswith("---"):
            is_open = False
        # The soft-core part of a sample follows its rule.
        if "=" in line and (is_open or (is_sample and line.lstrip().startswith("SC_"))):
            cells = {_KEYS.get(key, key) + suffix: value for key, value in pairs(line) if key}
            records[-1].cells.update(cells)
            records[-1] = records[-1]._replace(last=index)
    return to_table(source, _without_copies(records), options, _units)


def _without_copies(records: list[Record]) -> list[Record]:
    """The second region of a thermodynamic integration repeats most terms of the first."""
    own = {
        key
        for record in records
        for key, cell in record.cells.items()
        if "_region" not in key or record.cells.get(key.partition("_region")[0]) != cell
    }
    return [r._replace(cells={k: v for k, v in r.cells.items() if k in own}) for r in records]


def _units(key: str) -> str | None:
    return _UNITS.get(key.partition("_region")[0], "kcal/mol" if _ENERGY.match(key) else None)
