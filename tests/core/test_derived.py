"""Functions of means, callables, and series that share a resampling."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, run, series, tau_of
from pytest import approx
from xarray.testing import assert_allclose

import xerr

every_estimator = pytest.mark.parametrize("method", ESTIMATORS)


@every_estimator
def test_three_routes_to_one_variance(method):
    x = series(2 + ar1(0.8, 1000, 0))
    named = run(method, x, "time", "var")
    derived = run(method, xr.Dataset({"x": x, "x2": x**2}), of_means=lambda a: a.x2 - a.x**2)
    custom = run(method, x, "time", np.var)
    assert [derived.value, custom.x] == approx([named.x.item()] * 2)
    if method in ("sbootstrap", "bootstrap", "gamma"):
        assert derived.value_error == approx(named.x_error.item())
    assert [derived.value_error, custom.x_error] == approx(
        [named.x_error.item()] * 2, rel=2 * noise(1000, 2.3)
    )


@every_estimator
def test_median_of_white_noise(method):
    count, n = 12, 2000
    result = run(method, series(ar1(0, (count, n), 1)), "time", np.median)
    # The density at the median is known to about n^(−1/4) from one series.
    assert result.x_error.mean() == approx(
        np.sqrt(np.pi / 2 / n), rel=4 * n**-0.25 / np.sqrt(count)
    )


def test_callables_see_the_samples_exactly_and_in_bounded_batches():
    x, seen = series(np.round(10 * ar1(0.5, 30_000, 2))), []

    def zeros(samples, ax):
        seen.append(samples.size)
        return (samples == 0).mean(ax)

    assert run("sbootstrap", x.chunk(time=7000), "time", zeros).x.compute() == (x == 0).mean()
    assert max(seen) < 20 * x.size
    assert xerr.gamma(x, "time", partial(np.quantile, q=0.9)).x == np.quantile(x, 0.9)


def test_wrong_callables_fail_at_once():
    x = series(ar1(0, 100, 0)).chunk()
    with pytest.raises(TypeError, match=r"f\(samples, axis\)"):
        xerr.jackknife(x, "time", lambda samples: samples.mean())
    with pytest.raises(ValueError, match="one real number"):
        xerr.jackknife(x, "time", np.sort)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda a: a.mean(), ValueError, "keep the dimension 'replicate'"),
        (lambda a: a.values, TypeError, "must return a DataArray"),
        (lambda a: a * 1j, TypeError, "real numbers"),
        (lambda a: a.missing, AttributeError, "dummy values"),
        (lambda a: {"run": a.sum("run"), "other": a}, ValueError, "run"),
    ],
)
def test_wrong_functions_fail_at_once(function, error, message):
    with pytest.raises(error, match=message):
        xerr.jackknife(series(ar1(0, (2, 100), 0)).chunk(), of_means=function)


def test_mixing_the_replicates_is_refused():
    with pytest.raises(ValueError, match="each replicate on its own"):
        xerr.jackknife(series(1 + ar1(0, (3, 100), 0)), of_means=lambda a: a / a.max())


@every_estimator
def test_a_fit_across_independent_simulations(method):
    n, sizes, phis = 40_000, np.array([1.0, 2.0, 4.0]), [0, 0.8, 0.95]
    values = [
        2 * size + ar1(phi, n, i) for i, (size, phi) in enumerate(zip(sizes, phis, strict=True))
    ]
    y = xr.DataArray(values, dims=("L", "time"), coords={"L": sizes}, name="y")

    def line(a):
        fit = a.polyfit("L", 1).polyfit_coefficients
        return {"slope": fit.sel(degree=1), "copy": a}

    result = run(method, y.chunk(L=1, time=15_000), of_means=line, independent="L").compute()
    weights = (sizes - sizes.mean()) / ((sizes - sizes.mean()) ** 2).sum()
    expected = np.sqrt(
        sum(w**2 * 2 * tau_of(phi) / n for w, phi in zip(weights, phis, strict=True))
    )
    assert result.slope_error == approx(expected, rel=4 * noise(n, 19.5))
    assert result.slope_tau == result.copy_tau.max()
    assert result.copy_tau.values == approx(run(method, y).y_tau.values)


@pytest.mark.parametrize("method", ["sbootstrap", "bootstrap", "jackknife"])
@pytest.mark.parametrize("statistic", ["mean", np.mean])
def test_kept_replicates_share_their_blocks_unless_independent(method, statistic):
    slow, fast = ar1(0.9, 2000, 3), ar1(0, 2000, 4)
    x = series(np.stack([slow, fast, slow + fast]))
    shared = run(method, x, "time", statistic, keep_replicates=True)
    assert np.ptp(shared.x_block_length.values) == 0
    apart = run(method, x, "time", statistic, keep_replicates=True, independent="run")
    assert apart.x_block_length.values == approx(
        run(method, x, "time", statistic).x_block_length.values
    )
    options = {"n_blocks": 20} if method == "jackknife" else {"interval": "percentile"}
    a, b, both = run(
        method, x, "time", statistic, keep_replicates=True, **options
    ).x_replicates.values
    assert a + b == approx(both)


@pytest.mark.parametrize("statistic", ["mean", np.mean])
def test_a_shared_resampling_lines_up_series_with_different_gaps(statistic):
    x = ar1(0.5, 4000, 5)
    ds = xr.Dataset({"a": series(x), "b": series(np.where(np.arange(4000) % 50 == 7, np.nan, x))})
    result = run("sbootstrap", ds, "time", statistic, keep_replicates=True)
    assert xr.corr(result.a_replicates, result.b_replicates) > 0.98


@every_estimator
def test_series_of_unequal_length(method):
    x = series(ar1(0.5, (2, 16_000), 6)).where(lambda a: (a.run == 0) | (a.time < 4000))
    result = run(method, x, of_means=lambda a: {"each": a, "gap": a.diff("run").squeeze("run")})
    each = np.sqrt(3 / np.array([16_000, 4000]))
    assert result.each_error.values == approx(each, rel=4 * noise(4000, 4))
    assert result.gap_error == approx(np.hypot(*each), rel=4 * noise(4000, 4))


@every_estimator
def test_a_slow_mode_that_only_the_difference_shows(method):
    n = 100_000
    fast, slow = ar1(0, n, 7), 0.005 * ar1(0.99, n, 8)
    ds = xr.Dataset({"a": series(fast + slow), "b": series(fast)})
    result = run(method, ds, of_means=lambda m: m.a - m.b)
    assert result.value_error == approx(0.005 * np.sqrt(199 / n), rel=4 * noise(n, 99.5))


@every_estimator
def test_a_peak_on_a_grid(method):
    # The position moves in steps, so its slope is zero almost everywhere.
    n, grid = 4000, xr.DataArray(np.linspace(-0.5, 0.5, 201), dims="at")
    x = series(ar1(0.5, n, 9))
    result = run(method, x, of_means=lambda a: abs(a - grid).assign_coords(at=grid).idxmin("at"))
    assert result.value_error == approx(np.sqrt(3 / n), rel=4 * noise(n, 3))


def test_outputs_report_only_the_variables_that_they_use():
    ds = xr.Dataset({"fast": series(ar1(0, 3000, 10)), "walk": series(ar1(0, 3000, 11).cumsum())})
    result = xerr.jackknife(ds, of_means=lambda a: {"p": a.fast**3 + a.fast, "q": a.fast + a.walk})
    assert (flags(result, "p"), result.p_tau) == (set(), xerr.tau(ds).fast)
    assert "too_short" in flags(result, "q")


def test_failed_replicates_are_flagged():
    x = series(ar1(0, 1000, 12))
    result = run("sbootstrap", x - x.mean() + 0.02, of_means=np.sqrt)
    assert flags(result, "value") == {"nonfinite"}
    assert result.value_error > 0


def test_other_variables_and_coordinates_reach_the_function():
    ds = xr.Dataset({"x": series(ar1(0.5, (2, 3, 500), 13)), "weight": ("run", [2.0, 5.0])})
    ds = ds.assign_coords(beta=("run", [0.1, 0.3]), note="kept")
    ds.x.attrs["units"] = "K"

    def scaled(a):
        return {"y": a.x * a.weight * a.beta, "area": (a.x**2).assign_attrs(units="K2")}

    result = xerr.gamma(ds, of_means=scaled, chain_dim="chain")
    lazy = xerr.gamma(ds.chunk(run=1, time=99), of_means=scaled, chain_dim="chain")
    assert_allclose(lazy.compute(), result)
    assert result.y.values == approx(ds.x.mean(["chain", "time"]).values * [0.2, 1.5])
    assert ("units" in result.y.attrs, result.area_error.units) == (False, "K2")
    assert result.weight.equals(ds.weight)


def test_labels_made_from_lazy_data_are_refused():
    x = series(ar1(0, (2, 100), 14)).assign_coords(beta=("run", [0.1, 0.3])).chunk()

    def relabel(a):
        return a.assign_coords(run=1 / a.beta)

    with pytest.raises(ValueError, match="'run' that of_means returns depends on lazy data"):
        xerr.gamma(x, of_means=relabel).compute()
    x["beta"].load()
    assert xerr.gamma(x, of_means=relabel).compute().run.values == approx([10, 1 / 0.3])


def test_functions_that_reject_some_made_up_numbers():
    x = series(0.5 + 0.1 * ar1(0, 500, 15)).chunk()

    def logit(p, axis=None):
        if (p > 1).any():
            raise ValueError("not a probability")
        p = p if axis is None else p.mean(axis)
        return np.log(p / (1 - p))

    for result in (xerr.gamma(x, of_means=logit).value_error, xerr.gamma(x, "time", logit).x_error):
        assert result.compute() == approx(4 * 0.1 / np.sqrt(500), rel=4 * noise(500, 0.5))
