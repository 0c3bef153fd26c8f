"""`gamma` and the diagnostics against peers, direct sums and exact values."""

import warnings

import numpy as np
import pytest
from processes import ar1, noise, run, series, tau_of
from pytest import approx

import xerr
from xerr._kernels.spectra.fast_math import logarithm


def direct_rho(x, n_lags):
    d = np.atleast_2d(x - x.mean())
    return (
        np.array([(d[:, t:] * d[:, : d.shape[1] - t]).sum() for t in range(n_lags)]) / (d * d).sum()
    )


def peer(name):
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip(name)


@pytest.mark.parametrize(("phi", "n"), [(0, 5000), (0.5, 1000), (0.9, 50_000), (0.99, 20_000)])
def test_wolffs_window_is_pyerrors(phi, n):
    x = ar1(phi, n, 0)
    observable = peer("pyerrors").Obs([x], ["run"])
    observable.gamma_method()
    result = xerr.gamma(series(x), window="wolff", max_bins=None)
    assert result.x_tau == approx(observable.e_tauint["run"], rel=2 / n)
    assert result.x_error == approx(observable.dvalue, rel=2 / n)


@pytest.mark.parametrize("phi", [0.5, 0.9, 0.99])
def test_sokals_window_is_emcees(phi):
    x = ar1(phi, 50_000, 1)
    (twice,) = peer("emcee").autocorr.integrated_time(x, c=3)
    assert xerr.tau(series(x), method="sokal", max_bins=None).x == approx(twice / 2)


def test_geyers_window_and_a_given_lag():
    x = ar1(0.8, 3000, 2)
    rho, total, least = direct_rho(x, 400), 0, np.inf
    for pair in rho.reshape(-1, 2).sum(1):
        if pair <= 0:
            break
        least = min(least, pair)
        total += least
    assert xerr.tau(series(x), method="geyer").x == approx(total - 0.5)
    assert xerr.gamma(series(x), window=17).x_error == approx(
        np.sqrt((2 * rho[:18].sum() - 1) * x.var() / x.size)
    )


@pytest.mark.parametrize("window", ["auto", "wolff", "sokal", "geyer", 100])
@pytest.mark.parametrize("phi", [0.9, -0.9])
def test_windows_on_binned_series(window, phi):
    n = 400_000
    result = xerr.tau(series(ar1(phi, n, 3)), method=window)
    assert result.x == approx(tau_of(phi), abs=4 * result.x_error.item())
    assert 0 < result.x_error < 0.15 * result.x


@pytest.mark.parametrize("method", ["auto", "wolff", "exponential", "1/e"])
def test_the_error_of_tau_is_its_scatter(method):
    count = 200
    result = xerr.tau(series(ar1(0.9, (count, 10_000), 4)), method=method)
    assert result.x.median() == approx(9.5, abs=4 * 1.25 * result.x.std().item() / np.sqrt(count))
    # Errors of errors are first-order formulas: allow them 20% beside the scatter's own noise.
    assert np.sqrt((result.x_error**2).mean()) == approx(
        result.x.std().item(), rel=0.2 + 3 / np.sqrt(2 * count)
    )


@pytest.mark.parametrize("method", ["exponential", "1/e"])
def test_decay_beyond_the_unbinned_lags(method):
    result = xerr.tau(series(ar1(np.exp(-1 / 2000), 2**20, 5)), method=method)
    assert result.x == approx(2000, abs=4 * result.x_error.item())
    assert result.x_error < 0.25 * 2000


def test_autocorr_is_the_direct_sum_within_chains():
    x = 1e6 + ar1(0.9, (3, 20_000), 6)
    result = xerr.autocorr(
        series(x).chunk(time=777, run=2), max_lag=1500, chain_dim="run"
    ).compute()
    assert result.x.values == approx(direct_rho(x, 1501), abs=1e-9)


def test_autocorr_errors_are_the_scatter():
    count = 400
    result = xerr.autocorr(series(ar1(0.8, (count, 5000), 7)), max_lag=40).sel(lag=[0, 1, 5, 40])
    assert result.x_error.mean("run").values == approx(
        result.x.std("run").values, rel=4 / np.sqrt(2 * count)
    )


def test_autocorr_keeps_true_lags_across_gaps():
    x = ar1(0.8, 100_000, 8)
    x[np.random.default_rng(0).random(x.size) < 0.5] = np.nan
    assert xerr.autocorr(series(x), max_lag=3).x.values == approx(
        0.8 ** np.arange(4), abs=4 / np.sqrt(x.size / 4)
    )


