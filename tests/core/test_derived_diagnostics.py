"""The diagnostics of a statistic are those of its linear part, which is written out here."""

from collections import Counter

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from processes import DIAGNOSTICS, ar1, noise, padded, run, series
from pytest import approx
from xarray.testing import assert_allclose

import xerr

of_the_whole = pytest.mark.parametrize("method", [m for m in DIAGNOSTICS if m != "convergence"])


@of_the_whole
@pytest.mark.parametrize("n", [900, 40_000])
def test_a_variance(method, n):
    x = series(7 + ar1(0.9, (2, n), 0))
    expected = run(method, (x - x.mean("time")) ** 2)
    assert_allclose(run(method, x, "time", "var"), expected, atol=1e-9)
    assert_allclose(run(method, x.chunk(time=n // 3), statistic="var"), expected, atol=1e-9)


@of_the_whole
@pytest.mark.parametrize("n", [900, 40_000])
@pytest.mark.parametrize("pointwise", [(), "run"])
def test_a_ratio(method, n, pointwise):
    b = series(10 + ar1(0.95, (2, n), 1))
    a = 2 * b + series(ar1(0.3, (2, n), 2))
    ratio = a.mean("time") / b.mean("time")
    expected = run(method, ((a - ratio * b) / b.mean("time") + ratio).rename("value"))
    ds, options = xr.Dataset({"a": a, "b": b}), {"of_means": lambda m: m.a / m.b}
    for data in ds, ds.chunk(run=1, time=n // 3):
        result = run(method, data, pointwise=pointwise, **options)
        assert_allclose(result, expected, rtol=1e-4, atol=1e-5)


def test_tau_is_the_functions_own_while_m_tau_is_the_slowest():
    n = 50_000
    slow = ar1(0.98, n, 3)
    ds = xr.Dataset({"a": series(slow + ar1(0.5, n, 4)), "b": series(slow)})
    options = {"of_means": lambda m: m.a - m.b}
    assert xerr.tau(ds, **options).value == approx(1.5, rel=8 * noise(n, 1.5))
    assert xerr.gamma(ds, **options).value_tau == xerr.tau(ds).b


def test_tau_of_runs_of_unequal_length():
    x = padded(ar1(0.8, 4000, 5), ar1(0, 60_000, 6))
    result = xerr.tau(x, of_means=lambda a: a.sum("run"), independent="run")
    expected = np.average([4.5, 0.5], weights=[1 / 4000, 1 / 60_000])
    assert result.value == approx(expected, abs=4 * result.value_error.item())
    assert 0.5 < result.value_error / (2 * noise(4000, 4.5) * expected) < 2


def test_an_output_ends_where_its_own_series_do():
    x = padded(ar1(0.8, 1000, 7), ar1(0, 5000, 8))
    result = xerr.blocking_curve(x, of_means=lambda a: {"x": a[0]})
    assert_allclose(result, xerr.blocking_curve(x[0]))


def test_callables():
    x = series(ar1(0.9, 20_000, 9))
    assert_allclose(xerr.tau(x, "time", np.mean), xerr.tau(x), rtol=1e-6)
    # Within the interpolation between some hundred values.
    assert xerr.tau(x, "time", np.var).x == approx(xerr.tau(x, "time", "var").x.item(), rel=0.02)
    rho = xerr.autocorr(x.chunk(time=7000), "time", np.median, max_lag=5).x.values
    assert rho == approx(xerr.autocorr(x > x.median(), max_lag=5).x.values, abs=0.02)
    with pytest.raises(ValueError, match="order of the samples"):
        xerr.tau(x, "time", lambda v, axis: (v[..., 1:] * v[..., :-1]).mean(axis))


def test_chains_and_gaps():
    values = ar1(0.8, (3, 2000), 10)
    values[1, 1500:] = values[2, 40:50] = np.nan
    x = series(values)
    expected = xerr.rhat((x - x.mean()) ** 2, chain_dim="run")
    assert_allclose(xerr.rhat(x, statistic="var", chain_dim="run"), expected)
    moments = xr.Dataset({"x": x, "x2": x**2})
    options = {"of_means": lambda a: {"x": a.x2 - a.x**2}, "chain_dim": "run"}
    assert_allclose(xerr.rhat(moments, **options), expected)
    assert xerr.tau(x, statistic="var", skipna=False).x.isnull().values.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    "options", [{"statistic": "std"}, {"of_means": lambda a: {"x": np.exp(a)}}]
)
def test_convergence_estimates_each_prefix_anew(options):
    x = series(ar1(0.5, (2, 4096), 11))
    result = xerr.convergence(x, **options).sel(n_samples=512, drop=True)
    assert_allclose(result[["x", "x_error"]], xerr.gamma(x[:, :512], **options)[["x", "x_error"]])


@pytest.mark.parametrize("options", [{"statistic": "var"}, {"of_means": lambda a: a**2}])
def test_two_reads_and_no_chunk_waits_for_the_second(options):
    values, reads = 1 + ar1(0.5, 80_000, 12), []

    def read(block_id=None):
        reads.append(block_id)
        return values[block_id[0] * 20_000 :][:20_000]

    data = da.map_blocks(read, chunks=((20_000,) * 4,), meta=np.empty(0), name="read")
    result = xerr.tau(xr.DataArray(data, dims="time", name="value"), **options)
    assert not reads
    time = result.compute(scheduler="synchronous").value
    assert len(set(reads[:4])) == 4
    assert set(Counter(reads).values()) == {2}
    assert time == approx(xerr.tau(xr.DataArray(values, dims="time"), **options).value.item())


def test_wrong_arguments():
    x = series(ar1(0, 100, 0))
    with pytest.raises(ValueError, match="'binder'"):
        xerr.tau(x, statistic="mode")
    with pytest.raises(ValueError, match="either statistic or of_means"):
        xerr.autocorr(x, statistic="var", of_means=abs)
    with pytest.raises(TypeError, match=r"rhat\(\) got an unexpected keyword argument 'max_bins'"):
        xerr.rhat(x, max_bins=99)
