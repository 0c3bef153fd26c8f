"""Any log whose samples are `key = value` pairs that begin with a step or a time."""

import re
from collections import Counter

from xerr._readers.formats.records import Record, is_value, pairs, to_table
from xerr._readers.names import is_counter, is_time
from xerr._readers.options import Options
from xerr._readers.rows.dialect import COMMENT
from xerr._readers.source import Source
from xerr._readers.table import Table

_SAMPLE = 2000  # lines


def recognises(source: Source, options: Options) -> bool:
    # With these options, the user takes the keys for columns of text.
    if options.names or options.delimiter or options.header != "auto" or not source.says("="):
        return False
    lines = source.lines[:_SAMPLE]
    rows = sum(bool(re.fullmatch(r"\s*[-+.\d][-+.,;\deE\s]*", line)) for line in lines)
    return _clock(lines)[1] >= max(3, 2 * rows) and not source.folds


def read(source: Source, options: Options) -> Table:
    clock, _ = _clock(source.lines[:_SAMPLE])
    found = {i: cells for i, line in enumerate(source.lines) if (cells := _numbers(line))}
    starts = [i for i, cells in found.items() if cells[0][0] == clock]
    # Settings and closing averages stand once, and a sample's keys again and again.
    counts = Counter(cells[0][0] for i, cells in found.items() if i >= starts[0])
    records: list[Record] = []
    for index, cells in found.items():
        if cells[0][0] == clock:
            records.append(Record(index, index, {}))
        elif not records or counts[cells[0][0]] < len(starts) / 2:
            continue
        for key, value in cells:
            if key in records[-1].cells:
                message = f"{key!r} stands twice after one {clock!r}, so its meaning is unclear."
                raise source.error(index, f"{message} Give each series a file of its own.")
            records[-1].cells[key] = value
        records[-1] = records[-1]._replace(last=index)
    # A clock on its own, as in "step = 100" among the settings, is no sample.
    samples = [r for r in records if len(r.cells) > 1 or r.last == len(source.lines) - 1]
    return to_table(source, samples, options)


def _numbers(line: str) -> list[tuple[str, str]]:
    if "=" not in line or COMMENT.match(line):
        return []
    # A tag or a date may lead the line.
    found = [(re.split(r"[:\]|] ", key)[-1].strip(",;| "), value) for key, value in pairs(line)]
    return [(key, value) for key, value in found if key and is_value(value)]


def _clock(lines: list[str]) -> tuple[str, int]:
    """The key that most often begins a line and names a time, and how often it does."""
    keys = [cells[0][0] for cells in map(_numbers, lines) if cells]
    clocks = Counter(key for key in keys if is_time(key) or is_counter(key))
    return clocks.most_common(1)[0] if clocks else ("", 0)