@pytest.mark.parametrize(
    ("phi", "n"), [(0.5, 10_000), (0.8, 10_000), (0.9, 100_000), (0.97, 10**6)]
)
def test_block_length_is_archs(phi, n):
    x = ar1(phi, (1 if n > 10**5 else 9, n), 9)
    expected = peer("arch.bootstrap").optimal_block_length(x.T)["stationary"].values
    assert np.median(xerr.block_length(series(x)).x / expected) == approx(1, abs=0.05)


def test_convergence():
    x = series(ar1(0.8, (16, 64_000), 10))
    result = xerr.convergence(x)
    assert list(result.n_samples) == [2000, 4000, 8000, 16_000, 32_000, 64_000]
    assert result.x_error.sel(n_samples=8000).values == approx(
        xerr.gamma(x[:, :8000]).x_error.values
    )
    assert result.x_error_exponent.mean() == approx(
        -1 / 2, abs=result.x_error_exponent.std().item()
    )
    # The window also grows with n, which lifts the exponent a little.
    assert 1 / 3 - 0.03 < result.x_block_length_exponent.mean() < 1 / 3 + 0.1
    assert xerr.convergence(x.cumsum("time")).x_error_exponent.mean() > 0


@pytest.mark.parametrize("n", [10_000, 100_000])
@pytest.mark.parametrize("wild", [0, 1e9])
def test_equilibration(n, wild):
    time, decay = np.arange(n), n / 50
    x = ar1(0.8, (40, n), 11) + wild * (time == 0)
    assert np.quantile(xerr.equilibration(series(x)).x, 0.75) < n / 20
    cuts = xerr.equilibration(series(x + 10 * np.exp(-time / decay))).x
    assert cuts.dtype == np.int64
    bias = 10 * decay * np.exp(-cuts / decay) / (n - cuts)
    assert bias.median() < np.sqrt(9 / n)  # the error of the mean
    assert cuts.median() < 8 * decay


def test_equilibration_counts_leading_gaps():
    x = series(ar1(0, 3000, 12) + 9 * (np.arange(3000) < 300))
    assert xerr.equilibration(x.pad(time=(500, 0))).x == xerr.equilibration(x).x + 500


@pytest.mark.parametrize("n", [101, 1000, 50_000])
def test_rhat_is_the_literal_one(n):
    x = ar1(0.9, (3, n), 13) + 0.2 * np.eye(3, 1)
    halves = np.concatenate([x[:, : n // 2], x[:, -(n // 2) :]])
    ratio = halves.mean(1).var(ddof=1) / halves.var(1, ddof=1).mean()
    assert xerr.rhat(series(x), chain_dim="run").x == approx(np.sqrt(1 - 1 / (n // 2) + ratio))


@pytest.mark.parametrize("window", ["auto", "wolff", "geyer"])
def test_the_order_of_chains_does_not_matter(window):
    x = series(ar1(0.9, (5, 300), 14))
    one, other = (xerr.gamma(y, window=window, chain_dim="run") for y in (x, x[[3, 0, 4, 2, 1]]))
    assert one.x_error == approx(other.x_error.item(), rel=1e-10)


def test_compare_is_each_method():
    n = 4000
    x = series(ar1(0.8, (3, n), 15))
    result = run("compare", x.chunk(time=999), chain_dim="run").compute()
    assert list(result.method) == ["sbootstrap", "jackknife", "blocking", "gamma", "runs", "naive"]
    for method in result.method.values[:-1]:
        for name, field in run(method, x, chain_dim="run").items():
            assert result[name].sel({"method": method}) == approx(field.item(), rel=1e-9, abs=1e-13)
    assert result.x_error.sel({"method": "naive"}) == approx(x.std(ddof=1).item() / np.sqrt(3 * n))
    assert result.x_error.sel({"method": "gamma"}) == approx(
        3 / np.sqrt(3 * n), rel=4 * noise(3 * n, 4.5)
    )
    assert result.x_bias.sel({"method": "gamma"}).isnull()
    assert result.x_flags.dtype == np.uint16


def test_the_vectorised_logarithm():
    values = np.append(
        np.exp(np.random.default_rng(0).uniform(-300, 300, 1000)), [1, 0.5**0.5, 2**0.5]
    )
    assert list(map(logarithm, values)) == approx(np.log(values), abs=1e-13, rel=0)
