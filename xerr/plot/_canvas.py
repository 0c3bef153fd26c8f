"""The figure and its axes, as the keywords of xarray's own plots ask for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, cast

import numpy as np

from xerr.plot._labels import wrapped
from xerr.plot._pyplot import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LETTERS_PER_INCH = 11  # of a title


class Look(TypedDict, total=False):
    ax: Any  # matplotlib is imported only to draw
    col_wrap: int | None
    figsize: tuple[float, float] | None
    size: float | None
    aspect: float | None
    subplot_kws: Mapping[str, Any] | None
    sharex: bool | None
    sharey: bool | None
    xscale: str | None
    yscale: str | None
    xticks: Any
    yticks: Any
    xlim: Any
    ylim: Any
    xincrease: bool | None
    yincrease: bool | None
    add_legend: bool | None


_FOR_A_NEW_FIGURE = ("figsize", "size", "aspect", "subplot_kws")


def split_look(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of `Look`, and the others."""
    look = {k: v for k, v in keywords.items() if k in Look.__annotations__}
    return look, {k: v for k, v in keywords.items() if k not in look}


class Canvas:
    """A grid of panels, in a new figure or on the axes that the user gave."""

    def __init__(self, look: Mapping[str, Any]) -> None:
        pyplot()
        self.look = look = {k: v for k in Look.__annotations__ if (v := look.get(k)) is not None}
        self.given: list[Axes] = list(np.ravel(look.get("ax", [])))
        if self.given and (unusable := [name for name in _FOR_A_NEW_FIGURE if name in look]):
            raise ValueError(f"{unusable[0]} is for a new figure, so it cannot be used with ax.")
        self.col_wrap = look.get("col_wrap")
        if "col_wrap" in look and not (
            isinstance(self.col_wrap, int | np.integer) and self.col_wrap > 0
        ):
            raise ValueError(f"col_wrap must be a positive integer; got {self.col_wrap!r}.")

    def check(self, n_panels: int) -> None:
        if self.given and len(self.given) != n_panels:
            held = "one panel" if len(self.given) == 1 else f"{len(self.given)} panels"
            raise ValueError(
                f"ax holds {held}, but this plot has {n_panels}. Give one Axes for each, "
                "or choose one variable with variable= and select with .sel()."
            )

    def open(
        self, row_lengths: Sequence[int], inches: Sequence[float]
    ) -> tuple[Figure, list[Axes]]:
        """The figure and its axes, row by row. `inches` is the usual size of a panel."""
        if self.given:
            return cast("Figure", self.given[0].figure.figure), self.given  # past any subfigure
        look, n_rows, n_cols = self.look, len(row_lengths), max(row_lengths)
        height = look.get("size", inches[1])
        width = height * look.get("aspect", inches[0] / inches[1])
        size = look.get("figsize", (n_cols * width, n_rows * height))
        # A projection fixes the shape of the axes, and the colour bars should follow it.
        layout = "compressed" if "projection" in look.get("subplot_kws", {}) else "constrained"
        figure = pyplot().figure(figsize=size, layout=layout)
        grid = figure.add_gridspec(n_rows, n_cols)
        axes: list[Axes] = []
        for i, length in enumerate(row_lengths):
            for j in range(length):
                shared = {k: axes[0] for k in ("sharex", "sharey") if axes and look.get(k)}
                axes.append(figure.add_subplot(grid[i, j], **shared, **look.get("subplot_kws", {})))
        return figure, axes

    def entitle(self, axes: Sequence[Axes], titles: Sequence[Sequence[str]]) -> None:
        """Each title is a list of parts. Those that all share stand once, above a new figure."""
        common = [part for part in titles[0] if all(part in own for own in titles)]
        if self.given or len(axes) == 1:
            common = []
        elif common:
            figure = cast("Figure", axes[0].figure)
            text = wrapped(common, _LETTERS_PER_INCH * figure.get_figwidth())
            figure.suptitle(text, fontsize="medium")
        for ax, parts in zip(axes, titles, strict=True):
            if own := [part for part in parts if part not in common]:
                inches = ax.bbox.width / ax.figure.dpi
                ax.set_title(wrapped(own, _LETTERS_PER_INCH * inches), fontsize="medium")

    def adjust(self, ax: Axes) -> None:
        """After drawing, so that the user's limits and scales have the last word."""
        look = self.look
        for name in "xscale", "yscale", "xticks", "yticks", "xlim", "ylim":
            if name in look:
                getattr(ax, f"set_{name}")(look[name])
        for name, axis in ("xincrease", ax.xaxis), ("yincrease", ax.yaxis):
            if name in look:
                axis.set_inverted(not look[name])
        if not look.get("add_legend", True) and (legend := ax.get_legend()):
            legend.remove()
