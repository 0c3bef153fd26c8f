"""The fit of the spectrum at zero frequency, against exact variances of the mean."""

import numpy as np
import pytest
from processes import ar1
from pytest import approx
from scipy.fft import dct
from scipy.linalg import toeplitz
from scipy.special import stdtrit

from xerr._kernels.spectra.lines import without_lines
from xerr._kernels.spectra.long_run import long_runs, spectrum_of


def fit(x, **options):
    return long_runs(spectrum_of(x - x.mean(-1, keepdims=True), (x.shape[-1],)), **options)


def assert_cover(x, found):
    """Of Student's intervals, within 3.5σ of a binomial count."""
    for level in (0.6827, 0.95):
        width = stdtrit(found.dof, (1 + level) / 2) * np.sqrt(found.power / x.shape[-1])
        noise = np.sqrt(level * (1 - level) / len(x))
        assert (abs(x.mean(-1)) <= width).mean() == approx(level, abs=3.5 * noise)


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


def test_an_unknown_faint_mode_is_hedged():
    # Ignored, this mode would leave the 95% interval with a cover of 2Φ(1.96/√2) − 1 = 83%.
    x = faint_mode((1500, 2000), 40)
    found = fit(x)
    held = abs(x.mean(-1)) <= stdtrit(found.dof, 0.975) * np.sqrt(found.power / 2000)
    assert held.mean() > 0.92 - 3.5 * np.sqrt(0.92 * 0.08 / len(x))


def test_a_power_law_tail():
    n = 512
    covariance = toeplitz((1 + np.arange(n) / 2) ** -1.5)
    x = np.random.default_rng(3).standard_normal((2000, n)) @ np.linalg.cholesky(covariance).T
    assert_cover(x, fit(x))


def test_sharp_dof_is_the_scatter_of_the_power():
    found = fit(ar1(0.8, (400, 4000), 4))
    low, high = np.percentile(np.log(found.power), [15.87, 84.13])
    assert np.median(np.sqrt(2 / found.sharp_dof)) == approx((high - low) / 2, rel=0.25)
    assert np.median(found.dof) < np.median(found.sharp_dof)


def sine(n, period, shape, seed):
    phase = np.random.default_rng(seed).random((*shape, 1))
    return np.sin(2 * np.pi * (np.arange(n) / period + phase))


def cleaned(x):
    return without_lines(x, np.ones((1, x.shape[1])), dct(x, norm="ortho"), x.shape[1])


@pytest.mark.parametrize("period", [100, 93.7, 7.3, 2.013])
def test_a_line_leaves_the_bins_and_their_sum(period):
    rows, bins = cleaned(sine(1000, period, (20,), 5))
    assert rows.size == 20
    assert abs(bins).max() < 1e-3


def test_noise_has_no_lines():
    assert cleaned(ar1(0.9, (2000, 1000), 6)).rows.size <= 4


@pytest.mark.parametrize("n_chains", [1, 3])
@pytest.mark.parametrize("period", [100, 93.7])
def test_seasons_add_only_their_unfinished_period(n_chains, period):
    shape = (200, n_chains)
    noise = ar1(0.5, (*shape, 2000), 7).reshape(200, -1)
    cycle = (30 * sine(2000, period, shape, 8) + 5 * sine(2000, period / 2, shape, 9)).reshape(
        200, -1
    )
    plain, found = (
        long_runs(spectrum_of(x - x.mean(-1, keepdims=True), (2000,) * n_chains))
        for x in (noise, noise + cycle)
    )
    expected = plain.power + cycle.sum(-1) ** 2 / cycle.shape[1]
    assert np.percentile(found.power / expected, [25, 75]) == approx(1, abs=0.15)


@pytest.mark.parametrize("noise", [0, 1e-3, 1])
def test_rounding_moves_a_periodic_fit_by_no_more(noise):
    x = 5 * sine(1200, 12, (30,), 10) + noise * ar1(0.5, (30, 1200), 11)
    rounded = x * (1 + 2e-16 * np.random.default_rng(12).standard_normal(x.shape))
    assert np.sqrt(fit(rounded).power) == approx(np.sqrt(fit(x).power), rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("phi", [0, 0.9])
def test_the_compiled_fit_of_many_series_agrees_with_that_of_one(phi):
    x = ar1(phi, (2000, 300), 13)
    alone = np.hstack([fit(x[[i]]) for i in range(30)])
    assert np.array(fit(x))[:, :30] == approx(alone, rel=1e-9, abs=1e-9)
