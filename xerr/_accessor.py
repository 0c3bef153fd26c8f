"""The `.err` accessor: each method is the function of the same name."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import xarray as xr

from xerr import plot
from xerr._analyses.compare import compare
from xerr._analyses.covariance import covariance
from xerr._analyses.curvefit import curvefit
from xerr._analyses.estimators import blocking, bootstrap, gamma, jackknife, runs, sbootstrap
from xerr._analyses.samples_needed import samples_needed
from xerr._analyses.significance import significance
from xerr._analyses.summarize import summarize
from xerr._diagnostics.autocorr import autocorr
from xerr._diagnostics.block_length import block_length
from xerr._diagnostics.blocking_curve import blocking_curve
from xerr._diagnostics.convergence import convergence
from xerr._diagnostics.equilibration import equilibration
from xerr._diagnostics.rhat import rhat
from xerr._diagnostics.tau import tau
from xerr._engine.health import health
from xerr._statistics.correlation import corr, cov
from xerr._statistics.histogram import histogram
from xerr._statistics.quantile import quantile
from xerr._statistics.regression import regress
from xerr._statistics.trend import trend
from xerr._table import table


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function, assigned=("__name__", "__doc__"), updated=())
    def method(self: "_Bound", *args: Any, **kwargs: Any) -> Any:
        return function(self._obj, *args, **kwargs)

    return method


class _Bound:
    def __init__(self, obj: xr.DataArray | xr.Dataset | xr.DataTree) -> None:
        self._obj = obj


class PlotAccessor(_Bound):
    """Plots of a result or of its samples: ``result.err.plot.errorbar()``."""

    errorbar = _method(plot.errorbar)
    map = _method(plot.map)
    fit = _method(plot.fit)
    trace = _method(plot.trace)
    autocorr = _method(plot.autocorr)
    blocking = _method(plot.blocking)
    distribution = _method(plot.distribution)
    compare = _method(plot.compare)
    diagnostics = _method(plot.diagnostics)


@xr.register_dataarray_accessor("err")
@xr.register_dataset_accessor("err")
@xr.register_datatree_accessor("err")
class ErrAccessor(_Bound):
    """Error bars for a DataArray, Dataset or DataTree: ``ds.err.sbootstrap("time")``."""

    sbootstrap = _method(sbootstrap)
    bootstrap = _method(bootstrap)
    jackknife = _method(jackknife)
    blocking = _method(blocking)
    gamma = _method(gamma)
    runs = _method(runs)
    compare = _method(compare)

    corr = _method(corr)
    cov = _method(cov)
    regress = _method(regress)
    covariance = _method(covariance)
    curvefit = _method(curvefit)
    histogram = _method(histogram)
    quantile = _method(quantile)
    trend = _method(trend)
    summarize = _method(summarize)

    autocorr = _method(autocorr)
    tau = _method(tau)
    blocking_curve = _method(blocking_curve)
    block_length = _method(block_length)
    convergence = _method(convergence)
    equilibration = _method(equilibration)
    rhat = _method(rhat)

    samples_needed = _method(samples_needed)
    significance = _method(significance)
    health = _method(health)
    table = _method(table)

    @property
    def plot(self) -> PlotAccessor:
        """The functions of `xerr.plot`."""
        return PlotAccessor(self._obj)
