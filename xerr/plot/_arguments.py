"""The arguments that the plots share: declared and documented here alone."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from xerr._options import options as shared
from xerr._options.signatures import F, with_shared
from xerr._samples.unlabelled import taking_plain
from xerr.plot._canvas import Look

Plottable = xr.DataArray | xr.Dataset | xr.DataTree
Names = str | Sequence[Hashable] | None


class Panels(Look, total=False):
    col: Hashable | None
    row: Hashable | None


class Lines(Panels, total=False):
    hue: Hashable | None


class Sampling(shared.Derived, shared.Weights, shared.Discard, shared.Chains, total=False):
    """Which series a plot of samples shows."""

    variable: Names


class OfSeries(Sampling, shared.By, Lines):
    """What the plots of the series themselves take."""


class OfErrors(Sampling, shared.Slowest):
    """What the plots that run an estimator take."""


class ErrorPanels(OfErrors, shared.By, Panels):
    pass


class ErrorLines(OfErrors, shared.By, Lines):
    pass


_DOCS = """\
obj : DataArray, Dataset, array, Series or DataFrame
    The samples, in memory or chunked in any way. They are read once, or twice for the linear part
    of a `statistic`, of `of_means` or of a weighted mean.
variable : str or sequence of str, optional
    The variables to show, or the outputs of `of_means`, each in its own panels. By default all.
hue : str, optional
    The dimension that gives lines. Any others give lines too, or panels if `hue` is named.
col : str, optional
    The dimension that gives columns of panels.
row : str, optional
    The dimension that gives rows of panels.
ax : matplotlib.axes.Axes or sequence of them, optional
    Where to draw, with one Axes for each panel. By default a new figure.
"""
_DOCS += "".join(
    f"{name} : optional\n    As in xarray's plots.\n"
    for name in Look.__annotations__
    if name != "ax"
)


def plotting(function: F) -> F:
    """Spell out the shared arguments, with what they mean for a plot, and take plain samples."""
    return taking_plain(with_shared(function, _DOCS))


def of_estimator(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that only arrange the plot."""
    return {k: v for k, v in options.items() if k not in ("variable", *Lines.__annotations__)}
