"""Trustworthy error bars for correlated simulation data.

Importing xerr adds the accessor ``.err`` to xarray's DataArray, Dataset and DataTree.
"""

import importlib as _importlib
import typing as _typing

from xerr import _accessor, ising, plot  # noqa: F401
from xerr._analyses.combine import combine
from xerr._analyses.compare import compare
from xerr._analyses.covariance import covariance
from xerr._analyses.curvefit import curvefit
from xerr._analyses.estimators import blocking, bootstrap, gamma, jackknife, runs, sbootstrap
from xerr._analyses.mean import Estimate, mean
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
from xerr._engine.health import ReliabilityWarning, health
from xerr._statistics.correlation import corr, cov
from xerr._statistics.histogram import histogram
from xerr._statistics.quantile import quantile
from xerr._statistics.regression import regress
from xerr._statistics.trend import trend
from xerr._table import table
from xerr._version import __version__
from xerr.ising._open import open_archive

if _typing.TYPE_CHECKING:
    from xerr import physics
    from xerr._readers import open_table
else:
    # Imported on first use: every Dask worker imports xerr, and few need these.
    def __getattr__(name: str) -> object:
        if name == "physics":
            return _importlib.import_module("xerr.physics")
        if name == "open_table":
            return _importlib.import_module("xerr._readers").open_table
        raise AttributeError(f"module 'xerr' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Estimate",
    "ReliabilityWarning",
    "__version__",
    "autocorr",
    "block_length",
    "blocking",
    "blocking_curve",
    "bootstrap",
    "combine",
    "compare",
    "convergence",
    "corr",
    "cov",
    "covariance",
    "curvefit",
    "equilibration",
    "gamma",
    "health",
    "histogram",
    "ising",
    "jackknife",
    "mean",
    "open_archive",
    "open_table",
    "physics",
    "plot",
    "quantile",
    "regress",
    "rhat",
    "runs",
    "samples_needed",
    "sbootstrap",
    "significance",
    "summarize",
    "table",
    "tau",
    "trend",
]
