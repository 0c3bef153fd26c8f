"""A result over two dimensions: maps of the estimate and of its error."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from xerr._messages import listed
from xerr._options import checks
from xerr.plot._arguments import Names, Plottable
from xerr.plot._canvas import Canvas, split_look
from xerr.plot._flags import legend_entry, unreliable
from xerr.plot._inputs import Fields, computed, estimates
from xerr.plot._labels import axis_label
from xerr.plot._layout import Layout, Panel, remark
from xerr.plot._mesh import Mesh
from xerr.plot._pyplot import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_VARIABLES = 12
_SHOWN = {"both": ["value", "error"], "estimate": ["value"], "error": ["error"]}
_OF_COLOURS = ("cmap", "colors", "vmin", "vmax", "norm", "center", "robust", "levels", "extend")


class Block(NamedTuple):
    """The maps that share a colour bar."""

    name: Hashable
    field: str
    rows: list[list[Panel]]


def map(
    result: Plottable,
    variable: Names = None,
    *,
    x: Hashable | None = None,
    y: Hashable | None = None,
    col: Hashable | None = None,
    row: Hashable | None = None,
    show: Literal["both", "estimate", "error"] | None = None,
    ax: Any = None,
    add_colorbar: bool = True,
    cbar_kwargs: Mapping[str, Any] | None = None,
    add_labels: bool = True,
    **style: Any,
) -> Figure:
    """Plot a result over two dimensions as maps of the estimate and of its standard error.

    Dots mark the points that `xerr.significance` found significant, and hatching marks those
    whose flags make the error unreliable. A legend says so. Points without samples stay blank.
    On a fine grid, the marks show every few points only.

    Parameters
    ----------
    result : Dataset
        The result of an estimator. If it is lazy, the fields shown are computed in one pass.
    variable : str or sequence of str, optional
        The estimates to show, each in its own row. By default all.
    x, y : str, optional
        The dimensions across and up, by default the last and the one before it. They may also
        be coordinates, such as the longitude and latitude of a curvilinear grid.
    col, row : str, optional
        The dimensions that give columns and rows of maps, such as ``"season"``. These maps share
        their colours.
    show : {"both", "estimate", "error"}, optional
        By default both, but only the estimate with `col`, `row` or a single `ax`.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw, with one Axes for each map. By default a new figure. On Cartopy's axes,
        longitude and latitude need no ``transform``.
    add_colorbar : bool, default True
        Whether to draw the colour bars.
    cbar_kwargs : dict, optional
        Passed to `matplotlib.figure.Figure.colorbar`.
    add_labels : bool, default True
        Whether to label the axes and the colour bars, and to write titles.
    **style
        The keywords of `xarray.DataArray.plot.pcolormesh`, such as ``robust``, ``levels``,
        ``cmap``, ``col_wrap``, ``figsize``, ``subplot_kws`` and ``transform``. Where both maps
        are shown, the error keeps its own colours, and of those keywords takes only ``robust``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=(500, 6, 8))
    >>> field = xr.DataArray(noise + np.arange(8) / 20, dims=("time", "lat", "lon"), name="u")
    >>> figure = xerr.plot.map(xerr.significance(xerr.gamma(field)), robust=True)
    >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    ('lon', 'lat')
    >>> figure.legends[0].texts[0].get_text()
    'significant (false discovery rate 5%)'
    >>> plt.close(figure)
    """
    look, style = split_look(style | {"ax": ax})
    canvas, found = Canvas(look), estimates(result, variable)
    if len(found) > _MAX_VARIABLES:
        raise ValueError(f"The plot would have {len(found)} rows of maps. Choose with variable=.")
    has_facets = col is not None or row is not None
    if show is None:
        show = "estimate" if has_facets or len(canvas.given) == len(found) else "both"
    shown = _SHOWN[checks.choice("show", show, tuple(_SHOWN))]

    planes, blocks = {}, []
    for name, own in found.items():
        planes[name] = _plane(name, own["value"], x, y, (col, row))
        along = [dim for k in planes[name] for dim in own["value"][k].dims]
        roles = {"col": col, "row": row, "col_wrap": canvas.col_wrap}
        rows = Layout({name: own["value"]}, along, roles, overlay=False).rows
        blocks += [Block(name, field, rows) for field in shown]
    lengths = [len(panels) for block in blocks for panels in block.rows]
    canvas.check(sum(lengths))
    found = computed({k: _drawn(own, planes[k]) for k, own in found.items()}, result)
    if "cbar_ax" in style:
        cbar_kwargs = {"cax": style.pop("cbar_ax"), **(cbar_kwargs or {})}
    colours = {k: style.pop(k) for k in _OF_COLOURS if k in style}
    scales = [
        _scale(found[name][field], colours if field == "value" else _of_error(colours, show))
        for name, field, _ in blocks
    ]

    inches = (3.9, 2.9) if has_facets else (5, 3.6)
    figure, axes = canvas.open(lengths if has_facets else [len(shown)] * len(found), inches)
    free, titles = iter(axes), []
    legend: dict[str, Any] = {}
    for (name, field, rows), (scale, extend) in zip(blocks, scales, strict=True):
        own, used = found[name], []
        for panel in (panel for panels in rows for panel in panels):
            used.append(next(free))
            titles.append(panel.title)
            part = {key: panel.lines[0].of(array) for key, array in own.items()}
            mesh = Mesh(used[-1], part[field], *planes[name], style.get("transform"), add_labels)
            image = _draw(mesh, part, field, scale | style, legend)
            canvas.adjust(used[-1])
        if add_colorbar:
            label = axis_label(own["value"], "error of " * (field == "error")) * add_labels
            bar = {"label": label, "extend": extend, "ax": used, **(cbar_kwargs or {})}
            used[0].figure.colorbar(image, **bar)
    if add_labels:
        canvas.entitle(axes, titles)
    if legend and look.get("add_legend") is not False:
        _explain(figure, canvas.given, legend, result.attrs)
    return figure


def _plane(
    name: Hashable, value: xr.DataArray, x: Hashable | None, y: Hashable | None, facets: Any
) -> tuple[Hashable, Hashable]:
    """The names of what runs across and up."""
    given = [k for k in (x, y) if k is not None]
    if foreign := [k for k in (*given, *facets) if k not in (None, *value.dims, *value.coords)]:
        raise ValueError(
            f"{name!r} has no dimension {listed(foreign)}. It has: {listed(value.dims)}."
        )
    taken = list(dict.fromkeys(dim for k in given for dim in value[k].dims))
    free = [dim for dim in value.dims if dim not in (*taken, *facets)]
    if len(taken) + len(free) > 2:
        free = [dim for dim in free if value.sizes[dim] != 1]
    if len(taken) + len(free) > 2 and free:
        role = "col" if facets[0] is None else "row"
        raise ValueError(
            f"A map needs two dimensions, but {name!r} has {dict(value.sizes)}. Select with "
            f".sel(), or draw several maps with {role}={min(free, key=value.sizes.__getitem__)!r}."
        )
    if (
        len(taken) + len(free) != 2
        or len(given) + len(free) != 2
        or len({*given}) < len(given)
        or not value.size
    ):
        raise ValueError(
            f"A map needs two dimensions, one for x and one for y, but {name!r} has "
            f"{dict(value.sizes)}. For one dimension, use errorbar."
        )
    return free.pop() if x is None else x, free.pop() if y is None else y


def _drawn(own: Fields, plane: tuple[Hashable, Hashable]) -> Fields:
    """The fields that a map needs, without other coordinates that are yet to be computed."""
    spare = [k for k, v in own["value"].coords.items() if v.chunks and k not in plane]
    return {k: v.drop_vars(spare) for k, v in own.items() if k not in ("low", "high")}


def _of_error(colours: Mapping[str, Any], show: str) -> dict[str, Any]:
    """Limits and levels that were meant for the estimate would not suit its error."""
    own = {k: v for k, v in colours.items() if show == "error" or k == "robust"}
    return own if "colors" in own else {"cmap": "YlGnBu"} | own


def _scale(field: xr.DataArray, colours: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The colours that xarray chooses for all these values, and the ends that a bar extends."""
    scratch = pyplot().Figure().add_subplot()
    finite = field.values[np.isfinite(field.values)].astype(float)
    if finite.size > 100_000:  # these have the same range and percentiles
        finite = np.quantile(finite, np.linspace(0, 1, 10_001))
    values = xr.DataArray(np.atleast_2d(finite if finite.size else [np.nan]))
    image = xr.plot.imshow(values, ax=scratch, **colours)  # type: ignore[attr-defined]
    return {"cmap": image.cmap, "norm": image.norm}, image.colorbar.extend


