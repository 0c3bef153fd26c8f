"""A result over two dimensions: the estimate beside its error."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xerr._messages import listed
from xerr.plot._arguments import Names, Plottable
from xerr.plot._flags import doubts, legend_entry
from xerr.plot._inputs import Fields, computed, estimates
from xerr.plot._labels import axis_label, place_label, value_label
from xerr.plot._layout import remark
from xerr.plot._pyplot import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_ROWS = 12
_HATCH = "///"


def map(
    result: Plottable,
    variable: Names = None,
    *,
    x: Hashable | None = None,
    y: Hashable | None = None,
    **style: Any,
) -> Figure:
    """Plot a result over two dimensions as two maps: the estimate and its error.

    Flagged points are hatched.

    Parameters
    ----------
    result : Dataset
        What an estimator returned. If it is lazy, the fields shown are computed in one pass.
    variable : str or sequence of str, optional
        The estimates to show, each in its own row. By default all.
    x, y : str, optional
        The dimensions across and up. By default the last and the first.
    **style
        Passed to `matplotlib.axes.Axes.pcolormesh` for the estimate.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=(500, 6, 8))
    >>> field = xr.DataArray(noise, dims=("time", "lat", "lon"), name="u")
    >>> figure = xerr.plot.map(xerr.gamma(field))
    >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    ('lon', 'lat')
    >>> plt.close(figure)
    """
    pyplot()
    found = estimates(result, variable)
    if len(found) > _MAX_ROWS:
        raise ValueError(f"The plot would have {len(found)} rows of maps. Choose with variable=.")
    found = computed({name: _flat(name, own, x, y) for name, own in found.items()})
    size = 10, 3.6 * len(found)
    figure, rows = pyplot().subplots(
        len(found), 2, figsize=size, layout="constrained", squeeze=False
    )
    for (left, right), own in zip(rows, found.values(), strict=True):
        value = own["value"]
        _draw(left, value, own.get("flags"), axis_label(value), style)
        _draw(
            right,
            own["error"],
            own.get("flags"),
            axis_label(value, "error of "),
            {"cmap": "YlGnBu"},
        )
        fixed = [k for k, v in value.coords.items() if v.ndim == 0][:3]
        place = place_label(value.expand_dims(fixed), dict.fromkeys(fixed, 0))
        left.set_title(textwrap.fill(place, 50), fontsize="small")
        if "flags" in own and (bits := doubts(own["flags"])).any():
            right.set_title(f"hatched: {legend_entry(bits)}", fontsize="small", wrap=True)
    return figure


def _flat(name: Hashable, own: Fields, x: Hashable | None, y: Hashable | None) -> Fields:
    """The fields that are drawn, along (y, x), with rising labels."""
    value = own["value"]
    if foreign := [dim for dim in (x, y) if dim is not None and dim not in value.dims]:
        raise ValueError(
            f"{name!r} has no dimension {listed(foreign)}. It has: {listed(value.dims)}."
        )
    dims = [d for d in value.dims if value.ndim == 2 or value.sizes[d] != 1 or d in (x, y)]
    if len(dims) != 2 or (x is not None and x == y) or not value.size:
        raise ValueError(
            f"A map needs two dimensions, but {name!r} has {dict(value.sizes)}. "
            "Select with .sel(), or use errorbar."
        )
    order = dims[::-1] if x == dims[0] or y == dims[1] else dims
    shown = {key: own[key] for key in ("value", "error", "n", "flags") if key in own}
    ordered = [dim for dim in order if value[dim].dtype.kind in "iufM"]
    return {
        k: v.squeeze([d for d in v.dims if d not in dims]).transpose(*order).sortby(ordered)
        for k, v in shown.items()
    }


def _draw(ax: Axes, field: xr.DataArray, flags: Any, label: str, style: dict[str, Any]) -> None:
    up, across = (
        _edges(axis, field[dim]) for axis, dim in zip((ax.yaxis, ax.xaxis), field.dims, strict=True)
    )
    values = np.ma.masked_invalid(field.values)
    mesh = ax.pcolormesh(across, up, values, **{"rasterized": True, **style})
    ax.figure.colorbar(mesh, ax=ax, label=label)
    if values.mask.all():
        remark(ax, "no finite estimate")
    if flags is not None and (is_flagged := doubts(flags) > 0).any():
        hatched = np.ma.array(np.zeros(values.shape), mask=~is_flagged)
        ax.pcolor(
            across, up, hatched, hatch=_HATCH, facecolor="none", edgecolor="black", linewidth=0
        )


def _edges(axis: Any, labels: xr.DataArray) -> Any:
    """Halfway between the labels. Those that are no numbers stand at 0, 1, ..."""
    axis.set_label_text(axis_label(labels))
    if labels.dtype.kind in "iufM" and labels.size > 1:
        centres = labels.values if labels.dtype.kind == "M" else labels.values.astype(float)
        half = np.diff(centres) / 2
        return np.concatenate(
            [centres[:1] - half[:1], centres[:-1] + half, centres[-1:] + half[-1:]]
        )
    shown = np.arange(0, labels.size, -(-labels.size // 10))
    axis.set_ticks(shown, [value_label(label) for label in labels.values[shown]])
    return np.arange(labels.size + 1) - 0.5
