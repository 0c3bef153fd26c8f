"""The cells of one map, which are coloured, hatched and stippled."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xerr.plot._labels import axis_label, value_label
from xerr.plot._positions import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HATCH = {"hatch": "////", "facecolor": "none", "edgecolor": "black", "linewidth": 0}
_HATCH |= {"hatch_linewidth": 0.5}
# On a finer grid only every few cells get a mark, or dots would hide the colours and hatching
# would take minutes.
_MOST_DOTS = 72  # along an axis
_MOST_HATCHED = 2500  # cells
_LUMINANCE = [0.3, 0.59, 0.11, 0]


class Mesh:
    """The grid of `like` on `ax`, with the coordinate `x` across and `y` up."""

    def __init__(
        self, ax: Axes, like: xr.DataArray, x: Hashable, y: Hashable, transform: Any, labelled: bool
    ) -> None:
        self.ax = ax
        self.order: dict[Hashable, Any] = {}
        self.is_curvilinear = like[x].ndim > 1 or like[y].ndim > 1
        if self.is_curvilinear:
            across, up = xr.broadcast(like[x], like[y])
            self.dims, labels = across.dims, [axis_label(across), axis_label(up)]
            self.centres = across.values, up.values
        else:
            self.dims, labels = (*like[y].dims, *like[x].dims), []
            self.centres = (
                self._along(ax.xaxis, like[x], labels),
                self._along(ax.yaxis, like[y], labels),
            )
        if labelled:
            ax.set(xlabel=labels[0], ylabel=labels[1])
        if transform is None and hasattr(ax, "projection") and _is_longitude(like[x]):
            from cartopy.crs import PlateCarree

            transform = PlateCarree()
        self.placed = {} if transform is None else {"transform": transform}

    def _along(self, axis: Any, coord: xr.DataArray, labels: list[str]) -> Any:
        """Rising numbers for the centres. Labels that are only names stand at 0, 1, ..."""
        values, label = positions(coord)
        labels.append(label)
        if values is None or (coord.size == 1 and not hasattr(self.ax, "projection")):
            shown = np.arange(0, coord.size, -(-coord.size // 10))
            axis.set_ticks(shown, [value_label(own) for own in coord.values[shown]])
            return np.arange(float(coord.size))
        axis.update_units(values)
        numbers = np.asarray(axis.convert_units(values), float)
        self.order[coord.dims[0]] = order = np.argsort(numbers, kind="stable")
        return numbers[order]

    def _values(self, field: xr.DataArray) -> Any:
        return field.isel(self.order).transpose(*self.dims).values

    def _cells(self, where: tuple[slice, ...] = (slice(None),) * 2) -> tuple[Any, Any]:
        """What matplotlib takes for x and y. It finds the corners of curvilinear cells itself."""
        across, up = self.centres
        if self.is_curvilinear:
            return across[where], up[where]
        return _edges(across[where[1]]), _edges(up[where[0]])

    def fill(self, field: xr.DataArray, style: dict[str, Any]) -> Any:
        values = np.ma.masked_invalid(self._values(field))
        style = {"rasterized": True} | style | self.placed
        return self.ax.pcolormesh(*self._cells(), values, **style)

    def hatch(self, is_marked: xr.DataArray) -> None:
        marked = self._values(is_marked)
        step = math.ceil(math.sqrt(marked.sum() / _MOST_HATCHED))
        marked = marked[where := _every([min(step, n // 2) for n in marked.shape])]
        if marked.any():
            cells = np.ma.array(np.zeros(marked.shape), mask=~marked)
            style: dict[str, Any] = _HATCH | self.placed
            self.ax.pcolor(*self._cells(where), cells, **style)

    def stipple(self, is_marked: xr.DataArray, field: xr.DataArray, image: Any) -> None:
        """A dot in each cell: black, or white where the `image` of the `field` is dark."""
        marked = self._values(is_marked)
        marked = marked[where := _every([math.ceil(n / _MOST_DOTS) for n in marked.shape])]
        grids = self.centres if self.is_curvilinear else np.meshgrid(*self.centres)
        x, y, values = (own[where][marked] for own in (*grids, self._values(field)))
        is_dark = image.to_rgba(values) @ _LUMINANCE < 0.35
        points = 72 * self.ax.bbox.width / self.ax.figure.dpi / max(marked.shape)
        size = np.clip(0.3 * points, 0.9, 3) ** 2
        style = {"s": size, "c": np.where(is_dark, "white", "black").tolist(), "linewidths": 0}
        limits = self.ax.get_xlim(), self.ax.get_ylim()
        self.ax.scatter(x, y, **style | self.placed)
        self.ax.set(xlim=limits[0], ylim=limits[1])  # dots ask for a margin

    @staticmethod
    def hatch_key() -> Any:
        from matplotlib.patches import Patch

        style: dict[str, Any] = _HATCH | {"linewidth": 0.5}
        return Patch(**style)

    @staticmethod
    def stipple_key() -> Any:
        from matplotlib.lines import Line2D

        return Line2D(
            [], [], color="black", linestyle=(0, (0.01, 2.5)), dash_capstyle="round", lw=2
        )


def _every(steps: list[int]) -> tuple[slice, ...]:
    return tuple(slice(step // 2, None, max(step, 1)) for step in steps)


def _edges(centres: Any) -> Any:
    half = np.diff(centres) / 2 if centres.size > 1 else np.array([0.5])
    inner = centres[:-1] + half[: centres.size - 1]
    return np.concatenate([centres[:1] - half[:1], inner, centres[-1:] + half[-1:]])


def _is_longitude(coord: xr.DataArray) -> bool:
    if "standard_name" in coord.attrs:  # that of a rotated grid is another
        return coord.attrs["standard_name"] == "longitude"
    is_east = coord.attrs.get("units") in ("degrees_east", "degree_east", "degrees_E", "degree_E")
    return is_east or str(coord.name).lower() in ("lon", "longitude")
