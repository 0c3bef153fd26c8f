"""The autocorrelation function."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from xerr._diagnostics.autocorr import autocorr as autocorr_of
from xerr._diagnostics.tau import tau as tau_of
from xerr._notation import concise
from xerr.plot._inputs import Fields, Names, Plottable, computed, fields, pooling, samples
from xerr.plot._labels import literal
from xerr.plot._layout import Layout, Line, finish, remark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LAG = 4096


def autocorr(
    obj: Plottable,
    dim: Hashable = "time",
    *,
    variable: Names = None,
    max_lag: int | None = None,
    chain_dim: Hashable | None = None,
    hue: Hashable | None = None,
    col: Hashable | None = None,
    row: Hashable | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot the autocorrelation ρ with a band of one standard error, and τ in the legend.

    Parameters
    ----------
    obj : DataArray or Dataset
        The samples, in memory or chunked in any way. They are read once.
    dim : str, default "time"
        The sampling dimension.
    variable : str or sequence of str, optional
        The variables to show, each in its own panels. By default all.
    max_lag : int, optional
        The last lag. By default the plot ends a little after ρ has decayed, or at 4096.
    chain_dim : str, optional
        A dimension of replicas of one process, which are pooled.
    hue, col, row : str, optional
        The dimensions that give lines, columns of panels and rows of panels. Any others give
        lines, or panels if `hue` is named.
    ax : matplotlib.axes.Axes, optional
        Where to draw a plot of one panel. By default a new figure.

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
    arrays = samples(obj, dim, variable, chain_dim)
    layout = Layout(arrays, [dim, chain_dim], hue=hue, col=col, row=row, ax=ax)
    found = computed({k: correlation(v, dim, chain_dim, max_lag) for k, v in arrays.items()})

    figure, panels = layout.open()
    for axes, (name, _, lines) in panels:
        draw_autocorr(axes, found[name], lines, trim=max_lag is None)
    return figure


class Correlation(NamedTuple):
    rho: Fields
    tau: Fields


def correlation(
    array: xr.DataArray, dim: Hashable, chain_dim: Hashable | None, max_lag: int | None = None
) -> Correlation:
    chain_dim = pooling(array, chain_dim)
    max_lag = min(array.sizes[dim] - 1, _MAX_LAG) if max_lag is None else max_lag
    return Correlation(
        fields(autocorr_of(array, dim, max_lag=max_lag, chain_dim=chain_dim), array.name),
        fields(tau_of(array, dim, chain_dim=chain_dim), array.name),
    )


def draw_autocorr(ax: Axes, found: Correlation, lines: list[Line], trim: bool = True) -> None:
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
    finish(ax, "lag [samples]", f"autocorrelation of {literal(found.rho['value'].name)}")


def _n_lags(found: Correlation, line: Line) -> int:
    """Enough to see ρ reach the noise. One that oscillates lasts far longer than its τ."""
    rho, error = (line.of(found.rho[key]).values for key in ("value", "error"))
    last_clear = np.flatnonzero(abs(rho) > np.maximum(5 * error, 0.02)).max(initial=0)
    return int(np.nanmax([10, 2 * last_clear, 6 * line.of(found.tau["value"]).item()])) + 1
