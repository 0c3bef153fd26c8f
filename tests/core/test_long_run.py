"""The fit of the spectrum at zero frequency, against exact variances of the mean."""

import numpy as np
from processes import ar1
from pytest import approx
from scipy.special import stdtrit

from xerr._kernels.spectra.long_run import long_runs


def fit(x, **options):
    return long_runs(x - x.mean(-1, keepdims=True), (x.shape[-1],), **options)


def assert_cover(x, found, slack=0.0):
    """Of Student's intervals, within 3.5σ of a binomial count."""
    for level in (0.6827, 0.95):
        width = stdtrit(found.dof, (1 + level) / 2) * np.sqrt(found.power / x.shape[-1])
        noise = np.sqrt(level * (1 - level) / len(x))
        assert (abs(x.mean(-1)) <= width).mean() == approx(level, abs=slack + 3.5 * noise)


def faint_mode(shape, time):
    """White noise, and a decay that doubles the variance of its mean."""
    slow = ar1(np.exp(-1 / time), shape, 1) / np.sqrt(2 * time)
    return slow + np.random.default_rng(2).standard_normal(shape)


def test_a_known_slow_mode_is_allowed_for():
    x = faint_mode((1500, 1000), 40)
    assert_cover(x, fit(x, slowest=np.full(len(x), 40.0)))


def test_each_row_has_its_own_slowest_time():
    x, times = faint_mode((6, 500), 20), np.array([20, np.nan, 0.01, 3, 1e4, np.inf])
    together = np.array(fit(x, slowest=times))
    alone = np.hstack([fit(x[[i]], slowest=times[[i]]) for i in range(len(x))])
    assert np.isfinite(together).all()
    assert together == approx(alone, rel=1e-12)
    assert together[:, 1:3] == approx(np.array(fit(x[1:3])), rel=1e-12)
