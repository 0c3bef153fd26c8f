"""Plots of reweighted curves, their collapse, and fits."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xerr._engine.result import estimates_in
from xerr._messages import listed
from xerr._notation import concise
from xerr.physics._flags import Trouble
from xerr.plot._flags import mark_flagged
from xerr.plot._pyplot import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("reweight", "observables")


def plot_curves(curves: xr.Dataset, name: str, *, ax: "Axes | None" = None) -> "Axes":
    """Draw an observable against temperature: as curves with bands, or points with error bars.

    Curves end where the reweighting is no longer trusted. To show the measured points on top of
    them, call this twice with the same axes.

    Parameters
    ----------
    curves : Dataset
        What `reweight` or `observables` returned.
    name : str
        The observable.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=8, temperature=2.4, n_samples=5000, rng=1).compute()
    >>> ax = physics.plot_curves(physics.reweight(ds, [2.3, 2.5], "gamma"), "susceptibility")
    >>> len(ax.lines)
    1
    """
    lines = _lines(curves, name)
    ax = _axes(ax)
    for label, temperature, _, band in lines:
        _draw(ax, curves, label, temperature, band)
    return _finished(ax, curves.attrs["temperature"], _spaced(name))


def plot_collapse(
    curves: xr.Dataset,
    name: str,
    *,
    critical_temperature: float,
    nu: float,
    exponent: float = 0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw y / L^exponent against (T/Tc − 1) L^1/ν. The right values put all sizes on one curve.

    Parameters
    ----------
    curves, name, ax
        As in `plot_curves`.
    critical_temperature, nu : float
        Tc and ν.
    exponent : float, default 0
        γ/ν for the susceptibility, −β/ν for the magnetization, and 0 for the Binder cumulant.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from xerr import ising, physics
    >>> ds = ising.simulate(L=[8], temperature=2.4, n_samples=5000, rng=1).compute()
    >>> curves = physics.reweight(ds, [2.3, 2.5], "gamma")
    >>> ax = physics.plot_collapse(curves, "binder", critical_temperature=2.269, nu=1)
    >>> len(ax.lines)
    1
    """
    lines = _lines(curves, name)
    if curves.attrs["size"] not in curves.coords:
        raise ValueError(f"A collapse needs the sizes, as the coordinate {curves.attrs['size']!r}.")
    ax, exponent = _axes(ax), float(exponent)
    for label, temperature, size, band in lines:
        x = (temperature / float(critical_temperature) - 1) * size ** (1 / float(nu))
        _draw(ax, curves, label, x, band, size**exponent)
    scale = f" / $L^{{{exponent:.4g}}}$" if exponent else ""
    return _finished(ax, r"$(T/T_c - 1)\,L^{1/\nu}$", _spaced(name) + scale)


