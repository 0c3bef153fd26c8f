"""The estimators' error bars side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np

from xerr._analyses.compare import compare as compare_of
from xerr._notation import concise
from xerr._options import checks
from xerr._options.options import Dims, StatisticLike
from xerr.plot._arguments import ErrorPanels, Plottable, plotting
from xerr.plot._flags import mark_flagged
from xerr.plot._inputs import (
    Fields,
    Samples,
    as_dataset,
    computed,
    estimates,
    fields,
    is_result,
    refuse_options,
)
from xerr.plot._labels import axis_label, literal
from xerr.plot._layout import Layout, Line, finish, remark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plotting
def compare(
    obj: Plottable,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    methods: Sequence[str] | None = None,
    rng: checks.Rng = None,
    **options: Unpack[ErrorPanels],
) -> "Figure":
    """Plot each estimator's standard error as a bar, with the naive one in grey.

    Parameters
    ----------
    obj : DataArray or Dataset
        The samples, or what `xerr.compare` returned, which takes no options of an estimator.
    methods : sequence of str, optional
        As in `xerr.compare`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> figure = xerr.plot.compare(x, methods=["naive", "blocking"])
    >>> [f"{bar.get_width():.2f}" for bar in figure.axes[0].patches]
    ['0.01', '0.02']
    >>> plt.close(figure)
    """
    found = {}
    if is_result(as_dataset(obj), dim):
        refuse_options(statistic, options, methods=methods, rng=rng)
        found = estimates(obj, options["variable"])
        if any("method" not in own["value"].dims for own in found.values()):
            raise ValueError("This result is of one method. Give the samples, or .err.compare().")
    else:
        samples = Samples(obj, dim, statistic, options)
        for name in samples.arrays:
            found[name] = fields(samples.run(compare_of, name, methods=methods, rng=rng), name)
    values = {name: own["value"] for name, own in found.items()}
    layout = Layout(values, ["method"], options, overlay=False)
    found = computed(found)
    return layout.draw(lambda ax, name, lines: draw_compare(ax, found[name], lines[0]))


def draw_compare(ax: "Axes", own: Fields, line: Line) -> None:
    methods = [literal(method) for method in own["value"]["method"].values]
    values, errors = line.of(own["value"]).values, line.of(own["error"]).values
    y, widths = np.arange(len(methods)), np.where(np.isfinite(errors), errors, 0)
    colors = ["0.7" if method == "naive" else "C0" for method in methods]
    bars = ax.barh(y, widths, height=0.6, color=colors, tick_label=methods)
    ax.bar_label(bars, list(map(concise, values, errors)), padding=8, fontsize="small")
    if "flags" in own:
        mark_flagged(ax, widths, y, line.of(own["flags"]))
    if not widths.any():
        remark(ax, "constant, or not finite")
    # Room for the numbers on the right, and for a legend below.
    has_legend = bool(ax.get_legend_handles_labels()[0])
    ax.set(xlim=(0, 1.6 * widths.max() or 1), ylim=(len(methods) - 0.4 + has_legend, -0.6))
    ax.locator_params(axis="x", nbins=4)
    finish(ax, axis_label(own["value"], "error of "), "")
