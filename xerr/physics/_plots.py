"""Plots of reweighted curves, their collapse, and fits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xerr._messages import listed
from xerr._notation import concise
from xerr.physics._flags import Trouble
from xerr.plot._pyplot import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_curves(curves: xr.Dataset, name: str, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a reweighted observable against temperature, with its confidence band.

    Only the trusted range is drawn.

    Parameters
    ----------
    curves : Dataset
        What `reweight` returned.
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
    lines = list(_lines(curves, name))
    ax = _axes(ax)
    for label, temperature, _, band in lines:
        _draw(ax, label, temperature, band)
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
    lines = list(_lines(curves, name))
    if curves.attrs["size"] not in curves.coords:
        raise ValueError(f"A collapse needs the sizes, as the coordinate {curves.attrs['size']!r}.")
    ax, exponent = _axes(ax), float(exponent)
    for label, temperature, size, band in lines:
        x = (temperature / float(critical_temperature) - 1) * size ** (1 / float(nu))
        _draw(ax, label, x, band / size**exponent)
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


def _lines(curves: xr.Dataset, name: str) -> Iterator[tuple[str, Any, float, Any]]:
    """Each system's label, temperatures, size, and rows of values and limits."""
    if not isinstance(curves, xr.Dataset) or curves.attrs.get("of_means") != "reweight":
        raise ValueError("curves must be what reweight returns, with its attributes.")
    if f"{name}_low" not in curves:
        known = [k for k in curves if f"{k}_low" in curves]
        raise ValueError(f"{name!r} is not among the curves. Choose from {listed(known)}.")
    fields = curves[[name, f"{name}_low", f"{name}_high", f"{name}_flags"]].compute()
    temperature, size = curves.attrs["temperature"], curves.attrs["size"]
    *systems, along = fields[name].dims or [None]
    if temperature not in fields.coords or along not in fields[temperature].dims:
        raise ValueError(f"A curve needs several values of {temperature!r}.")
    for index in np.ndindex(fields[name].shape[:-1]):
        line = fields.isel(dict(zip(systems, index, strict=True))).sortby(temperature)
        *band, flags = (v.values for v in line.data_vars.values())
        named = [k for k in dict.fromkeys([size, *systems]) if k in line.coords]
        yield (
            ", ".join(f"{k} = {line[k].item()}" for k in named),
            line[temperature].values,
            float(line.get(size, np.nan)),
            np.where(flags & int(Trouble.outside_range), np.nan, band),
        )


def _draw(ax: "Axes", label: str, x: Any, band: Any) -> None:
    colour = ax.plot(x, band[0], linewidth=1, label=label)[0].get_color()
    ax.fill_between(x, band[1], band[2], color=colour, alpha=0.3, linewidth=0)


def _axes(ax: "Axes | None") -> "Axes":
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def _finished(ax: "Axes", xlabel: str, ylabel: str) -> "Axes":
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax


def _spaced(name: str) -> str:
    return name.replace("_", " ")
