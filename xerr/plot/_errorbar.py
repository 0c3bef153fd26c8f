"""Estimates with their error bars, against a coordinate."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from xerr._messages import listed
from xerr._options import checks
from xerr.plot._arguments import Names, Plottable
from xerr.plot._canvas import split_look
from xerr.plot._flags import mark_flagged
from xerr.plot._inputs import Fields, computed, estimates
from xerr.plot._labels import axis_label, literal, value_label
from xerr.plot._layout import Layout, Line, finish, remark
from xerr.plot._positions import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def errorbar(
    result: Plottable,
    variable: Names = None,
    *,
    x: Hashable | None = None,
    hue: Hashable | None = None,
    col: Hashable | None = None,
    row: Hashable | None = None,
    bars: Literal["interval", "error"] = "interval",
    ax: Any = None,
    **style: Any,
) -> Figure:
    """Plot a result's estimates with their error bars, and mark the flagged ones.

    Parameters
    ----------
    result : Dataset
        The result of an estimator. If it is lazy, the fields shown are computed in one pass.
    variable : str or sequence of str, optional
        The estimates to show, each in its own panels. By default all.
    x : str, optional
        A dimension, or a coordinate along one. By default the longest dimension left.
    hue, col, row : str, optional
        The dimensions that give lines, columns of panels and rows of panels. Any others give
        lines, or panels if `hue` is named.
    bars : {"interval", "error"}, default "interval"
        The confidence interval, which may be asymmetric, or one standard error either way.
        A result without an interval shows the error.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw, with one Axes for each panel. By default a new figure.
    **style
        The keywords with which xarray arranges a plot, such as ``col_wrap``, ``figsize``,
        ``subplot_kws``, ``yscale`` and ``ylim``. Others go to `matplotlib.axes.Axes.errorbar`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=(2, 5, 1000))
    >>> e = xr.DataArray(noise, dims=("L", "temperature", "time"), name="e")
    >>> figure = xerr.plot.errorbar(xerr.blocking(e), x="temperature", hue="L")
    >>> figure.axes[0].get_xlabel()
    'temperature'
    >>> plt.close(figure)
    """
    checks.choice("bars", bars, ("interval", "error"))
    found = estimates(result, variable)
    values = {name: own["value"] for name, own in found.items()}
    abscissas = _abscissas(values, x, taken=(hue, col, row))
    first = {k: v.isel(dict.fromkeys(abscissas[k].dims, 0), drop=True) for k, v in values.items()}
    look, style = split_look(style | {"ax": ax})
    layout = Layout(first, [], {"hue": hue, "col": col, "row": row} | look)
    found = computed({name: own | {"x": abscissas[name]} for name, own in found.items()}, result)

    def draw(axes: Axes, name: Hashable, lines: list[Line]) -> None:
        own, abscissa = found[name], found[name]["x"]
        if bars == "error":
            own = {suffix: own[suffix] for suffix in own.keys() - {"low", "high"}}
        draw_points(axes, own, abscissa, lines, style)
        note = level_note(result.attrs.get("confidence_level")) if "low" in own else ""
        xlabel = positions(abscissa).label if abscissa.ndim else ""
        finish(axes, xlabel, axis_label(own["value"]) + note)

    return layout.draw(draw)


def ends(own: Fields) -> tuple[xr.DataArray, xr.DataArray]:
    """The confidence interval, or else one standard error either way."""
    if "low" in own and "high" in own:
        return own["low"], own["high"]
    return own["value"] - own["error"], own["value"] + own["error"]


def level_note(level: float | None) -> str:
    """A reader takes a bar for one σ, unless told otherwise."""
    return "" if level is None or abs(level - 0.6827) < 0.005 else f"\n({100 * level:g}% intervals)"


def _abscissas(
    values: Mapping[Hashable, xr.DataArray], x: Hashable | None, taken: tuple[Hashable, ...]
) -> dict[Hashable, xr.DataArray]:
    """Each variable's x. One that lacks the x asked for chooses its own, or is a lone point."""
    abscissas = {}
    known: set[Hashable] = set()
    for name, value in values.items():
        choices = {k: value[k] for k in (*value.coords, *value.dims) if value[k].ndim == 1}
        free = [choices[d] for d in reversed(value.dims) if d not in taken]
        abscissas[name] = choices.get(x, max(free, key=len, default=xr.DataArray(0)))
        known |= choices.keys()
    if x is not None and x not in known:
        names = listed(sorted(known, key=str))
        raise ValueError(f"x={x!r} is not a dimension of the result. It has: {names}.")
    return abscissas


def draw_points(
    ax: Axes, own: Fields, abscissa: xr.DataArray, lines: list[Line], style: dict[str, Any]
) -> None:
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    x = positions(abscissa).values if abscissa.ndim else None
    defaults: dict[str, Any] = {"markersize": 4, "linewidth": 0.8, "elinewidth": 1.3, "capsize": 2}
    if "fmt" not in style:
        defaults["marker"] = "o"
    if x is None:
        names = abscissa.values if abscissa.ndim else ()
        labels = list(map(value_label, names)) or [literal(own["value"].name)]
        x = np.arange(len(labels))
        ax.set_xticks(x, labels)
        if sum(map(len, labels)) > 36:  # they would run into each other
            for tick in ax.get_xticklabels():
                tick.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
        ax.set_xlim(-0.5, x.size - 0.5)
        defaults["linestyle"] = "none"
    order = np.argsort(x, kind="stable")
    x = x[order]

    columns, points = (own["value"], *ends(own), own.get("flags", xr.DataArray(0))), []
    for line in lines:
        y, low, high, flags = (np.broadcast_to(line.of(c).values, x.shape)[order] for c in columns)
        y, low, high = (np.where(np.isfinite(a), a, np.nan) for a in (y, low, high))
        look: dict[str, Any] = defaults | {"label": line.label or None}
        look |= {} if line.color is None else {"color": line.color}
        look |= normalize_kwargs(style, Line2D)
        # A biased estimate can lie outside its interval, which errorbar() cannot draw.
        outside = (y < low) | (y > high)
        bars = ax.errorbar(x, y, np.where(outside, np.nan, [y - low, high - y]), **look)
        if outside.any():
            color = bars.lines[2][0].get_color()
            ax.vlines(x[outside], low[outside], high[outside], color=color)
        points.append((x, y, flags))
    x, y, flags = map(np.concatenate, zip(*points, strict=True))
    mark_flagged(ax, x, y, flags)
    if np.isnan(y).all():
        remark(ax, "no finite estimate")
