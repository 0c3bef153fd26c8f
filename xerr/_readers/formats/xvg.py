"""GROMACS xvg: the labels are commands to the plotting program Grace, and `&` ends a set."""

import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import replace

from xerr._readers.names import split_units
from xerr._readers.options import Options
from xerr._readers.rows.header import unquoted
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table

_LABEL = re.compile(
    r'\s*@\s*(?:([xy])axis\s+label|s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"'
)
_SYMBOL_FONT = str.maketrans("abcdefghklmnpqrstwxyzDFGLPQSWY", "αβχδεφγηκλμνπθρστωξψζΔΦΓΛΠΘΣΩΨ")
_END = re.compile(r"\s*&[\s,;]*$")


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(r'^[ \t"]*@ *(?:[xy]axis +label|s\d+ +legend|legend +string|TYPE)'))


def read(source: Source, options: Options) -> Table:
    lines = source.lines
    ends = [i for i, line in enumerate(lines) if "&" in line and _END.match(line)]
    commands = [i for i, line in enumerate(lines) if "@" in line]

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        if any(_END.match(lines[i]) for i in indices):  # a later set, which the top describes
            number = bisect(ends, indices[-1])
            return _labels((lines[i] for i in commands if i <= indices[-1]), width, number)
        return _labels((lines[i] for i in indices), width, 0 if has_sets else None)

    has_sets = bool(ends) and any(line.strip() for line in lines[ends[0] + 1 :])
    table = read_rows(source, options, Layout(declared, _END, is_regular=True))
    if table.labels[:2] != ["Phi", "Psi"]:
        return table
    # gmx rama declares no units.
    attrs = {"units": "degrees", "periodic_range": [-180.0, 180.0]}
    angles = [replace(column, attrs=attrs) for column in table.columns[:2]]
    return table.with_columns(angles + table.columns[2:])


def _labels(lines: Iterable[str], width: int, number: int | None) -> list[str] | None:
    """Label the columns of the set with this number, or as many as a file of one set does."""
    axes, legends = {}, {}
    for match in filter(None, map(_LABEL.match, map(unquoted, lines))):
        if match[1]:
            axes[match[1]] = _plain(match[4])
        else:
            legends[int(match[2] or match[3])] = _plain(match[4])
    if not axes and not legends:
        return None

    x, y = axes.get("x", ""), axes.get("y", "")
    if not legends:
        is_one_curve = width == 2 or (x, y) == ("Phi", "Psi")
        return [x, y if is_one_curve else "", *[""] * (width - 2)][:width]
    curves = range(min(max(legends), 10**5) + 1)
    if number is not None:
        first = number * (width - 1) if len(legends) >= width else 0
        curves = range(first, first + width - 1)
    labels = [legends.get(i, "") for i in curves]
    # gmx energy lists the units of all the sets on the y axis, so only a lone unit is certain.
    units = split_units(f"y {y}")[1]
    if units and y.count("(") == 1:
        labels = [f"{s} ({units})" if s and not split_units(s)[1] else s for s in labels]
    return [x, *labels]


def _plain(label: str) -> str:
    r"""Resolve Grace's markup: \xl\f{} is λ, and nm\S2\N is nm^2."""
    label = re.sub(r"\\[x8](.*?)(?:\\f\{\}|\\4|$)", lambda m: m[1].translate(_SYMBOL_FONT), label)
    return label.replace(r"\S", "^").replace(r"\s", "_").replace(r"\N", "").strip()