def plot_fit(fit: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a fit through its points. Those that it left out are hollow.

    A power law has logarithmic axes. A shift is drawn against L^exponent, so that its limit lies
    at zero.

    Parameters
    ----------
    fit : Dataset
        What `fit_power_law` or `fit_shift` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import xarray as xr
    >>> from xerr import physics
    >>> L = xr.DataArray([8, 16, 32], dims="L")
    >>> points = xr.Dataset({"chi": L**1.75, "chi_error": 0.01 * L**1.75}, {"L": L})
    >>> physics.plot_fit(physics.fit_power_law(points, "chi")).get_xscale()
    'log'
    """
    if not isinstance(fit, xr.Dataset) or fit.attrs.get("model") not in ("power_law", "shift"):
        raise ValueError("plot_fit takes what fit_power_law or fit_shift returns.")
    size, exponent = fit[fit.attrs["size"]].values.astype(float), fit["exponent"].item()
    if np.isnan(exponent):
        raise ValueError("The fit failed, so there is no curve to draw.")
    ax, is_power = _axes(ax), fit.attrs["model"] == "power_law"
    sizes = np.geomspace(size.min(), size.max() * (1 if is_power else 1e4), 200)
    power = fit["amplitude"].item() * sizes**exponent
    correction = float(fit.get("correction", 0)) * sizes ** -fit.attrs["omega"]
    if is_power:
        x, line = size, (sizes, power * np.exp(correction))
        ax.set(xscale="log", yscale="log")
        ax.set_xticks(size, [f"{value:g}" for value in size])
        ax.set_xticks([], minor=True)
    else:
        x, line = size**exponent, (sizes**exponent, fit["limit"].item() - power * (1 + correction))

    shown = "exponent" if is_power else "limit"
    label = f"{shown} = {concise(fit[shown].item(), fit[f'{shown}_error'].item(), 2)}\n"
    label += f"χ²/dof = {fit['chi2'].item():.1f}/{fit['dof'].item()}, p = {fit['p_value']:.2g}"
    colour = ax.plot(*line, linewidth=1, label=label)[0].get_color()
    y, error, used = (fit[name].values for name in ("data", "data_error", "used"))
    for part, face in (used, colour), (~used, "white"):
        ax.errorbar(x[part], y[part], error[part], fmt="o", ms=4, color=colour, mfc=face)
    xlabel = fit.attrs["size"] + ("" if is_power else f"$^{{{exponent:.3g}}}$")
    return _finished(ax, xlabel, _spaced(fit.attrs["variable"]))


def _lines(curves: xr.Dataset, name: str) -> list[tuple[str, Any, Any, Any]]:
    """Each system's label, temperatures and size, and its rows of values, limits and flags."""
    if not isinstance(curves, xr.Dataset) or curves.attrs.get("of_means") not in _KINDS:
        raise ValueError(
            "curves must be what reweight or observables returns, with its attributes."
        )
    if name not in (known := estimates_in(curves)):
        raise ValueError(f"{name!r} is not among the curves. Choose from {listed(known)}.")
    fields = curves[[name, f"{name}_low", f"{name}_high", f"{name}_flags"]].compute()
    temperature, size = curves.attrs["temperature"], curves.attrs["size"]
    if temperature not in fields.coords:
        raise ValueError(f"The plot needs the temperatures, as the coordinate {temperature!r}.")
    along = {*fields[temperature].dims} - {*(fields[size].dims if size in fields.coords else ())}
    systems, lines = {d: n for d, n in fields[name].sizes.items() if d not in along}, []
    for index in np.ndindex(*systems.values()):
        line = fields.isel(dict(zip(systems, index, strict=True)))
        named = [k for k in dict.fromkeys([size, *systems]) if k in line.coords]
        rows = np.array([np.ravel(line[k]) for k in (temperature, *line.data_vars)], float)
        rows = rows[:, rows[0].argsort()]
        label = ", ".join(f"{k} = {line[k].item()}" for k in named)
        lines.append((label, rows[0], float(line.get(size, np.nan)), rows[1:]))
    return lines


def _draw(ax: "Axes", curves: xr.Dataset, label: str, x: Any, rows: Any, scale: float = 1) -> None:
    """In the colour that the same system already has on these axes."""
    flags = np.nan_to_num(rows[3]).astype(int)
    y, low, high = np.where(flags & Trouble.outside_range, np.nan, rows[:3] / scale)
    same = [line.get_color() for line in ax.lines if line.get_label() == label]
    look: dict[str, Any] = {"color": same[0]} if same else {"label": label}
    if curves.attrs["of_means"] == "reweight":
        colour = ax.plot(x, y, linewidth=1, **look)[0].get_color()
        ax.fill_between(x, low, high, color=colour, alpha=0.3, linewidth=0)
    else:
        ax.vlines(x, low, high, ax.plot(x, y, "o", markersize=3, **look)[0].get_color())
        mark_flagged(ax, x, y, flags)


def _axes(ax: "Axes | None") -> "Axes":
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def _finished(ax: "Axes", xlabel: str, ylabel: str) -> "Axes":
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if entries := dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True)):  # once each
        ax.legend(entries.values(), entries, frameon=False, fontsize="small")
    return ax


def _spaced(name: str) -> str:
    return "ξ/L" if name == "xi_over_L" else name.replace("_", " ")