def _draw(mesh: Mesh, own: Fields, field: str, style: dict[str, Any], legend: dict) -> Any:
    """One map. `legend` collects the marks that were needed."""
    image = mesh.fill(own[field], style)
    if not np.isfinite(own[field]).any():
        remark(mesh.ax, "no finite estimate")
    if "flags" in own and (bits := unreliable(own)).any():
        mesh.hatch(bits > 0)
        legend["hatched"] = np.bitwise_or.reduce(bits.values, None) | legend.get("hatched", 0)
    if "significant" in own and field == "value":
        mesh.stipple(own["significant"] == 1, own[field], image)
        legend["stippled"] = True
    return image


def _explain(figure: Figure, given: list[Axes], marks: dict, attrs: Mapping[Any, Any]) -> None:
    """Below a figure of our own. On the user's axes, the legend stays inside the first."""
    entries = {}
    if "stippled" in marks:
        level = f"{100 * attrs.get('alpha', math.nan):g}%"
        test = f"false discovery rate {level}" if attrs.get("fdr") else f"each point at {level}"
        entries["significant" + f" ({test})" * ("alpha" in attrs)] = Mesh.stipple_key()
    if "hatched" in marks:
        entries[f"unreliable: {legend_entry(marks['hatched'])}"] = Mesh.hatch_key()
    handles, labels = list(entries.values()), list(entries)
    if given:
        given[0].legend(handles, labels, loc="lower left", fontsize="x-small", framealpha=0.9)
    else:
        n_cols = 2 if sum(len(label) for label in labels) < 10 * figure.get_figwidth() else 1
        figure.legend(handles, labels, loc="outside lower center", ncols=n_cols, frameon=False)
