"""The samples against time."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import xarray as xr

from xerr._options.options import Dims, StatisticLike
from xerr._samples.decoding import index_of
from xerr.plot._arguments import OfSeries, Plottable, plotting
from xerr.plot._envelope import Envelope, envelope
from xerr.plot._inputs import (
    Samples,
    computed,
)
from xerr.plot._labels import axis_label
from xerr.plot._layout import Layout, Line, finish, remark
from xerr.plot._positions import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plotting
def trace(
    obj: Plottable,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    **options: Unpack[OfSeries],
) -> "Figure":
    """Plot the samples against time, or the linear part of a statistic of them.

    A series of more than 1000 samples is drawn in bins: a band from each bin's least to its
    greatest sample, so that no spike is lost, and a line through the bins' means.

    Parameters
    ----------
    chain_dim : str, optional
        A dimension of replicas, which share a panel. It is the default for `hue`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> figure = xerr.plot.trace(x)
    >>> len(figure.axes[0].lines[0].get_ydata())
    1000
    >>> plt.close(figure)
    """
    samples = Samples(obj, dim, statistic, options)
    arrays, dim, chain_dim = samples.arrays, samples.dim, samples.chain_dim
    if options["hue"] is None and chain_dim not in (options["col"], options["row"]):
        options["hue"] = chain_dim
    layout = Layout(arrays, [dim], options)
    envelopes = computed({name: envelope(array, dim) for name, array in arrays.items()})
    return layout.draw(
        lambda ax, name, lines: draw_trace(ax, arrays[name], dim, envelopes[name], lines)
    )


def draw_trace(
    ax: "Axes", array: xr.DataArray, dim: Hashable, bins: Envelope, lines: list[Line]
) -> None:
    x, xlabel = _times(array, dim, bins)
    marker = "." if x.size <= 100 else ""
    for line in lines:
        (drawn,) = ax.plot(
            x, line.of(bins.mean), marker=marker, linewidth=0.8, color=line.color, label=line.label
        )
        if x.size < array.sizes[dim]:
            low, high, alpha = line.of(bins.low), line.of(bins.high), 0.3 / len(lines) ** 0.5
            ax.fill_between(x, low, high, color=drawn.get_color(), alpha=alpha, linewidth=0)
    if all(np.isnan(line.of(bins.mean)).all() for line in lines):
        remark(ax, "no finite samples")
    ax.margins(x=0.01)
    if x.dtype.kind not in "MO":
        ax.locator_params(axis="x", nbins=5)  # times have many digits
    finish(ax, xlabel, axis_label(array))


def _times(array: xr.DataArray, dim: Hashable, bins: Envelope) -> tuple[Any, str]:
    """Times that turn back, as after a restart, would draw the series over itself."""
    index = index_of(array, dim)
    if dim in array.coords and index.is_monotonic_increasing:
        times, label = positions(array[dim][bins.centres])
        if times is not None:
            return times, label
    return bins.centres, "sample"
