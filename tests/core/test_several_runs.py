"""Functions of runs of unequal length, and of variables measured at different times."""

import bz2
import io

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, padded, phi_of, run, series, tau_of
from pytest import approx
from scipy.signal import fftconvolve
from xarray.testing import assert_allclose

import xerr

every_estimator = pytest.mark.parametrize("method", ESTIMATORS)
with_and_without = pytest.mark.parametrize("independent", [(), "run"])


def difference(a):
    return a.isel(run=0) - a.isel(run=1)


def exact_error(weights, phi):
    """That of Σ weights·x, for AR(1)."""
    lags = np.arange(1 - weights.size, weights.size)
    return np.sqrt(fftconvolve(weights, weights[::-1]) @ phi ** abs(lags))


def assert_typical(errors, expected, scatter):
    """The mean square of many errors, each with this relative scatter."""
    assert np.sqrt((errors**2).mean()) == approx(expected, rel=4 * scatter / np.sqrt(errors.size))


@every_estimator
@with_and_without
def test_white_noise_of_two_lengths(method, independent):
    x = padded(ar1(0, 1000, 0), ar1(0, 30_000, 1))
    result = run(method, x, of_means=difference, independent=independent)
    assert result.value_error == approx(np.sqrt(1 / 1000 + 1 / 30_000), rel=4 * noise(1000, 0.5))
    assert flags(result, "value") == set()


@every_estimator
@with_and_without
def test_a_short_slow_run_over_a_long_fast_one(method, independent):
    x = padded(1 + 0.3 * ar1(0.9, (60, 1000), 2), 2 + 0.3 * ar1(0.2, (60, 6000), 3))
    options = {"independent": independent, "pointwise": "trial"}
    result = run(method, x, of_means=lambda a: a.isel(run=0) / a.isel(run=1), **options)
    expected = 0.15 * np.sqrt(2 * tau_of(0.9) / 1000 + 2 * tau_of(0.2) / 6000 / 4)
    assert_typical(result.value_error, expected, noise(1000, 9.5))


@every_estimator
def test_variances_of_independent_runs_add_exactly(method):
    x = padded(*(ar1(phi, n, n) for phi, n in [(0.9, 700), (0, 5000), (0.5, 2222)]))
    weights = xr.DataArray([1, -2, 0.5], dims="run")
    result = run(method, x, of_means=lambda a: (a * weights).sum("run"), independent="run")
    assert result.value_error == approx(np.linalg.norm(weights * run(method, x).x_error))


def test_degrees_of_freedom_combine_as_in_welchs_test():
    stats = pytest.importorskip("scipy.stats")
    a, b = ar1(0, 12, 5), 3 * ar1(0, 40, 6)
    options = {"of_means": difference, "independent": "run", "confidence_level": 0.95}
    result = xerr.compare(padded(a, b), methods="naive", **options)
    expected = stats.ttest_ind(a, b, equal_var=False).confidence_interval(0.95)
    assert [result.value_low.item(), result.value_high.item()] == approx(list(expected))


@pytest.mark.parametrize(
    ("method", "options"),
    [("runs", {}), ("jackknife", {"n_blocks": 40}), ("sbootstrap", {"interval": "normal"})],
)
def test_published_methods_on_runs_of_two_lengths(method, options):
    x = ar1(0, (30, 2, 10, 3000), 7)
    x[:, 0, :, 100:] = np.nan
    x = xr.DataArray(x, dims=("trial", "run", "chain", "time"))
    shared = {"independent": "run", "pointwise": "trial", "chain_dim": "chain"}
    result = run(method, x, of_means=difference, **shared, **options)
    assert_typical(result.value_error, np.sqrt(1 / 1000 + 1 / 30_000), np.sqrt(1 / 18))


@every_estimator
@pytest.mark.parametrize("phi", [0, 0.9])
@pytest.mark.parametrize(
    "measured",
    [
        lambda t: t < 2000,
        lambda t: t >= 3200,
        lambda t: t < 3600,
        lambda t: abs(t - 2000) > 200,
        lambda t: t % 20 == 0,
        lambda t: t % 20 == 13,
    ],
    ids=["first half", "last fifth", "most", "hole", "every 20th", "every 20th, later"],
)
def test_two_variables_of_one_run(method, phi, measured):
    n, x = 4000, ar1(phi, (40, 4000), 8)
    mask = measured(np.arange(n))
    ds = xr.Dataset({"a": series(x), "b": series(np.where(mask, x, np.nan))})
    result = run(method, ds, of_means=lambda m: m.a - m.b, pointwise="run")
    expected = exact_error(1 / n - mask / mask.sum(), phi)
    assert_typical(result.value_error, expected, noise(400, tau_of(phi)))
    assert (result.value_flags & 16 > 0).sum() <= 1


def test_series_that_come_and_go():
    n, rng = 3000, np.random.default_rng(9)
    starts = rng.integers(0, n - 400, (25, 1))
    mask = (np.arange(n) >= starts) & (np.arange(n) < starts + 400)
    x = np.where(mask, ar1(0.5, (12, 25, n), 10) + 0.5 * ar1(0.5, (12, 1, n), 11), np.nan)
    result = xerr.gamma(series(x), of_means=lambda a: a.sum("chain"), pointwise="run")
    own, common = exact_error(mask[0] / 400, 0.5), exact_error(mask.sum(0) / 400, 0.5)
    assert_typical(result.value_error, np.hypot(5 * own, 0.5 * common), noise(400, 1.5))


