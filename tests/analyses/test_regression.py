"""Regression and trends where they go wrong easily: members, cycles, dates and angles."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import ar1, flags, series

import xerr

STEPS = np.arange(100.0)
ERROR = (10 * STEPS.size * STEPS.var()) ** -0.5  # of the slope of ten members with unit noise
MONTHS = pd.date_range("1990", periods=360, freq="MS")


def assert_right(result, truth, error):
    """The mean error and the coverage, within their own noise and an allowance of 5%."""
    count = result.x.size
    noise = result.x_error.std().item() / count**0.5
    assert result.x_error.mean() == pytest.approx(error, abs=0.05 * error + 4 * noise)
    covers = (result.x_low <= truth) & (truth <= result.x_high)
    assert covers.mean() == pytest.approx(0.683, abs=4 * np.sqrt(0.217 / count))


@pytest.mark.parametrize("method", ["runs", "sbootstrap", "jackknife"])
def test_members_whose_slopes_differ_widen_the_error(method):
    rng = np.random.default_rng(0)
    x = rng.normal(0.02, 0.005, (200, 10, 1)) * STEPS + rng.normal(size=(200, 10, 100))
    x = series(x - x.mean(-1, keepdims=True))
    result = xerr.trend(x, chain_dim="chain", method=method, rng=1)
    assert_right(result, 0.02, np.hypot(ERROR, 0.005 / 10**0.5))
    if method == "runs":
        slopes = x.polyfit("time", 1).polyfit_coefficients.sel(degree=1)
        np.testing.assert_allclose(result.x_error, slopes.std("chain", ddof=1) / 10**0.5, rtol=0.01)


@pytest.mark.parametrize("method", ["runs", "sbootstrap"])
def test_the_levels_of_members_do_not_matter(method):
    x = series(0.02 * STEPS + ar1(0, (200, 10, 100), 1))
    found, expected = (
        xerr.trend(own, chain_dim="chain", method=method, rng=1)
        for own in ((x + x.chain).rename("x"), x)
    )
    xr.testing.assert_allclose(found, expected)
    assert_right(found, 0.02, ERROR)


def seasonal():
    """Thirty years that rise by 0.02 a year, under a cycle that peaks in April."""
    years = np.arange(360) / 12
    x = 0.02 * years + 0.3 * ar1(0, (200, 360), 2) + 3 * np.cos(2 * np.pi * (years - 0.25))
    return series(x).assign_coords(time=MONTHS), 0.3 / np.sqrt(360 * years.var())


def test_a_fitted_cycle_does_not_tilt_the_trend():
    x, error = seasonal()
    result = xerr.trend(x, cycle="year", rng=1)
    assert_right(result, 0.02, error)
    assert (result.x_flags != 0).mean() < 0.05


@pytest.mark.parametrize("method", ["sbootstrap", "jackknife"])
def test_a_cycle_that_tilts_the_trend_is_flagged_with_advice(method):
    x, _ = seasonal()
    with pytest.warns(xerr.ReliabilityWarning, match="cycle="):
        result = xerr.trend(x, method=method, confidence_level=0.95, rng=1)
    misses = (result.x_high < 0.02) | (result.x_low > 0.02)
    assert (misses & (result.x_flags == 0)).mean() <= 0.05
    assert (result.x_flags != 0).mean() > 0.9


YEARS = np.r_[1950:1980, 1990:2020]


@pytest.mark.parametrize(
    "time",
    [pd.PeriodIndex(YEARS.astype(str), freq="Y"), [datetime.date(year, 1, 1) for year in YEARS]],
    ids=["periods", "dates"],
)
def test_periods_and_dates_are_times(time):
    x = series(0.1 * YEARS + ar1(0, YEARS.size, 3))
    given, plain = (x.assign_coords(time=own) for own in (time, pd.to_datetime(YEARS.astype(str))))
    result = xerr.trend(given, method="gamma")
    assert result.x == pytest.approx(np.polyfit(YEARS, x, 1)[0], rel=1e-4)
    assert "gaps" in flags(result)
    for call in (
        lambda own: xerr.trend(own, method="gamma"),
        lambda own: xerr.gamma(own, discard="1960", weights="duration"),
        lambda own: xerr.gamma(xerr.summarize(own)),
    ):
        xr.testing.assert_equal(call(given), call(plain))


def test_nanoseconds_over_more_than_three_centuries():
    time = pd.date_range("1850", "2200", freq="YS").as_unit("ns")
    x = series(time.year.values + ar1(0, time.size, 4)).assign_coords(time=time)
    assert xerr.trend(x, method="gamma").x == pytest.approx(
        np.polyfit(time.year, x, 1)[0], rel=1e-4
    )


def test_an_angle_that_winds_gives_no_slope():
    turns = 0.01 * np.arange(5000) + 0.1 * ar1(0, 5000, 5)
    angle = series(turns % (2 * np.pi)).assign_attrs(periodic_range=[0, 2 * np.pi])
    with pytest.raises(ValueError, match="unwrap"):
        xerr.trend(angle)
    lazy = xerr.trend(angle.chunk(time=2000)).compute()
    assert np.isnan(lazy.x)
    assert flags(lazy) == {"nonfinite"}
    # One that only creeps across the seam has a slope.
    slow = angle.copy(data=(turns / 100 - 0.2) % (2 * np.pi))
    assert xerr.trend(slow).x == pytest.approx(np.polyfit(np.arange(5000), turns / 100, 1)[0])


def test_the_amplitude_of_a_yearly_cosine():
    cosine = series(np.cos(2 * np.pi * np.arange(3650) / 365))
    x = (2 * cosine + series(ar1(0, (100, 3650), 6))).rename("x")
    result = xerr.regress(x, {"cosine": cosine}, method="gamma")
    assert_right(result.sel(predictor="cosine"), 2, np.sqrt(2 / 3650))
    with pytest.raises(ValueError, match="use regress"):
        xerr.curvefit(x, "time", lambda t, a: a * np.cos(2 * np.pi * t / 365))
