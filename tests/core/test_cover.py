"""Small versions of the cover and flag studies. Tolerances are 3.5σ of a binomial count."""

import numpy as np
import pytest
from processes import ar1, phi_of, run, series
from pytest import approx


def assert_cover(result, truth, level):
    held = ((result.x_low <= truth) & (truth <= result.x_high)).values
    assert held.mean() == approx(level, abs=3.5 * np.sqrt(level * (1 - level) / held.size))


@pytest.mark.parametrize("method", ["sbootstrap", "jackknife", "blocking", "gamma"])
@pytest.mark.parametrize("level", [0.6827, 0.95])
def test_mean_of_a_short_series(method, level):
    x = series(ar1(phi_of(6), (1500, 300), 0))
    assert_cover(run(method, x, confidence_level=level), 0, level)


def test_the_published_interval_would_fail_that_test():
    x = series(ar1(phi_of(6), (1500, 300), 0))
    with pytest.raises(AssertionError):
        assert_cover(run("sbootstrap", x, interval="percentile"), 0, 0.6827)


def test_two_time_scales():
    shape = (3000, 1200)
    x = 0.8**0.5 * ar1(phi_of(2), shape, 1) + 0.2**0.5 * ar1(phi_of(52), shape, 2)
    for level in 0.6827, 0.95:
        assert_cover(run("gamma", series(x), confidence_level=level), 0, level)


@pytest.mark.parametrize(("statistic", "truth"), [("var", 1), ("binder", 0)])
def test_nonlinear_statistics(statistic, truth):
    assert_cover(
        run("sbootstrap", series(ar1(phi_of(3), (800, 1500), 3)), "time", statistic), truth, 0.6827
    )


def test_many_short_chains():
    assert_cover(
        run("gamma", series(ar1(phi_of(12), (800, 20, 40), 4)), chain_dim="chain"), 0, 0.6827
    )


def test_flag_rates():
    def rate(shape, bit, **options):
        return (run("gamma", series(ar1(phi_of(4), shape, 5)), **options).x_flags & bit > 0).mean()

    assert rate((500, 60), 1) > 0.9
    assert rate((500, 4000), 1) < 0.02
    assert rate((1000, 4, 300), 16 | 32, chain_dim="chain") < 0.01
