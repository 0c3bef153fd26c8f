"""The blocking curve, and the error that is read from it."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from xerr._analyses.estimators import blocking as blocking_of
from xerr._diagnostics.blocking_curve import blocking_curve
from xerr._options.options import Dims, StatisticLike
from xerr.plot._arguments import ErrorLines, Plottable, plotting
from xerr.plot._flags import mark_flagged
from xerr.plot._inputs import (
    Fields,
    Samples,
    computed,
    fields,
)
from xerr.plot._labels import axis_label
from xerr.plot._layout import Layout, Line, finish, remark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plotting
def blocking(
    obj: Plottable,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    criterion: str = "auto",
    **options: Unpack[ErrorLines],
) -> "Figure":
    """Plot the error against the block length, and mark the one chosen.

    The curve rises to a plateau at the true error. A diamond marks what `xerr.blocking` reports.

    Parameters
    ----------
    criterion : str, default "auto"
        As in `xerr.blocking`. The diamond of "auto" may lie between two levels, and a little
        above the curve, since it corrects for the correlation between neighbouring blocks.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> figure = xerr.plot.blocking(x)
    >>> figure.axes[0].lines[0].get_ydata()[[0, 6]].round(2)
    array([0.01, 0.02])
    >>> plt.close(figure)
    """
    samples = Samples(obj, dim, statistic, options)
    layout = Layout(samples.arrays, [samples.dim, samples.chain_dim], options)
    found = computed({name: reblocking(samples, name, criterion) for name in samples.arrays})
    return layout.draw(lambda ax, name, lines: draw_blocking(ax, found[name], lines))


class Reblocking(NamedTuple):
    curve: Fields  # the error, and its own error, along the levels
    chosen: Fields


def reblocking(samples: Samples, name: Hashable, criterion: str = "auto") -> Reblocking:
    array = samples.arrays[name].reset_coords(drop=True)  # one called "level" would clash
    curve = blocking_curve(array, samples.dim, chain_dim=samples.chains(name))
    chosen = samples.run(blocking_of, name, criterion=criterion)
    return Reblocking(fields(curve, f"{name}_error"), fields(chosen, name))


def draw_blocking(ax: "Axes", found: Reblocking, lines: list[Line]) -> None:
    lengths, marks = found.curve["value"]["block_length"].values, []
    for line in lines:
        curve, spread = (line.of(found.curve[key]).values for key in ("value", "error"))
        (drawn,) = ax.plot(lengths, curve, ".-", linewidth=1, color=line.color, label=line.label)
        color = drawn.get_color()
        ax.fill_between(lengths, curve - spread, curve + spread, color=color, alpha=0.2, lw=0)
        mark = [line.of(found.chosen[key]).item() for key in ("block_length", "error", "flags")]
        if mark[1] > 0:
            ax.plot(mark[0], mark[1], "D", color=color, markeredgecolor="black", zorder=3)
            ax.axhline(mark[1], color=color, linestyle=":", linewidth=1)
            marks.append(mark)
    if marks:
        ax.plot([], [], "D", color="white", markeredgecolor="black", label="chosen")
        mark_flagged(ax, *np.transpose(marks))
    else:
        remark(ax, "constant, or not finite")
    ax.set_xlim(0.7, 1.5 * max([lengths[-1], *(length for length, *_ in marks)]))
    ax.set_xscale("log")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.set_ylim(bottom=0)
    finish(ax, "block length [samples]", axis_label(found.chosen["value"], "error of "))
