"""Weighted averages, against literal formulas and processes whose errors are known."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, run, series

import xerr

DATA = Path(__file__).parents[3] / "shared" / "data"


def weighted(n=3000, phi=0.5, seed=0):
    x, log_w = ar1(phi, (2, n), seed)
    return xr.Dataset({"x": series(x + 0.3 * log_w), "w": series(np.exp(log_w))})


def literal(statistic, x, w):
    mean = np.average(x, weights=w)
    var, fourth = (np.average((x - mean) ** k, weights=w) for k in (2, 4))
    binder = 1 - np.average(x**4, weights=w) / (3 * np.average(x**2, weights=w) ** 2)
    known = {"mean": mean, "var": var, "std": var**0.5, "kurtosis": fourth / var**2}
    return (known | {"binder": binder})[statistic]


@pytest.mark.parametrize("max_bins", [None, 64])
@pytest.mark.parametrize("statistic", ["mean", "var", "std", "kurtosis", "binder"])
def test_the_jackknife_is_the_literal_one(statistic, max_bins):
    ds = weighted(640)
    x, w, block = ds.x.values, ds.w.values, np.arange(640) // 20
    left = [literal(statistic, x[block != i], w[block != i]) for i in range(32)]
    result = ds.err.jackknife("time", statistic, weights="w", n_blocks=32, max_bins=max_bins)
    assert result.x == pytest.approx(literal(statistic, x, w), rel=1e-12)
    assert result.x_error == pytest.approx(np.std(left) * 31**0.5, rel=1e-9)
    assert result.x_bias == pytest.approx(31 * (np.mean(left) - result.x.item()), rel=1e-6)
    assert "w" not in result


@pytest.mark.parametrize("method", ESTIMATORS)
def test_the_error_of_importance_sampling(method):
    """With log w = z, independent of x: error² = Σ ρ(t)·exp(ρ(t))/n, over all lags."""
    x, z = ar1(0.8, (2, 40, 20_000), 1)
    rho = 0.8 ** abs(np.arange(-200, 201))
    exact = np.sqrt((rho * np.exp(rho)).sum() / 20_000)
    result = run(method, series(x), log_weights=series(z))
    assert result.x_error.mean() == pytest.approx(
        exact, rel=0.02 + 4 * noise(20_000, 4.5) / 40**0.5
    )
    variance = [literal("var", a, np.exp(b)) for a, b in zip(x, z, strict=True)]
    np.testing.assert_allclose(result.x_n_eff, variance / result.x_error**2)
    assert (result.x_flags > 0).sum() <= 2


@pytest.mark.parametrize("method", [*ESTIMATORS, "compare"])
def test_equal_weights_change_nothing(method):
    x = weighted().x
    plain = run(method, x)
    for options in {"weights": 0 * x + 3e-200}, {"log_weights": 0 * x + 5000}:
        found = run(method, x, **options).drop_vars("x_n_eff")
        xr.testing.assert_allclose(found, plain.drop_vars("x_n_eff"), rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("statistic", ["mean", "kurtosis"])
@pytest.mark.parametrize("max_bins", [16384, 100])
def test_any_chunking_gives_the_result_in_memory(statistic, max_bins):
    x, z = ar1(0.5, (2, 3, 2, 1000), 2)
    x[0, 0, 700:], z[1, 1, 10:20], z[2, :, :333] = np.nan, np.nan, -np.inf
    z[..., :500] -= 3000
    ds = xr.Dataset({"x": series(1e6 + x), "y": series(x[0]).rename(run="chain"), "z": series(z)})
    options = {"log_weights": "z", "chain_dim": "chain", "max_bins": max_bins}
    expected = run("sbootstrap", ds, "time", statistic, **options)
    lazy = ds.chunk(time=(1, 332, 667), chain=1).assign(z=ds.z.chunk(time=250, run=2))
    found = run("sbootstrap", lazy, "time", statistic, **options)
    assert found.x.chunks
    assert found.y.dims == ("run",)
    xr.testing.assert_allclose(found.compute(), expected, rtol=1e-6, atol=1e-9)
    assert expected.x_n.values.tolist() == [1700, 1990, 2000]
    present = np.isfinite(x[0])
    exact = literal(statistic, 1e6 + x[0][present], np.exp(z[0][present]))
    assert expected.x[0] == pytest.approx(exact, rel=1e-8)


def test_a_series_has_its_own_scale_where_the_largest_weights_are_missing():
    x, z = ar1(0, (2, 1000), 3)
    z[500:] += 2000
    both = series(np.stack([x, np.where(np.arange(1000) < 500, x, np.nan)]))
    expected = [
        np.average(x[own], weights=np.exp(z[own] - z[own].max())) for own in np.s_[500:, :500]
    ]
    np.testing.assert_allclose(xerr.gamma(both, log_weights=series(z)).x, expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_weights_broadcast(lazy):
    x = weighted().x
    beta = xr.DataArray([0.0, 0.5], dims="beta", coords={"beta": [0.0, 0.5]})
    x = x.chunk(time=1000) if lazy else x
    result = xerr.gamma(x, log_weights=-beta * x)
    np.testing.assert_allclose(result.x, [x.mean(), np.average(x, weights=np.exp(-x / 2))])
    assert result.beta.values.tolist() == [0, 0.5]
    assert result.attrs["log_weights"] == "a DataArray"

    chains = series(ar1(0, (2, 500), 4))
    chains, each = chains.chunk(time=200) if lazy else chains, xr.DataArray([1, 3], dims="run")
    pooled = xerr.gamma(chains, chain_dim="run", weights=each)
    assert pooled.x.values == pytest.approx(chains.weighted(each).mean().values)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_of_means_takes_weighted_means(method):
    ds = weighted(20_000)
    found = run(method, ds.assign(x2=ds.x**2), weights="w", of_means=lambda a: a.x2 - a.x**2)
    named = run(method, ds, "time", "var", weights="w")
    assert found.value == pytest.approx(named.x.item())
    assert found.value_error == pytest.approx(named.x_error.item(), rel=3 * noise(20_000, 1.5))


@pytest.mark.parametrize("lazy", [False, True])
def test_diagnostics_describe_the_weighted_linear_part(lazy):
    ds = weighted()
    mean = np.average(ds.x, weights=ds.w)
    part = (mean + ds.w / ds.w.mean() * (ds.x - mean)).rename("x")
    ds = ds.chunk(time=700) if lazy else ds
    expected = xerr.autocorr(part, max_lag=5).x
    xr.testing.assert_allclose(xerr.autocorr(ds, max_lag=5, weights="w").x, expected)
    derived = xerr.autocorr(ds.x, max_lag=5, log_weights=np.log(ds.w), of_means=lambda a: 2 * a)
    np.testing.assert_allclose(derived.value, expected, atol=1e-7)
    assert xerr.tau(ds, weights="w").x.values == pytest.approx(
        xerr.gamma(ds, weights="w").x_tau.values
    )


def test_a_weight_of_zero_is_a_sample():
    ds = weighted()
    ds["w"] = ds.w.where(np.arange(3000) % 2 == 0 * ds.w, 0)
    result = xerr.gamma(ds, weights="w")
    assert result.x_n == 3000
    assert not flags(result)
    constant = xerr.gamma(ds.x.where(ds.w == 0, 0.1), weights=ds.w)
    assert constant.x == 0.1
    assert flags(constant) == {"constant"}
    assert flags(xerr.gamma(ds.x, weights=0 * ds.w)) == {"nonfinite"}


@pytest.mark.parametrize("method", ESTIMATORS)
def test_one_weight_that_outweighs_all_gives_no_error(method):
    x = weighted().x
    result = run(method, x, log_weights=1e4 * x)
    assert result.x == x.max()
    assert np.isnan(result.x_error)
    assert "heavy_tails" in flags(result)


def test_a_negative_weight_is_an_error_or_a_flag():
    ds = weighted()
    ds.w[1234] = -1e-3
    with pytest.raises(ValueError, match="negative"):
        xerr.gamma(ds, weights="w")
    result = xerr.gamma(ds.chunk(time=1000), weights="w").compute()
    assert np.isnan(result.x)
    assert flags(result) == {"nonfinite"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weights": "weight"}, "not a variable.*'w'"),
        ({"weights": "w", "log_weights": "w"}, "either"),
        ({"weights": np.ones(3000)}, "DataArray"),
        ({"weights": series(np.ones(10))}, "labels and sizes"),
        ({"weights": series(np.full(3000, np.inf))}, "log_weights"),
        ({"weights": "w", "statistic": np.mean}, "of_means"),
    ],
)
def test_wrong_weights_are_refused(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        xerr.gamma(weighted(), **options)


@pytest.mark.skipif(not DATA.exists(), reason="needs the real series")
def test_weighted_output_of_other_programs():
    dmc = xerr.open_table(DATA / "qmcpack" / "ts-h2o.s002.dmc.dat").isel(time=slice(500, None))
    result = xerr.blocking(dmc[["LocalEnergy", "Weight"]], weights="Weight")
    assert result.LocalEnergy == pytest.approx(
        np.average(dmc.LocalEnergy, weights=dmc.Weight), 1e-14
    )
    # pyblock leaves out the rows that do not fill a block.
    assert result.LocalEnergy == pytest.approx(-17.265759, abs=2e-5)
    assert result.LocalEnergy_error == pytest.approx(0.000228, rel=0.25)
    rows = np.vstack([np.loadtxt(path) for path in sorted(DATA.glob("cobaya/cb.*.txt"))])
    names = (DATA / "cobaya" / "cb.1.txt").read_text().splitlines()[0].split()[1:]
    chi2 = series(rows[:, names.index("chi2")])
    assert xerr.gamma(chi2, weights=series(rows[:, 0])).x == pytest.approx(22.50934, abs=1e-5)
