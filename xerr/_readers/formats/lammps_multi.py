"""The log of LAMMPS with `thermo_style multi`: a rule with the step, and then `key = value`."""

import re
from functools import partial

from xerr._readers.formats.lammps_log import END, warn_of_plain_runs
from xerr._readers.formats.records import Record, pairs, to_table
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Table
from xerr._readers.table_choice import Part, choose, line_range

_START = re.compile(r"^ *-{4,} Step +(\d+) -+ CPU *= *\S+ \(sec\)")
_TERMS = re.compile(r" *(?:[^\s=]+ *= *[^\s=]*(?: +|$))+\S* *")


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_START.pattern))


def read(source: Source, options: Options) -> Table:
    warn_of_plain_runs(source)
    runs: list[list[Record]] = [[]]
    for index, line in enumerate(source.lines):
        if start := _START.match(line):
            runs[-1].append(Record(index, index, {"Step": start[1]}))
        elif END.match(line):
            runs.append([])
        elif runs[-1] and _TERMS.fullmatch(line):
            runs[-1][-1].cells.update(pairs(line))
            runs[-1][-1] = runs[-1][-1]._replace(last=index)
    parts = [
        Part(
            line_range(source, run[0].first, run[-1].last),
            partial(to_table, source, run, options),
            len(run[0].cells),
        )
        for run in filter(None, runs)
    ]
    return choose(source, parts, options)
