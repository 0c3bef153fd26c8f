"""Which series go in which panel. It is settled, or refused, before anything is computed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xerr._messages import listed
from xerr.plot._canvas import Canvas
from xerr.plot._labels import place_labels
from xerr.plot._pyplot import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Place = dict[Hashable, int]  # positions along some dims

_MAX_PANELS = 48
_MAX_LINES = 100
_MAX_LEGEND = 10
_MAX_SCALARS = 6  # coordinates in a title
_PANEL_INCHES = (4.2, 3.0)


class Line(NamedTuple):
    """One series of a panel."""

    place: Place
    label: str
    color: Any  # None takes the next colour of the axes

    def of(self, array: xr.DataArray) -> xr.DataArray:
        return array.isel(self.place, missing_dims="ignore")


class Panel(NamedTuple):
    variable: Hashable
    title: list[str]  # its parts
    lines: list[Line]


class Layout:
    """Each variable gets its own panels, and each series is a line in one of them.

    `along` are the dims that one line uses up. The other dims give lines, unless `hue` names
    the one that does or `overlay` is off: then they give panels.
    """

    def __init__(
        self,
        arrays: Mapping[Hashable, xr.DataArray],
        along: Collection[Hashable],
        options: Mapping[str, Any],
        overlay: bool = True,
    ) -> None:
        self.canvas = canvas = Canvas(options)
        hue, col, row = map(options.get, ("hue", "col", "row"))
        _check_roles(arrays, along, {"hue": hue, "col": col, "row": row})
        self.rows: list[list[Panel]] = []
        for name, array in arrays.items():
            free = [d for d in array.dims if d not in (*along, col, row)]
            in_lines = [d for d in free if d == hue or (overlay and hue is None)]
            in_rows = [d for d in (row, *free) if d in array.dims and d not in in_lines]
            in_cols = [d for d in array.dims if d == col]
            _limit(_count(array, in_lines), _MAX_LINES, "lines in a panel", in_lines)
            n_panels = sum(map(len, self.rows)) + _count(array, in_rows + in_cols)
            _limit(n_panels, _MAX_PANELS, "panels or more", in_rows + in_cols)
            self.rows += [
                [_panel(name, array, down | across, in_lines) for across in _places(array, in_cols)]
                for down in _places(array, in_rows)
            ]
        panels = list(itertools.chain(*self.rows))
        if not panels or not all(panel.lines for panel in panels):
            raise ValueError("There is nothing to plot: a dimension is empty.")
        canvas.check(len(panels))
        if row is None and (col is None or len(self.rows) == 1 or canvas.col_wrap):
            width = len(panels) if len(panels) <= 3 else min(math.ceil(len(panels) ** 0.5), 4)
            width = canvas.col_wrap or width
            self.rows = [panels[i : i + width] for i in range(0, len(panels), width)]

    def draw(self, function: Callable[[Axes, Hashable, list[Line]], None]) -> Figure:
        """The figure, after `function(ax, variable, lines)` has drawn each panel."""
        panels = list(itertools.chain(*self.rows))
        inches = np.multiply(_PANEL_INCHES, 4 / 3 if len(panels) == 1 else 1).tolist()
        figure, axes = self.canvas.open(list(map(len, self.rows)), inches)
        self.canvas.entitle(axes, [panel.title for panel in panels])
        for ax, panel in zip(axes, panels, strict=True):
            function(ax, panel.variable, panel.lines)
            self.canvas.adjust(ax)
        return figure


def finish(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Label the axes, and add a legend of the labelled artists: every few, if they are many."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        shown = np.linspace(0, len(handles) - 1, min(len(handles), _MAX_LEGEND)).round().astype(int)
        ax.legend([handles[i] for i in shown], [labels[i] for i in shown], fontsize="small")


def remark(ax: Axes, text: str) -> None:
    """Say why a panel is empty."""
    ax.text(
        0.5,
        0.5,
        text,
        transform=ax.transAxes,
        ha="center",
        va="bottom",
        color="0.4",
        backgroundcolor=ax.get_facecolor(),
    )


def _check_roles(
    arrays: Mapping[Hashable, xr.DataArray],
    along: Collection[Hashable],
    roles: Mapping[str, Hashable | None],
) -> None:
    free = list(dict.fromkeys(d for array in arrays.values() for d in array.dims if d not in along))
    for role, dim in roles.items():
        if dim is not None:
            if dim not in free:
                raise ValueError(
                    f"{role}={dim!r} is not a dimension that is left to use. "
                    f"Those left are: {listed(free)}."
                )
            free.remove(dim)


def _count(array: xr.DataArray, dims: Sequence[Hashable]) -> int:
    return math.prod(array.sizes[d] for d in dims)


def _limit(count: int, most: int, what: str, dims: Sequence[Hashable]) -> None:
    if count > most:
        advice = f"Select along {listed(dims)} with .sel()" if dims else "Choose with variable="
        raise ValueError(f"The plot would have {count:,} {what}; the limit is {most}. {advice}.")


def _places(array: xr.DataArray, dims: Sequence[Hashable]) -> Iterator[Place]:
    for positions in np.ndindex(*(array.sizes[d] for d in dims)):
        yield dict(zip(dims, positions, strict=True))


def _panel(name: Hashable, array: xr.DataArray, place: Place, in_lines: list[Hashable]) -> Panel:
    places = list(_places(array, in_lines))
    varying = [d for d in in_lines if array.sizes[d] > 1]
    colors: Any = [None] * len(places)
    if len(places) > len(pyplot().rcParams["axes.prop_cycle"]):  # the cycle would repeat
        colors = pyplot().get_cmap("viridis")(np.linspace(0, 0.9, len(places)))
    lines = [
        Line(place | own, ", ".join(place_labels(array, {d: own[d] for d in varying})), color)
        for own, color in zip(places, colors, strict=True)
    ]
    # What was selected beforehand goes in the title, as in xarray.
    fixed = [k for k, v in array.coords.items() if v.ndim == 0 and v.chunks is None]
    fixed = fixed[:_MAX_SCALARS]
    common = place | {d: 0 for d in (*in_lines, *fixed) if d not in varying}
    return Panel(name, place_labels(array.expand_dims(fixed), common), lines)
