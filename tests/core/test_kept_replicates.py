"""Default kept replicates as a covariance matrix."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, noise, run, series, tau_of
from pytest import approx
from xarray.testing import assert_allclose

resampling = pytest.mark.parametrize("method", ["sbootstrap", "bootstrap", "jackknife"])


def kept(method, x, **options):
    return run(method, x, keep_replicates=True, **options)


def correlator(k):
    """The root of a correlation matrix whose eigenvalues span a factor of 2000."""
    return np.linalg.cholesky(0.98 ** abs(np.subtract.outer(range(k), range(k))))


@resampling
@pytest.mark.parametrize("statistic", ["mean", "var", np.median])
def test_ten_short_series_have_rank_ten(method, statistic):
    result = kept(method, series(ar1(0, (10, 64), 0)), statistic=statistic)
    assert np.linalg.eigvalsh(np.corrcoef(result.x_replicates)).min() > 0.05
    spread = result.x_replicates.std("replicate", ddof=method != "jackknife")
    assert spread.values == approx(result.x_error.values)


@resampling
@pytest.mark.parametrize("options", [{}, {"of_means": lambda a: {"x": 2 * a - a}}])
def test_a_correlated_fit(method, options):
    count, k, n = 30, 28, 225
    x = series(correlator(k) @ ar1(0, (count, k, n), 1))
    result = kept(method, x, independent="run", **options)

    def fit(covariances):
        """The errors of a constant, and the χ² about the truth."""
        weights = np.linalg.inv(covariances)
        return weights.sum((1, 2)) ** -0.5, np.einsum("ti,tij,tj->t", result.x, weights, result.x)

    error, chi2 = fit([np.cov(own) for own in result.x_replicates.values])
    plain_error, plain_chi2 = fit([np.cov(own) / n for own in x.values])
    # Each direction's error is fitted, with the noise of one series.
    assert np.median(error / plain_error) == approx(1, abs=noise(n, 0.5))
    assert chi2.mean() == approx(plain_chi2.mean(), rel=noise(n, 0.5))


@resampling
def test_a_slow_common_mode_cancels_in_differences(method):
    n = 20_000
    x = series(ar1(0.95, n, 2) + 0.1 * ar1(0, (12, n), 3))
    replicates = kept(method, x).x_replicates
    assert replicates.mean("run").std() == approx(np.sqrt(39 / n), rel=4 * noise(n, 19.5))
    differences = replicates.diff("run").std("replicate").values
    assert differences == approx(0.1 * np.sqrt(2 / n), rel=4 * noise(n, 0.5))


@resampling
def test_directions_with_different_taus(method):
    n, phis = 20_000, np.linspace(0.9, 0, 10)
    root = correlator(10)
    result = kept(method, series(root @ np.stack([ar1(phi, n, i) for i, phi in enumerate(phis)])))
    errors = np.linalg.solve(root, result.x_replicates.values).std(1)
    assert errors == approx(np.sqrt(2 * tau_of(phis) / n), rel=4 * noise(n, 9.5))


@resampling
@pytest.mark.parametrize("k", [6, 150, 1100])
def test_unrelated_series_keep_their_own_errors(method, k):
    x = series(np.stack([ar1(phi, 1000, i) for i, phi in enumerate(np.resize([0, 0.8], k))]))
    # Up to 199 series, the 200 replicates have a matrix, whose errors are the spectral fit's.
    ratio = kept(method, x).x_error / run("gamma" if k < 200 else method, x).x_error
    assert ratio.values == approx(1, abs=noise(1000, 4.5) if k < 200 else 1e-12)


@resampling
def test_a_sum_stays_the_sum(method):
    slow, fast = ar1(0.9, 2000, 4), ar1(0, 2000, 5)
    a, b, both = kept(method, series(np.stack([slow, fast, slow + fast]))).x_replicates
    assert (a + b - both).std() < 1e-6 * both.std()


@resampling
@pytest.mark.parametrize("options", [{}, {"of_means": lambda a: {"x": a**3 + a}}])
def test_independent_runs_get_independent_replicates(method, options):
    x = series(np.tile(ar1(0.9, 1000, 6), (5, 1)))
    result = kept(method, x, independent="run", **options)
    correlations = np.corrcoef(result.x_replicates)[np.triu_indices(5, 1)]
    assert abs(correlations).max() < 4 / np.sqrt(result.sizes["replicate"])


@resampling
def test_chunks_do_not_matter_and_trouble_stays_in_its_series(method):
    values = correlator(6) @ ar1(0.5, (2, 6, 700), 7)
    values[0, 0], values[0, 1], values[1, 2, 300:], values[1, 3, 5] = 1, np.nan, np.nan, np.inf
    ds = xr.Dataset({"x": series(values), "y": series(values[:, 4] + ar1(0, (2, 700), 8))})
    result = kept(method, ds, independent="run")
    lazy = kept(method, ds.chunk(run=1, chain=4, time=333), independent="run")
    assert_allclose(lazy.compute(), result, rtol=1e-9, atol=1e-10)
    assert (result.x_error[0, 0], result.x_replicates[0, 0].std()) == (0, 0)
    assert result.x_error.isnull().values.nonzero()[1].tolist() == [1, 3]
