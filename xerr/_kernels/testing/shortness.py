"""Whether a series is too short for its error to be trusted."""

import numpy as np

from xerr._kernels.arrays import Bools, Floats
from xerr._kernels.series import Series
from xerr._kernels.spectra.skewness import of_bins

_MIN_LENGTH = 50  # in τ: the shortest series whose coverage is established
_MIN_DOF = 3  # below this, an error is itself uncertain by a factor of about 1.6
_LONG_MEMORY_LENGTH = 130  # in τ, where long memory is as likely as not
_MAX_ODDS = 10
_MAX_FOR_SKEWNESS = 2.5


def is_short(n: Floats, tau: Floats) -> Bools:
    """Whether `n` samples span too few autocorrelation times. If independent, 25 are enough."""
    return n < _MIN_LENGTH * np.maximum(_mean_lag(tau), 0.5)


def is_fit_short(series: Series) -> Bools:
    """What the spectral fit shows, and the τ of the samples does not."""
    fit, (tau, skewness) = series.fit, of_bins(series)
    # As in Cochran's rule, a skewed series takes more samples: it may not have met its tail yet.
    for_skewness = _MIN_LENGTH * _mean_lag(tau) * np.minimum(1 + skewness**2, _MAX_FOR_SKEWNESS)
    # Long memory is extrapolated from the shorter times, and that takes a longer run.
    odds = fit.long_memory / np.maximum(1 - fit.long_memory, 1 / _MAX_ODDS)
    needed = np.maximum(for_skewness, _LONG_MEMORY_LENGTH * odds * tau)
    return (fit.dof < _MIN_DOF) | (series.size < needed)


def _mean_lag(tau: Floats) -> Floats:
    """What costs coverage. For one decay, it is τ if that is long, and zero if there is none."""
    return tau - 0.25 / tau
