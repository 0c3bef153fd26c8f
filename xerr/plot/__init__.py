"""Plots of results and of the series behind them. They need the `plot` extra.

Each function is also a method of ``.err.plot``, and returns its matplotlib Figure.
"""

from xerr.plot._autocorr import autocorr
from xerr.plot._blocking import blocking
from xerr.plot._compare import compare
from xerr.plot._diagnostics import diagnostics
from xerr.plot._distribution import distribution
from xerr.plot._errorbar import errorbar
from xerr.plot._fit import fit
from xerr.plot._map import map
from xerr.plot._trace import trace

__all__ = [
    "autocorr",
    "blocking",
    "compare",
    "diagnostics",
    "distribution",
    "errorbar",
    "fit",
    "map",
    "trace",
]
