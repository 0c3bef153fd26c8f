"""The autocorrelation function."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from xerr._diagnostics.autocorr import autocorr as autocorr_of
from xerr._diagnostics.tau import tau as tau_of
from xerr._notation import concise
from xerr._options.options import Dims, StatisticLike
from xerr.plot._arguments import OfSeries, Plottable, plotting
from xerr.plot._inputs import (
    Fields,
    Samples,
    computed,
    fields,
)
from xerr.plot._labels import literal
from xerr.plot._layout import Layout, Line, finish, remark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LAG = 4096


@plotting
def autocorr(
    obj: Plottable,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    max_lag: int | None = None,
    **options: Unpack[OfSeries],
) -> "Figure":
    """Plot the autocorrelation ρ with a band of one standard error, and τ in the legend.

    Parameters
    ----------
    max_lag : int, optional
        The last lag. By default the plot ends a little after ρ has decayed, or at 4096.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> figure = xerr.plot.autocorr(x, max_lag=2)
    >>> figure.axes[0].lines[0].get_ydata().round(2)
    array([1.  , 0.75, 0.5 ])
    >>> plt.close(figure)
    """
    samples = Samples(obj, dim, statistic, options)
    layout = Layout(samples.arrays, [samples.dim, samples.chain_dim], options)
    found = computed({name: correlation(samples, name, max_lag) for name in samples.arrays})
    return layout.draw(
        lambda ax, name, lines: draw_autocorr(ax, found[name], lines, trim=max_lag is None)
    )


class Correlation(NamedTuple):
    rho: Fields
    tau: Fields
    label: str


def correlation(samples: Samples, name: Hashable, max_lag: int | None = None) -> Correlation:
    array, dim, chain_dim = samples.arrays[name], samples.dim, samples.chains(name)
    max_lag = min(array.sizes[dim] - 1, _MAX_LAG) if max_lag is None else max_lag
    rho = autocorr_of(array, dim, max_lag=max_lag, chain_dim=chain_dim)
    return Correlation(
        fields(rho, name), fields(samples.run(tau_of, name), name), samples.label(name)
    )


def draw_autocorr(ax: "Axes", found: Correlation, lines: list[Line], trim: bool = True) -> None:
    shown = slice(max(_n_lags(found, line) for line in lines) if trim else None)
    for line in lines:
        rho, error = (line.of(found.rho[key]).values[shown] for key in ("value", "error"))
        tau, tau_error = (line.of(found.tau[key]).item() for key in ("value", "error"))
        parts = [line.label, f"τ = {concise(tau, tau_error)}" if np.isfinite(tau) else ""]
        lags, label = np.arange(rho.size), ": ".join(filter(None, parts))
        marker = "." if rho.size <= 50 else ""
        (drawn,) = ax.plot(lags, rho, marker=marker, color=line.color, label=label)
        color = drawn.get_color()
        ax.fill_between(lags, rho - error, rho + error, color=color, alpha=0.25, linewidth=0)
    if all(line.of(found.rho["value"]).isnull().all() for line in lines):
        remark(ax, "constant, or not finite")
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.locator_params(axis="x", integer=True)
    finish(ax, "lag [samples]", f"autocorrelation of {literal(found.label)}")


def _n_lags(found: Correlation, line: Line) -> int:
    """Enough to see ρ reach the noise. One that oscillates lasts far longer than its τ."""
    rho, error = (line.of(found.rho[key]).values for key in ("value", "error"))
    last_clear = np.flatnonzero(abs(rho) > np.maximum(5 * error, 0.02)).max(initial=0)
    return int(np.nanmax([10, 2 * last_clear, 6 * line.of(found.tau["value"]).item()])) + 1
