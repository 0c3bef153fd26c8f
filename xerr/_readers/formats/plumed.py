"""PLUMED: `#! FIELDS` names the columns, and `#! SET` gives the range of each periodic one."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from xerr._readers.options import Options
from xerr._readers.rows.header import unquoted
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table

_FIELDS = re.compile(r"#![\s,;]*FIELDS[\s,;](.*)")
_SET = re.compile(r'[\s"]*#![\s,;]*SET[\s,;]+([^\s,;]+)[\s,;]+"?([^\s;"]*[^\s,;"])')
_BOUND = re.compile(r"([-+]?)(\d*\.?\d*(?:e[-+]?\d+)?)\*?(pi)?(?:/([1-9]\d*))?")


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(r'^[ \t"]*' + _FIELDS.pattern))


def read(source: Source, options: Options) -> Table:
    lines = source.lines
    # A restarted job writes its header straight after the half row of the one that was killed.
    torn = [
        i for i, line in enumerate(lines) if "#!" in line and re.match(r"\s*[-\d][^#]*#!", line)
    ]
    source.warn_of_all(torn, "dropped the incomplete row in {}.")
    for index in torn:
        lines[index] = lines[index][lines[index].index("#!") :]

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        found = [m for i in indices if (m := _FIELDS.match(unquoted(lines[i]).lstrip()))]
        return re.findall(r"[^\s,;]+", found[-1][1]) if found else None

    table = read_rows(source, options, Layout(declared, is_regular=True))
    above = [i for i, line in enumerate(lines) if "#!" in line]
    above = [i for i in above if source.number(i) < table.lines[-1]]
    settings = {match[1]: match[2] for i in above if (match := _SET.match(lines[i]))}
    fields = declared(above, 0) or []
    if len(fields) != len(table.columns):
        fields = table.labels
    columns = [
        replace(column, attrs=_period(source, field, settings))
        for column, field in zip(table.columns, fields, strict=True)
    ]
    return table.with_columns(columns)


def _period(source: Source, field: str, settings: dict[str, str]) -> dict[str, list[float]]:
    ends = [settings.get(f"{end}_{field}") for end in ("min", "max")]
    if None in ends or settings.get(f"periodic_{field}") == "false":  # a grid has a range too
        return {}
    low, high = (_bound(str(end)) for end in ends)
    if not low < high:
        source.warn(None, f"{field!r} is not read as periodic: its range {ends} is not understood.")
        return {}
    return {"periodic_range": [low, high]}


def _bound(text: str) -> float:
    """Read -pi, 2*pi or 180."""
    match = _BOUND.fullmatch(text.lower().replace(",", "."))
    if not match or not (match[3] or match[2][:2].strip(".e")):
        return math.nan
    sign, factor, pi, divisor = match.groups()
    return float(sign + (factor or "1")) * (math.pi if pi else 1) / int(divisor or 1)
