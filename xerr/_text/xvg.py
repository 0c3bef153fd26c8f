"""The column labels of a GROMACS xvg file, which are commands to the plotting program Grace."""

import re
from collections.abc import Sequence

from xerr._text.names import split_units

_LABEL = re.compile(
    r'\s*@\s*(?:([xy])axis\s+label|s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"'
)
_SYMBOL_FONT = str.maketrans("abcdefghklmnpqrstwxyzDFGLPQSWY", "αβχδεφγηκλμνπθρστωξψζΔΦΓΛΠΘΣΩΨ")


def xvg_labels(lines: Sequence[str], width: int) -> list[str] | None:
    """Label the columns, or more than `width` of them if the file does. None if it is no xvg."""
    axes, legends = {}, {}
    for match in filter(None, map(_LABEL.match, lines)):
        if match[1]:
            axes[match[1]] = _plain(match[4])
        else:
            legends[int(match[2] or match[3])] = _plain(match[4])
    if not axes and not legends:
        return None

    if not legends:
        return [axes.get("x", ""), *([axes.get("y", "")] if width == 2 else [""] * (width - 1))]
    labels = [legends.get(i, "") for i in range(max(legends) + 1)]
    # gmx energy lists the units of all the sets on the y axis, so only a lone unit is certain.
    units = split_units("y " + axes.get("y", ""))[1]
    if units and axes["y"].count("(") == 1:
        labels = [f"{s} ({units})" if s and not split_units(s)[1] else s for s in labels]
    return [axes.get("x", ""), *labels]


def _plain(label: str) -> str:
    r"""Resolve Grace's markup: \xl\f{} is λ, and nm\S2\N is nm^2."""
    label = re.sub(r"\\[x8](.*?)(?:\\f\{\}|\\4|$)", lambda m: m[1].translate(_SYMBOL_FONT), label)
    return label.replace(r"\S", "^").replace(r"\s", "_").replace(r"\N", "").strip()