@pytest.mark.parametrize("n_runs", [20, 300])
def test_many_runs(n_runs):
    lengths = np.resize([300, 1000, 3000], n_runs)
    x = padded(*(ar1(0.5, n, i) for i, n in enumerate(lengths)))
    result = xerr.gamma(x, of_means=lambda a: a.sum("run"), independent="run")
    assert result.value_error == approx(np.sqrt((3 / lengths).sum()), rel=4 * noise(1000, 1.5))


def test_a_mean_over_more_series_than_samples():
    x = series(ar1(0.5, (700, 3000), 12))
    for n in (300, 3000):
        result = xerr.gamma(x[:, :n], of_means=lambda a: a.mean("run"))
        direct = xerr.gamma(x[:, :n].mean("run"))
        assert result.value_error == approx(direct.x_error.item(), rel=1e-9 if n < 1000 else 0.1)


@every_estimator
def test_each_run_is_tested_for_drift_on_its_own(method):
    x = padded(ar1(0.5, 20_000, 13), ar1(0.5, 1000, 14) + np.linspace(0, 2, 1000), ar1(0, 300, 15))

    def pairs(a):
        return {"bad": a[0] + 0.01 * a[1], "good": a[0] + a[2]}

    result = run(method, x, of_means=pairs, independent="run")
    assert ("drift" in flags(result, "bad"), flags(result, "good")) == (True, set())


def test_a_short_fast_run_beside_a_long_slow_one_is_not_too_short():
    x = padded(ar1(0, 300, 16), ar1(phi_of(30), 30_000, 17))
    result = xerr.gamma(x, of_means=difference, independent="run")
    assert (flags(result, "value"), result.value_n) == (set(), 300)


def test_a_run_that_is_empty_or_has_one_sample_is_not_passed_over():
    x = padded(ar1(0, 500, 18), ar1(0, 1, 19), np.full(3, np.nan))
    result = xerr.gamma(x, of_means=lambda a: {"one": a[:2].sum("run"), "none": a[::2].sum("run")})
    assert np.isnan(result.one_error)
    assert "too_short" in flags(result, "one")
    assert "gaps" in flags(result, "none")


@every_estimator
def test_chunks_do_not_matter(method):
    x = 2 + padded(ar1(0.8, 900, 20), ar1(0.2, 40_000, 21), ar1(0.5, 5000, 22))
    for independent in ((), "run"):
        options = {"of_means": lambda a: np.log(a).sum("run"), "independent": independent}
        lazy = run(method, x.chunk(run=2, time=7001), **options)
        assert_allclose(lazy.compute(), run(method, x, **options), rtol=1e-10, atol=1e-13)


def test_a_ratio_takes_few_evaluations():
    evaluations = []

    def ratio(a):
        evaluations.append(a.sizes["replicate"])
        return a.x / a.y

    xerr.gamma(
        xr.Dataset({k: series(5 + ar1(0.5, 9000, i)) for i, k in enumerate("xy")}), of_means=ratio
    )
    assert sum(evaluations) < 30


@every_estimator
@pytest.mark.parametrize("scale", [1e-170, 1e170])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"statistic": "std"},
        {"statistic": "kurtosis"},
        {"statistic": np.median},
        {"of_means": lambda a: {"x": 2 * a}},
    ],
)
def test_extreme_scales(method, scale, options):
    x = series(np.append(np.zeros(300), ar1(0.5, 700, 23)))
    unit = 1 if options.get("statistic") == "kurtosis" else scale
    plain = run(method, x, max_bins=64, **options)
    scaled = run(method, (x * scale).chunk(time=250), max_bins=64, **options).compute()
    for name in ("x", "x_error", "x_high"):
        assert scaled[name].item() / unit == approx(plain[name].item(), rel=1e-8)
    assert flags(scaled) == flags(plain)


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_a_variance_beyond_the_floats_is_flagged(scale):
    assert flags(xerr.gamma(series(scale * ar1(0, 500, 0)), "time", "var")) == {"nonfinite"}


@pytest.mark.parametrize("method", ["autocorr", "tau", "block_length", "rhat"])
@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_extreme_scales_in_diagnostics(method, scale):
    x = series(np.append(np.zeros(9000), ar1(0.5, 31_000, 24)))
    assert_allclose(run(method, (x * scale).chunk(time=4500)).compute(), run(method, x), atol=1e-9)


@every_estimator
@with_and_without
def test_benzene(real_data, method, independent):
    windows = []
    for i, path in enumerate(sorted(real_data.glob("benzene/*.bz2"))):
        rows = np.loadtxt(io.BytesIO(bz2.decompress(path.read_bytes())), comments=["#", "@"])
        windows.append(rows[: 400 if i else None, 1] / (300 * 0.008314462618))
    x = padded(*windows).assign_coords(run=np.linspace(0, 1, 5))
    result = run(method, x, of_means=lambda a: a.integrate("run"), independent=independent)
    assert result.value == approx(3.0535, abs=1e-4)
    assert result.value_error == approx(0.0668, rel=2 * noise(400, 0.5))
    assert flags(result, "value") == set()
