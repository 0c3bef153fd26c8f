"""Heavy tails, chains that move together, and a slow mode that is known from elsewhere."""

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, run, series, tau_of
from scipy.stats import binom

import xerr


def share(result, word, name="x"):
    field = result[f"{name}_flags"]
    bit = field.flag_masks[field.flag_meanings.split().index(word)]
    return float((field & bit > 0).mean())


def at_most(rate, n):
    """The share of n that a true `rate` exceeds once in a thousand."""
    return binom.isf(0.001, n, rate) / n


@pytest.mark.parametrize(("n", "max_bins"), [(2000, 16384), (20_000, 16384), (20_000, 32)])
def test_heavy_tails_are_flagged(n, max_bins):
    rng = np.random.default_rng(0)
    for x in rng.standard_cauchy((100, n)), np.exp(3 * rng.standard_normal((100, n))):
        found = share(xerr.gamma(series(x), max_bins=max_bins), "heavy_tails")
        assert 1 - found <= at_most(0.1, 100)


def test_dominant_weights_are_flagged_however_they_are_given():
    x = series(ar1(0, (60, 10_000), 1))
    assert share(xerr.gamma(x, log_weights=4 * x), "heavy_tails") == 1
    ds = xr.Dataset({"w": np.exp(4 * x), "wx": x * np.exp(4 * x)})
    ratio = xerr.gamma(ds, of_means=lambda a: a.wx / a.w, pointwise="run")
    assert 1 - share(ratio, "heavy_tails", "value") <= at_most(0.1, 60)


def test_moderate_tails_and_robust_statistics_are_not():
    rng, z = np.random.default_rng(2), ar1(0.5, (300, 1500), 2)
    for x in np.exp(z), z**2, rng.poisson(0.05, z.shape), z + 10 * (rng.random(z.shape) < 0.05):
        assert share(xerr.gamma(series(x)), "heavy_tails") <= at_most(0.005, 300)
    cauchy = series(rng.standard_cauchy((5, 2000)))
    assert share(xerr.gamma(cauchy, "time", np.median), "heavy_tails") == 0


@pytest.mark.parametrize("method", ESTIMATORS)
def test_copies_of_one_chain_count_once(method):
    x = ar1(0.8, 4096, 3)
    one, four = run(method, series(x)), run(method, series(np.tile(x, (4, 1))), chain_dim="run")
    assert flags(four) == {"chains_dependent"}
    assert four.x_error == pytest.approx(one.x_error.item(), rel=1e-6)
    assert four.x_n_eff == pytest.approx(one.x_n_eff.item(), rel=0.5)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, {}) for method in (*ESTIMATORS, "runs")),
        ("sbootstrap", {"block_length": 100, "interval": "percentile"}),
        ("jackknife", {"n_blocks": 64}),
        ("gamma", {"window": "wolff"}),
        ("gamma", {"of_means": lambda a: {"x": 1 * a}, "pointwise": "run"}),
    ],
)
def test_the_error_allows_for_a_common_part(method, options):
    x = series(ar1(0.9, (30, 16, 2000), 4) + 0.5 * ar1(0.9, (30, 1, 2000), 5))
    result = run(method, x, chain_dim="chain", **options)
    exact = np.sqrt(19 / 2000 * (1 / 16 + 0.25))
    assert share(result, "chains_dependent") == 1
    assert share(result, "drift") <= at_most(0.01, 30)
    assert result.x_error.mean() == pytest.approx(exact, rel=0.05 + 4 * noise(2000, 9.5) / 30**0.5)
    assert ((result.x_high - result.x_low) / (2 * result.x_error)).mean() == pytest.approx(
        1, abs=0.1
    )


def test_kept_replicates_of_dependent_chains_have_the_error():
    x = series(ar1(0.5, (3, 8, 2000), 6) + ar1(0.5, (3, 1, 2000), 7))
    for options in {}, {"n_blocks": 50}:
        result = xerr.jackknife(x, chain_dim="chain", keep_replicates=True, **options)
        np.testing.assert_allclose(result.x_replicates.std("replicate"), result.x_error)
        np.testing.assert_allclose(result.x_error, np.sqrt(3 / 2000 * 9 / 8), rtol=0.3)


def test_chains_are_compared_at_equal_times():
    x = np.tile(ar1(0.5, 3000, 8), (3, 1))
    x[1, :700], x[2, 2500:] = np.nan, np.nan
    assert "chains_dependent" in flags(xerr.gamma(series(x), chain_dim="run"))


@pytest.mark.parametrize("kind", ["plain", "lognormal", "short", "periodic"])
def test_independent_chains_are_not_flagged(kind):
    x = ar1(0.8, (400, 6, 1000), 9)
    if kind == "short":
        x[:, 2:, 100:] = np.nan
    if kind == "periodic":
        x += 3 * np.sin(np.arange(1000) / 9 + np.random.default_rng(9).uniform(0, 7, (400, 6, 1)))
    result = xerr.gamma(series(np.exp(x) if kind == "lognormal" else x), chain_dim="chain")
    assert share(result, "chains_dependent") <= at_most(0.003, 400)


def with_faint_mode(shape, seed):
    """A mode with T = 100 that holds a quarter per cent of the variance, and its error."""
    slow = ar1(np.exp(-0.01), shape, seed)
    x = ar1(0, shape, seed + 1) + 0.05 * slow
    exact = np.sqrt((1 + 0.005 * tau_of(np.exp(-0.01))) / shape[-1])
    return xr.Dataset({"x": series(x), "q": series(slow)}), exact


@pytest.mark.parametrize("method", ESTIMATORS)
def test_tau_exp_allows_for_a_faint_mode(method):
    ds, exact = with_faint_mode((100, 8192), 10)
    assert run(method, ds.x).x_error.median() < 0.95 * exact
    for tau_exp in 100, "q":
        assert run(method, ds, tau_exp=tau_exp).x_error.median() == pytest.approx(exact, rel=0.15)


def test_tau_exp_by_label_in_chunks_and_for_derived_quantities():
    ds, _ = with_faint_mode((3, 8192), 12)
    times = xr.DataArray([100, np.nan, 2000], dims="run")
    result = xerr.gamma(ds.x, tau_exp=times)
    for i, time in enumerate([100, None, 2000]):
        xr.testing.assert_allclose(result.isel(run=i), xerr.gamma(ds.x[i], tau_exp=time))
    assert flags(result.isel(run=2)) == {"too_short"}
    for tau_exp in times, "q", 100:
        lazy = xerr.gamma(ds.chunk(time=3000, run=2), tau_exp=tau_exp)
        xr.testing.assert_allclose(lazy.compute(), xerr.gamma(ds, tau_exp=tau_exp))
    median = xerr.gamma(ds.x, "time", np.median, tau_exp=2000)
    assert (median.x_error > xerr.gamma(ds.x, "time", np.median).x_error).all()


def test_a_frozen_variable_shows_that_the_run_is_too_short():
    ds = xr.Dataset({"x": series(ar1(0, 5000, 14)), "q": series(np.ones(5000))})
    assert flags(xerr.gamma(ds, tau_exp="q")) == {"too_short"}


@pytest.mark.parametrize("tau_exp", [-1, np.nan, "charge", [3], series(np.ones(99))])
def test_a_wrong_tau_exp_is_refused(tau_exp):
    with pytest.raises(ValueError, match="tau_exp"):
        xerr.gamma(series(np.arange(99.0)), tau_exp=tau_exp)
