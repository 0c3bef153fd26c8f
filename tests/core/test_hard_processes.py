"""Silent misses: the share of series whose 95% interval misses the truth, and that have no flag.

Each rate may exceed its target by three standard deviations of a binomial count.
"""

import numpy as np
import pytest
from processes import ar1, phi_of, run, series, tau_of
from scipy.linalg import cholesky, toeplitz
from scipy.stats import norm

import xerr

TOO_SHORT, DRIFT = 1, 16
both = pytest.mark.parametrize("method", ["sbootstrap", "gamma"])


def assert_rate_below(events, target):
    events = np.asarray(events)
    assert events.mean() < target + 3 * np.sqrt(target * (1 - target) / events.size)


def misses(result, truth):
    return (result.x_low > truth) | (result.x_high < truth)


def assert_honest(method, x, truth, **options):
    result = run(method, series(x), confidence_level=0.95, **options)
    assert_rate_below(misses(result, truth) & (result.x_flags == 0), 0.06)
    return result


def queue(load, count, n, burn_in=2000):
    """Waiting times in M/M/1, whose mean is load/(1 − load)."""
    rng, shape = np.random.default_rng(1), (count, n + burn_in)
    walk = (rng.exponential(1, shape) - rng.exponential(1 / load, shape)).cumsum(-1)
    return (walk - np.minimum.accumulate(walk, -1))[:, burn_in:]


def fractional_noise(hurst, count, n):
    lags = abs(np.arange(n) + np.array([[-1], [0], [1]])) ** (2 * hurst)
    root = cholesky(toeplitz([0.5, -1, 0.5] @ lags))
    return np.random.default_rng(2).standard_normal((count, n)) @ root


@both
@pytest.mark.parametrize(("hurst", "n"), [(0.7, 500), (0.85, 2000)])
def test_long_memory(method, hurst, n):
    assert_honest(method, fractional_noise(hurst, 600, n), 0)


def test_the_error_with_long_memory_is_near_the_exact_one():
    result = xerr.gamma(series(fractional_noise(0.7, 500, 2000)), confidence_level=0.95)
    assert_rate_below(misses(result, 0), 0.06)
    assert result.x_error.median() == pytest.approx(2000**-0.3, rel=0.15)  # AR(1) gives a third


def test_a_trend_in_long_memory():
    x = series(fractional_noise(0.7, 500, 2000))
    assert_rate_below(misses(xerr.trend(x, method="gamma", confidence_level=0.95), 0), 0.05)


@both
@pytest.mark.parametrize(("load", "n"), [(0.8, 1000), (0.6, 1500)])
def test_a_queue(method, load, n):
    result = assert_honest(method, queue(load, 800, n), load / (1 - load))
    assert (result.x_high - result.x > result.x - result.x_low).mean() > 0.99


@pytest.mark.parametrize(("method", "count"), [("sbootstrap", 500), ("gamma", 4000)])
def test_the_spread_of_a_queue(method, count):
    assert_honest(method, queue(0.8, count, 4000), 24**0.5, statistic="std", max_bins=4096)


def test_a_queue_that_starts_empty():
    assert_honest("gamma", queue(0.8, 600, 4000, burn_in=0), 4, discard="auto")


@both
def test_the_variance_of_garch(method):
    x, variance = np.random.default_rng(3).standard_normal((800, 800)), 1
    for step in x:
        step *= np.sqrt(variance)
        variance = 0.05 + 0.1 * step**2 + 0.85 * variance
    assert_honest(method, x[300:].T, 1, statistic="var")


def test_thirty_independent_years_are_enough():
    assert_rate_below(assert_honest("gamma", ar1(0, (2000, 30), 4), 0).x_flags != 0, 0.05)


@pytest.mark.parametrize("phi", [0.3, 0.6])
def test_thirty_correlated_years(phi):
    assert_honest("gamma", ar1(phi, (2000, 30), 5), 0)


@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_honesty_is_not_bought_with_width_or_alarms(phi):
    n = round(200 * tau_of(phi))
    result = xerr.gamma(series(ar1(phi, (1000, n), 6)), confidence_level=0.95)
    ideal = 2 * norm.ppf(0.975) * np.sqrt(2 / 200)
    assert (result.x_high - result.x_low).mean() < 1.2 * ideal
    assert (result.x_flags != 0).mean() < 0.03


def test_discarding_does_not_bias_settled_rare_events():
    x = series(1.0 * (ar1(0.9, (40, 16, 2000), 7) > 2))
    whole, cut = (xerr.gamma(x, chain_dim="chain", discard=how) for how in (None, "auto"))
    # A bias of 0.2 errors costs one point of coverage.
    assert abs((cut.x - whole.x).mean()) < 0.2 * whole.x_error.mean()
    assert_rate_below(cut.x_flags != 0, 0.01)


def test_discarding_for_a_variance_waits_for_the_width():
    x = series(ar1(0.7, (20, 5000), 8) * -np.expm1(-np.arange(5000) / 150))
    cuts = xerr.gamma(x, statistic="var", discard="auto").x_discarded
    assert (cuts == xerr.equilibration(x, "time", "var").x).all()
    assert cuts.median() > 2 * 150


@pytest.mark.parametrize(
    ("phi", "rise", "flag"), [(0.5, 3, DRIFT), (0.95, 0, TOO_SHORT)], ids=["drift", "too_short"]
)
def test_a_yearly_cycle_hides_no_flag(phi, rise, flag):
    months, phases = np.arange(360), np.random.default_rng(9).random((300, 1))
    x = ar1(phi, (300, 360), 10) + rise * months / 360
    x += 10 * np.sin(2 * np.pi * (months / 12 + phases))
    assert_rate_below(xerr.gamma(series(x)).x_flags & flag == 0, 0.04)


def test_the_samples_needed_for_a_queue():
    result = xerr.gamma(series(queue(0.8, 200, 16_000)), confidence_level=0.95)
    # Daley's variance of the mean waiting time, times n, is 1976 at this load.
    assert_rate_below(misses(xerr.samples_needed(result, error=0.1), 1976 / 0.1**2), 0.05)


@pytest.mark.parametrize("method", ["blocking", "jackknife"])
def test_automatic_blocks_do_not_jump(method):
    result = run(method, series(ar1(phi_of(3), (1000, 2, 4000), 11)), chain_dim="chain")
    assert_rate_below(result.x_error > 1.5 * np.sqrt(6 / 8000), 0.001)
