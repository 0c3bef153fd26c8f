"""The sampling distribution of an estimate."""

from typing import TYPE_CHECKING, Unpack

import numpy as np

from xerr._analyses.estimators import sbootstrap
from xerr._notation import concise
from xerr._options import checks
from xerr._options.options import Dims, StatisticLike
from xerr.plot._arguments import ErrorPanels, Plottable, plotting
from xerr.plot._errorbar import ends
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
from xerr.plot._labels import axis_label
from xerr.plot._layout import Layout, Line, finish, remark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plotting
def distribution(
    obj: Plottable,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    rng: checks.Rng = None,
    **options: Unpack[ErrorPanels],
) -> "Figure":
    """Plot a histogram of an estimate's replicates, with the estimate and its interval.

    Parameters
    ----------
    obj : DataArray or Dataset
        A result made with ``keep_replicates=True``, or samples, of which each series is
        resampled by `xerr.sbootstrap`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> figure = xerr.plot.distribution(x, statistic="var", rng=1)
    >>> figure.axes[0].get_xlabel()
    'var of x'
    >>> plt.close(figure)
    """
    dataset = as_dataset(obj)
    if is_result(dataset, dim):
        refuse_options(statistic, options, rng=rng)
        results = dict.fromkeys(estimates(dataset, options["variable"]), dataset)
        if any(f"{name}_replicates" not in dataset for name in results):
            raise ValueError(
                "This result has no replicates. Make it with keep_replicates=True, "
                "or give the samples."
            )
    else:
        samples, results = Samples(obj, dim, statistic, options), {}
        for name, array in samples.arrays.items():
            apart = [d for d in array.dims if d not in (samples.dim, samples.chain_dim)]
            own = {} if options["of_means"] else {"independent": apart}
            results[name] = samples.run(sbootstrap, name, rng=rng, keep_replicates=True, **own)
    values = {name: result[name] for name, result in results.items()}
    layout = Layout(values, [], options, overlay=False)
    found = computed(
        {k: fields(r, k) | {"replicates": r[f"{k}_replicates"]} for k, r in results.items()}
    )
    levels = {name: result.attrs.get("confidence_level") for name, result in results.items()}
    return layout.draw(lambda ax, name, lines: _draw(ax, found[name], lines[0], levels[name]))


def _draw(ax: "Axes", own: Fields, line: Line, level: float | None) -> None:
    replicates = line.of(own["replicates"]).values
    replicates = replicates[np.isfinite(replicates)]
    value, error, low, high = (line.of(a).item() for a in (own["value"], own["error"], *ends(own)))
    if replicates.size and np.ptp(replicates) > 0:
        n_bins = int(np.clip(replicates.size**0.5, 5, 60))
        edges = np.unique(np.linspace(replicates.min(), replicates.max(), n_bins + 1))
        ax.hist(replicates, edges.tolist(), histtype="stepfilled", alpha=0.6)
        ax.margins(y=0.4)  # room for the legend
    else:
        remark(ax, "constant, or not finite")
    if np.isfinite(value):
        ax.axvline(value, color="black", linewidth=1.2, label=concise(value, error))
    if np.isfinite([low, high]).all() and low < high:
        label = "interval" if level is None else f"{100 * level:.4g}% interval"
        ax.axvspan(low, high, color="0.88", zorder=0, label=label)
    if "flags" in own:
        mark_flagged(ax, value, 0, line.of(own["flags"]))
    ax.locator_params(axis="x", nbins=4)
    finish(ax, axis_label(own["value"]), "replicates")
