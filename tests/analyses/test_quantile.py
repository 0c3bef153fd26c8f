"""Quantiles, against NumPy's values and the exact errors of Gaussian series."""

from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, run, series
from scipy.stats import norm

import xerr

DATA = Path(__file__).parents[3] / "shared" / "data"
Q = [0, 1e-4, 0.05, 0.5, 0.777, 1]


def awkward(n):
    x = ar1(0.5, (5, 2, n), 0)
    x[1], x[2] = np.round(x[1]), np.sort(x[2])
    x[3, 0, 300:], x[3, 1] = np.nan, np.nan
    x[4, 0, ::7] = np.inf
    return series(x)


@pytest.mark.parametrize("n", [1000, 40_000])
def test_the_values_are_numpys_in_any_chunks(n):
    x = awkward(n)
    options = {"chain_dim": "chain", "method": "gamma"}
    result = xerr.quantile(x, Q, **options)
    np.testing.assert_array_equal(result.x[:4].T, np.nanquantile(x[:4], Q, axis=(1, 2)))
    assert result.x[4, 3] == np.median(x[4])
    lazy = xerr.quantile(x.chunk(time=(1, n // 3, n - n // 3 - 1), chain=1, run=3), Q, **options)
    xr.testing.assert_allclose(lazy.compute(), result, rtol=1e-10)


@pytest.mark.parametrize("n", [1000, 70_000])
def test_weighted_values_are_numpys(n):
    x, z = ar1(0.5, (2, n), 1)
    w = np.random.default_rng(1).poisson(2, n)
    for options, weights in (
        ({"weights": series(w)}, w),
        ({"log_weights": series(z + 900)}, np.exp(z)),
    ):
        expected = np.quantile(x, Q, weights=weights, method="inverted_cdf")
        for data in series(x), series(x).chunk(time=n // 3):
            np.testing.assert_array_equal(
                xerr.quantile(data, Q, method="gamma", **options).x, expected
            )


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize(("n_series", "n"), [(40, 10_000), (6, 100_000)])
def test_the_error_of_the_median(method, n_series, n):
    """For a Gaussian series, error² = Σ arcsin ρ(t)/n."""
    x = series(ar1(0.8, (n_series, n), 2))
    result = run(method, x, "time", "median")
    np.testing.assert_array_equal(result.x, x.median("time"))
    exact = np.sqrt(np.arcsin(0.8 ** abs(np.arange(-99, 100))).sum() / n)
    scatter = result.x_error.std().item() / n_series**0.5
    assert result.x_error.mean() == pytest.approx(exact, abs=0.02 * exact + 5 * scatter)
    assert "quantile" not in result.coords


def test_a_long_series_is_never_whole_in_a_task():
    x = series(ar1(0, 1 << 19, 3)).chunk(time=1 << 15)
    with dask.config.set({"xerr.max-task-memory": "2 MB"}):
        assert xerr.gamma(x, "time", "median").x.values == np.median(x.values)
        with pytest.raises(ValueError, match="whole series"):
            xerr.gamma(x, "time", np.median)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_function_of_quantiles(lazy):
    x = series(ar1(0, (40, 10_000), 4))
    x = x.chunk(time=3000) if lazy else x
    spread = lambda a: a.sel(quantile=0.75, drop=True) - a.sel(quantile=0.25, drop=True)  # noqa: E731
    result = xerr.quantile(x, [0.25, 0.75], of_means=spread, pointwise="run", method="gamma")
    np.testing.assert_allclose(
        result.value, np.diff(np.quantile(x.values, [0.25, 0.75], axis=1), axis=0)[0]
    )
    exact = 0.5 / 100 / norm.pdf(norm.ppf(0.75))
    assert result.value_error.mean().values == pytest.approx(exact, rel=0.06)


def test_kept_replicates_have_the_error():
    result = xerr.quantile(series(ar1(0.5, 5000, 5)), [0.3, 0.6], keep_replicates=True, rng=1)
    np.testing.assert_allclose(result.x_replicates.std("replicate", ddof=1), result.x_error)
    assert np.corrcoef(result.x_replicates)[0, 1] > 0.3


def test_what_has_no_error_is_flagged():
    x = ar1(0, (4, 500), 6)
    x[1], x[2], x[3, 5] = 0.1, np.nan, np.nan
    result = xerr.quantile(series(x), [0.002, 0.5, 1], method="gamma", skipna=False)
    words = [[flags(result.isel(run=i, quantile=j)) for j in range(3)] for i in range(4)]
    assert ["too_short" in own for own in words[0]] == [True, False, True]
    assert np.isnan(result.x_error[0, 2])
    assert words[1] == [{"constant"}] * 3
    assert result.x[2:].isnull().all()
    assert (result.x_flags[2:] > 0).all()


@pytest.mark.parametrize("q", [50, -0.1, np.nan, [], [[0.5]], "time"])
def test_a_wrong_probability_is_refused(q):
    with pytest.raises(ValueError, match="probabilities"):
        xerr.quantile(series(np.arange(9.0)), q)


@pytest.mark.skipif(not DATA.exists(), reason="needs the real series")
def test_beside_arviz():
    draws = xr.open_dataset(DATA / "arviz" / "centered_eight.nc", group="posterior")[["mu", "tau"]]
    result = xerr.quantile(draws.load(), 0.05, "draw", chain_dim="chain", rng=1)
    assert result.mu == np.quantile(draws.mu, 0.05)
    # ArviZ's error spans the order statistics one error to each side. The distance between k of
    # them is known to 1/√k, and ours rests on the same draws, so their ratio is known no worse.
    for name, expected, n_eff in ("mu", 0.279, 809), ("tau", 0.119, 214):
        spanned = 2 * np.sqrt(0.05 * 0.95 * n_eff)
        assert abs(np.log(result[f"{name}_error"] / expected)) < 1 / np.sqrt(spanned)


def test_the_error_of_a_tail_quantile_of_chains_is_its_scatter():
    count = 400
    x = series(np.exp(ar1(0.8, (count, 4, 500), 21)))
    result = xerr.quantile(x, 0.05, chain_dim="chain", method="gamma")
    noise = 1 / np.sqrt(2 * count)  # of a standard deviation
    assert np.sqrt((result.x_error**2).mean()) == pytest.approx(result.x.std(), rel=3 * noise)
