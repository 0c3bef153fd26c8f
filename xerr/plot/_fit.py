"""Means with the curve that is fitted to them, and its band."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import xarray as xr

from xerr._analyses.fit.problem import Coords, Fit
from xerr._notation import concise
from xerr._options.options import Dims, WithMethod
from xerr.plot._arguments import Lines, Plottable, of_estimator, plotting
from xerr.plot._errorbar import draw_points, level_note
from xerr.plot._flags import raised, word
from xerr.plot._inputs import as_dataset, computed, is_result
from xerr.plot._labels import axis_label, literal
from xerr.plot._layout import Layout, Line, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_N_PLACES = 100  # at which the curve is drawn


class Options(WithMethod, Lines):
    pass


@plotting
def fit(
    obj: Plottable,
    coords: Coords,
    func: Callable[..., Any],
    dim: Dims = "time",
    *,
    p0: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    correlated: bool = False,
    **options: Unpack[Options],
) -> "Figure":
    """Plot the means, the curve that `xerr.curvefit` fits to them, and its confidence band.

    The legend gives the parameters, χ² and the p-value.

    Parameters
    ----------
    obj : DataArray or Dataset
        The samples, in memory or chunked in any way. They are read once.
    coords : str or DataArray
        The abscissa, which has one dimension.
    func : callable
        ``func(x, *parameters)`` on NumPy arrays.
    p0 : dict, optional
        As in `xerr.curvefit`.
    bounds : dict, optional
        As in `xerr.curvefit`.
    correlated : bool, default False
        As in `xerr.curvefit`.
    max_bins : int, "auto" or None, default "auto"
        As in `xerr.curvefit`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> t = np.arange(8)
    >>> samples = np.exp(-0.3 * t) + np.random.default_rng(0).normal(0, 0.1, (500, 8))
    >>> c = xr.DataArray(samples, {"t": t}, ("time", "t"), name="c")
    >>> figure = xerr.plot.fit(c, "t", lambda t, a, m: a * np.exp(-m * t), rng=1)
    >>> figure.axes[0].get_xlabel()
    't'
    >>> plt.close(figure)
    """
    dataset = as_dataset(obj)
    if is_result(dataset, dim):
        raise ValueError("This plot takes the samples and the arguments of curvefit, not a result.")
    data = obj if isinstance(obj, xr.DataArray) else dataset
    problem = Fit(data, coords, func, dim, p0, bounds, correlated, of_estimator(options))
    abscissa, *more = problem.abscissas
    if more or abscissa.ndim != 1 or abscissa.dtype.kind not in "iufM":
        raise ValueError("A fit can be drawn against one numeric coordinate with one dimension.")
    groups, others, along = problem.groups, problem.others, problem.along
    labels = {k: v for k, v in groups.rest.coords.items() if {*v.dims} <= {*others}}
    blank = np.broadcast_to(0, [groups.sizes[d] for d in others])
    arrays = {problem.name: xr.DataArray(blank, labels, others)}
    layout = Layout(arrays, [], options)
    x = _places(problem)
    found = computed(problem.fields(x))
    points = {
        key[1] or "value": xr.DataArray(values, dims=(*others, *along), name=problem.name)
        for key, values in found.items()
        if key[:1] == ("data",)
    }
    label = axis_label(points["value"].assign_attrs(groups.attrs[problem.name]))

    def draw(axes: "Axes", _: Hashable, lines: list[Line]) -> None:
        unlabelled = [line._replace(label="") for line in lines]
        draw_points(axes, points, abscissa, unlabelled, {"linestyle": "none"})
        for line, bars in zip(lines, axes.containers[-len(unlabelled) :], strict=True):
            own = {k: v[tuple(line.place[d] for d in others)] for k, v in found.items()}
            _draw_curve(axes, x, own, list(problem.names), line._replace(color=bars[0].get_color()))
        finish(axes, axis_label(abscissa), label + level_note(options["confidence_level"]))

    return layout.draw(draw)


@np.errstate(all="ignore")
def _places(problem: Fit) -> Any:
    """Between the points too, unless the model is defined at those alone."""
    task, start = problem.task, problem.guesses[0].values.reshape(-1, len(problem.names))[0]
    x = task.x[task.x == task.x]
    with suppress(Exception):
        fine = np.union1d(x, np.linspace(np.nanmin(x), np.nanmax(x), _N_PLACES))
        values = task.curve(fine, start)
        same = np.allclose(values[np.searchsorted(fine, x)], task.curve(x, start), 1e-9, 0)
        if same and np.isfinite(values).all():
            return fine
    return x


def _draw_curve(ax: "Axes", x: Any, own: Mapping[Any, Any], names: list[str], line: Line) -> None:
    color, order = line.color, np.argsort(x, kind="stable")
    value, low, high = (own[suffix][len(names) :][order] for suffix in ("", "low", "high"))
    rows = [line.label] if line.label else []
    if np.isfinite(own["fit", "chi2"]):
        each = zip(names, own[""], own["error"], strict=False)
        rows.append(", ".join(f"{literal(name)} = {concise(*two)}" for name, *two in each))
        chi2, dof, p_value = (own["fit", key] for key in ("chi2", "dof", "p_value"))
        rows.append(f"χ² = {chi2:.3g} for {dof} dof" + f", p = {p_value:.2g}" * bool(dof))
        notes = ["regularised"] * bool(own["fit", "shrinkage"])
        notes += map(word, raised(own["flags"][: len(names)]))
        rows += [", ".join(notes)] * bool(notes)
    else:
        rows.append("the fit failed")
    ax.plot(x[order], value, color=color, linewidth=1, label="\n".join(rows))
    ax.fill_between(x[order], low, high, color=color, alpha=0.25, linewidth=0)
