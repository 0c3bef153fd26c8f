"""Runs that are declared independent, but move together."""

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, run, tau_of
from pytest import approx

N, PHI = 4000, 0.5
ONE = np.sqrt(2 * tau_of(PHI) / N)  # the error of one run's mean
DEPENDENT = 8192


def runs(correlation, n_runs, n_trials, seed):
    own, common = np.split(ar1(PHI, (n_trials, n_runs + 1, N), seed), [n_runs], 1)
    values = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * common
    return xr.DataArray(values, dims=("trial", "run", "time"), name="x")


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_sum_gets_wider_and_a_difference_narrower(method):
    def outputs(a):
        return {"sum": a.sum("run"), "step": a.isel(run=1) - a.isel(run=0), "one": a.isel(run=0)}

    result = run(method, runs(0.6, 4, 1, 0)[0], of_means=outputs, independent="run")
    tolerance = 4 * noise(N, tau_of(PHI))
    assert result.sum_error == approx(ONE * np.sqrt(4 + 12 * 0.6), rel=tolerance)
    assert result.step_error == approx(ONE * np.sqrt(2 - 2 * 0.6), rel=tolerance)
    assert flags(result, "sum") == flags(result, "step") == {"chains_dependent"}
    assert flags(result, "one") == set()


def test_each_point_is_judged_on_its_own_and_false_alarms_are_rare():
    x = xr.concat([runs(0.3, 3, 5, 1), runs(0, 3, 300, 2)], "trial")
    options = {"independent": "run", "pointwise": "trial", "max_bins": 256}
    result = x.err.gamma(of_means=lambda a: a.sum("run"), **options)
    flagged = result.value_flags & DEPENDENT > 0
    assert flagged[:5].sum() >= 4  # 250 bins show a correlation of 0.3 with a power above 99%
    assert flagged[5:].sum() <= 3  # at a rate of 0.001, more happen once in 3000


@pytest.mark.parametrize("short", [30, 100])
def test_short_runs_that_dominate_raise_no_false_alarm(short):
    x = runs(0, 4, 100, 5).isel(time=slice(1000))
    options = {"independent": "run", "pointwise": "trial"}
    x = x.where((x.run == 0) | (x.time < short))
    result = x.err.gamma(of_means=lambda a: a.sum("run"), **options)
    assert (result.value_flags & DEPENDENT > 0).sum() <= 2


def test_runs_of_unequal_length():
    x = runs(0.8, 2, 1, 3)[0]
    x = x.where((x.run == 0) | (x.time < N // 2))
    result = x.err.gamma(of_means=lambda a: a.sum("run"), independent="run")
    expected = ONE * np.sqrt(1 + 2 + 2 * 0.8)
    assert result.value_error == approx(expected, rel=4 * noise(N // 2, tau_of(PHI)))
    assert flags(result, "value") == {"chains_dependent"}


def test_a_fit_across_the_runs():
    fit = runs(0.6, 4, 1, 4)[0].err.curvefit("run", lambda _, a: a, independent="run", rng=1)
    expected = ONE * np.sqrt(4 + 12 * 0.6) / 4
    assert fit.a_error == approx(expected, rel=4 * noise(N, tau_of(PHI)))
    assert flags(fit, "a") == {"chains_dependent"}
