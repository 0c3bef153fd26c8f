"""Inputs that have broken similar tools, for every estimator."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import DIAGNOSTICS, ESTIMATORS, ar1, flags, noise, run, series, tau_of
from pytest import approx
from xarray.testing import assert_allclose, assert_equal

import xerr

every_estimator = pytest.mark.parametrize("method", ESTIMATORS)
every_method = pytest.mark.parametrize("method", ESTIMATORS + DIAGNOSTICS)


@every_method
@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_uneven_chunks(method, scheduler):
    x = series(ar1(0.8, (2, 1000), 0))
    lazy = run(method, x.chunk(time=(1, 332, 667)))
    assert_allclose(lazy.compute(scheduler=scheduler), run(method, x), rtol=1e-10, atol=1e-13)


@every_method
def test_selecting_before_or_after(method):
    x = series(np.stack([ar1(phi, 2000, 1) for phi in (0, 0.5, 0.9)])).assign_coords(run=[3, 4, 5])
    assert_allclose(run(method, x.sel(run=[5, 4])), run(method, x).sel(run=[5, 4]), rtol=1e-12)


@every_estimator
@pytest.mark.parametrize("n", [1000, 40_001])
def test_constant_columns(method, n):
    live = ar1(0.5, n, 2)
    x = series(np.stack([np.full(n, 1.0), np.full(n, 0.1), live])).chunk(time=n // 3)
    result = run(method, x).compute()
    for i, value in enumerate([1.0, 0.1]):
        column = result.isel(run=i)
        assert (column.x, column.x_error, column.x_low, column.x_high) == (value, 0, value, value)
        assert flags(column) == {"constant"}
    assert_allclose(result.isel(run=2), run(method, series(live)), rtol=1e-10, atol=1e-13)


@every_estimator
@pytest.mark.parametrize("statistic", ["mean", "std", "kurtosis"])
def test_scale_and_offset(method, statistic):
    # On a grid of 2⁻²⁰, so that adding 10⁹ rounds nothing.
    x = series(np.round(ar1(0.8, 50_000, 3) * 2**20) / 2**20)
    plain, tiny, offset = (run(method, y, "time", statistic) for y in (x, x * 1e-12, x + 1e9))
    unit = 1 if statistic == "kurtosis" else 1e-12
    assert tiny.x_error.item() == approx(plain.x_error.item() * unit, rel=1e-9, abs=0)
    assert offset.x_error.item() == approx(plain.x_error.item(), rel=1e-9)
    for name in {"x_tau", "x_block_length"} & set(plain):
        assert [tiny[name], offset[name]] == approx([plain[name].item()] * 2, rel=1e-9)


@every_estimator
@pytest.mark.parametrize("dtype", ["float16", "float32", "int8", "uint64", "bool", ">f8"])
def test_small_types_accumulate_in_double(method, dtype):
    values = ar1(0.5, 30_000, 4)
    x = series((values > 0 if dtype == "bool" else 100 + 5 * values).astype(dtype))
    assert_allclose(
        run(method, x, "time", "var"), run(method, x.astype(float), "time", "var"), rtol=1e-12
    )
    assert run(method, x).x == approx(x.values.astype(float).mean(), rel=1e-13)


@every_estimator
def test_anticorrelation(method):
    n, tau = 100_000, tau_of(-0.9)
    result = run(method, series(ar1(-0.9, n, 5)))
    assert result.x_tau == approx(tau, rel=8 * noise(n, 10))
    assert result.x_error == approx(np.sqrt(2 * tau / n), rel=0.25)
    assert result.x_error < 0.5 / np.sqrt(n)
    assert flags(result) == set()


@every_estimator
def test_too_short(method):
    with pytest.warns(xerr.ReliabilityWarning, match="x: too_short in") as caught:
        result = run(method, series(ar1(0.99, (20, 300), 6)))
    assert len(caught) == 1
    assert caught[0].filename.endswith("processes.py")
    assert (result.x_flags & 1).all()


def test_block_length_is_not_capped():
    x = series(ar1(0.999, 40_000, 7))
    assert run("sbootstrap", x).x_block_length > 3 * np.sqrt(x.size)
    assert xerr.block_length(x).x > 3 * np.sqrt(x.size)


@every_estimator
def test_std_follows_the_squared_deviations(method):
    n = 200_000
    result = run(method, series(ar1(0.9, n, 8)), "time", "std")
    assert result.x_error == approx(np.sqrt(9.53 / (2 * n)), rel=4 * noise(n, 9.5))


@pytest.mark.parametrize("method", ["sbootstrap", "bootstrap", "jackknife", "blocking"])
def test_white_series_with_slow_variance(method):
    x = series(ar1(0, 16_000, 9) * np.exp(0.4 * ar1(0.98, 16_000, 10)))
    mean, variance, squares = run(method, x), run(method, x, "time", "var"), run(method, x**2)
    assert variance.x_block_length > 100 > 5 * mean.x_block_length
    assert variance.x_error == approx(squares.x_error.item(), rel=0.05)


@every_estimator
def test_padded_chains(method):
    values = ar1(0.5, (2, 9000), 11)
    values[0, 1000:] = np.nan
    result = run(method, series(values), chain_dim="run")
    assert result.x == approx(np.nanmean(values), rel=1e-12)
    assert result.x_error == approx(0.0173, rel=3 * noise(10_000, 1.5))
    assert result.x_n == 10_000
    assert flags(result) == set()


@every_estimator
def test_padding_changes_nothing(method):
    x = series(ar1(0.8, 3000, 12))
    assert_allclose(run(method, x.pad(time=(700, 5000))), run(method, x), rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("method", [*ESTIMATORS, "runs"])
@pytest.mark.parametrize("statistic", ["mean", "var"])
def test_offset_chain(method, statistic):
    x = series(ar1(0.5, (4, 2000), 13) + 5 * np.eye(4, 1))
    assert "chains_disagree" in flags(run(method, x, "time", statistic, chain_dim="run"))


@every_estimator
def test_missing_zarr_chunk(method, tmp_path):
    x = series(ar1(0.5, 5000, 14))
    encoding = {"x": {"fill_value": np.nan}}
    x.chunk(time=1000).to_zarr(tmp_path / "x.zarr", consolidated=False, encoding=encoding)
    (tmp_path / "x.zarr/x/c/2").unlink()
    result = run(method, xr.open_zarr(tmp_path / "x.zarr", consolidated=False)).compute()
    assert (flags(result), result.x_n) == ({"gaps"}, 4000)
    assert result.x == approx(np.delete(x.values, slice(2000, 3000)).mean())


@every_estimator
def test_scattered_gaps(method):
    # Keeping each sample with probability ½ halves the sum of the correlations.
    n, values = 60_000, ar1(0.8, 60_000, 15)
    values[np.random.default_rng(0).random(n) < 0.5] = np.nan
    result = run(method, series(values))
    assert result.x_error == approx(np.sqrt((1 + 4) / (n / 2)), rel=4 * noise(n, 4.5))
    assert flags(result) == {"gaps"}
    strict = run(method, series(values), skipna=False)
    assert np.isnan([strict.x, strict.x_error]).all()
    assert "nonfinite" in flags(strict)


def troubled():
    values = np.tile(ar1(0.5, 400, 16), (6, 1))
    values[0], values[1, 1:] = np.nan, np.nan
    values[2, 7], values[3, 0], values[4, 3:5] = np.inf, -np.inf, (np.inf, -np.inf)
    return series(values)


@every_estimator
@pytest.mark.parametrize(
    "options",
    [{}, {"statistic": "kurtosis"}, {"statistic": np.median}, {"of_means": lambda a: {"x": a**2}}],
)
def test_trouble_stays_in_its_series(method, options):
    x = troubled()
    result = run(method, x.chunk(time=150), **options).compute()
    assert result.x_error[:5].isnull().all()
    assert (result.x_flags[:5] != 0).all()
    assert list(result.x_n) == [0, 1, 400, 400, 400, 400]
    assert_allclose(result.isel(run=5), run(method, x[5], **options), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("method", DIAGNOSTICS)
def test_trouble_stays_in_its_series_for_diagnostics(method):
    x = troubled()
    result = run(method, x.chunk(time=150)).compute()
    assert (result.x[:5].fillna(0) == 0).all()
    assert_allclose(result.isel(run=5), run(method, x[5]), rtol=1e-9, atol=1e-12)


@every_estimator
@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_very_few_samples(method, n):
    values = ar1(0, n, 17)
    result = run(method, series(values))
    assert result.x == approx(values.mean())
    assert flags(result) == {"too_short"}
    assert np.isnan(result.x_error) if n == 1 else result.x_error > 0


@every_estimator
@pytest.mark.parametrize(
    "fault",
    [lambda t: 8 * np.exp(-t / 300), lambda t: 2 * t / t.size, lambda t: 1e4 * (t == 0)],
    ids=["start", "trend", "wild"],
)
def test_drift(method, fault):
    assert "drift" in flags(run(method, series(ar1(0.8, 10_000, 18) + fault(np.arange(10_000)))))


@every_method
@pytest.mark.parametrize(
    ("times", "culprit"), [([1, 2, 3, 3, 4], "3 at"), ([5, 6, 1, 2, 3], "1 at")]
)
def test_disordered_times(method, times, culprit):
    with pytest.raises(ValueError, match=f"but {culprit} position"):
        run(method, series(ar1(0, 5, 0)).assign_coords(time=times))


@every_estimator
def test_hole_in_the_times(method):
    x = series(ar1(0.5, 1000, 19))
    even = np.arange(1000, dtype="float32") * np.float32(0.002)
    assert flags(run(method, x.assign_coords(time=even))) == set()
    assert flags(run(method, x.assign_coords(time=even + (even > 1)))) == {"gaps"}


@every_method
def test_other_labels_and_layouts(method):
    values = ar1(0.5, (2, 3, 500), 20)
    plain = run(method, series(values))
    for times in (
        pd.date_range("2000", periods=500, freq="MS"),
        xr.date_range("2000", periods=500, calendar="noleap", use_cftime=True),
    ):
        assert_equal(run(method, series(values).assign_coords(time=times)), plain)
    turned = series(values).rename(time="draw").transpose("run", "draw", "chain")
    assert_equal(run(method, turned, "draw"), plain)
    stacked = run(method, series(values).stack(both=("run", "chain")).chunk(time=99))
    assert isinstance(stacked.indexes["both"], pd.MultiIndex)
    assert stacked.x.values.ravel() == approx(plain.x.values.ravel())


@every_method
def test_wrong_data(method):
    x = series(ar1(0, 100, 0)).chunk()
    with pytest.raises(ValueError, match=r"dim='step' is not a dimension.*Choose from 'time'"):
        run(method, x, "step")
    with pytest.raises(TypeError, match=r"Complex.*'x'.*\.real"):
        run(method, x * 1j)
    with pytest.raises(ValueError, match="no samples"):
        run(method, x[:0])
    with pytest.raises(TypeError, match="not dict"):
        getattr(xerr, method)({"x": x.values})


@every_estimator
def test_clashing_names(method):
    x = series(ar1(0, 100, 0))
    with pytest.raises(ValueError, match=r"'m_error' twice.*Rename"):
        run(method, xr.Dataset({"m": x}, {"m_error": 1}))


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("jackknife", {"n_blocks": 101}, "more than the 100 samples"),
        ("blocking", {"n_blocks": 101}, "more than the 100 samples"),
        ("blocking", {"n_blocks": 2.5}, "integer of at least 2"),
        ("blocking", {"n_blocks": 5, "criterion": "lee"}, "either criterion or n_blocks"),
        ("blocking", {"criterion": "best"}, "'jonsson'"),
        ("sbootstrap", {"block_length": 101}, "more than the 100 samples"),
        ("sbootstrap", {"block_length": 0.1}, "at least 1"),
        ("sbootstrap", {"block_length": np.nan}, "at least 1"),
        ("sbootstrap", {"n_resamples": 1}, "at least 2"),
        ("sbootstrap", {"interval": "t"}, "'percentile'"),
        ("sbootstrap", {"rng": -1}, "rng must be"),
        ("bootstrap", {"scheme": "iid", "block_length": 5}, "single samples"),
        ("gamma", {"window": -1}, "at least 0"),
        ("gamma", {"statistic": "mode"}, "'binder'"),
        ("gamma", {"confidence_level": 95}, "like 0.95"),
        ("gamma", {"max_bins": 1}, "at least 16"),
        ("gamma", {"chain_dim": "time"}, "must differ"),
        ("gamma", {"chain_dim": "walker"}, "not a dimension"),
        ("gamma", {"independent": "L"}, "independent names 'L'"),
        ("gamma", {"statistic": "var", "of_means": abs}, "either statistic or of_means"),
        ("runs", {"chain_dim": None}, "at least two runs"),
        ("compare", {"methods": ["guess"]}, "'naive'"),
        ("autocorr", {"max_lag": 100}, "less than the 100"),
        ("tau", {"method": "guess"}, "'1/e'"),
    ],
)
def test_wrong_arguments(method, options, message):
    with pytest.raises(ValueError, match=message):
        run(method, series(ar1(0, 100, 0)).chunk(), **options)


@every_estimator
def test_correlated_ratio(method):
    # C(r) = C(0)·k + noise, so the ratio's error is that of the noise alone.
    n, phis = 100_000, [0.3, 0.9]
    zero = 4 + ar1(0.95, n, 21)
    others = [0.5 * zero + 0.1 * ar1(phi, n, 22) for phi in phis]
    c = xr.DataArray([zero, *others], dims=("r", "time"), coords={"r": [0, 1, 2]})
    result = run(method, c.chunk(r=1, time=30_000), of_means=lambda a: a / a.sel(r=0)).compute()
    assert (result.value[0], result.value_error[0]) == (1, 0)
    expected = [0.1 / 4 * np.sqrt(2 * tau_of(phi) / n) for phi in phis]
    assert result.value_error.values[1:] == approx(expected, rel=4 * noise(n, 19.5))


@pytest.mark.parametrize("method", [*ESTIMATORS, *DIAGNOSTICS, "compare"])
def test_storage_formats(method, tmp_path):
    ds = xr.Dataset({"x": series(ar1(0.5, (7, 600), 23)), "size": ("run", np.arange(7.0))})
    ds = ds.assign_coords(run=np.arange(7), beta=("run", np.linspace(0, 1, 7)))
    expected = run(method, ds)
    ds.chunk(run=5, time=250).to_zarr(tmp_path / "in.zarr", zarr_format=2)
    result = run(method, xr.open_zarr(tmp_path / "in.zarr"))
    result.to_zarr(tmp_path / "out.zarr", zarr_format=3, consolidated=False)
    assert_allclose(xr.open_zarr(tmp_path / "out.zarr", consolidated=False), expected)

    ds.to_netcdf(tmp_path / "in.nc", encoding={"x": {"zlib": True, "chunksizes": (7, 250)}})
    with xr.open_dataset(tmp_path / "in.nc", chunks={"time": 250}) as opened:
        run(method, opened).compute().to_netcdf(tmp_path / "out.nc")
    assert_allclose(xr.load_dataset(tmp_path / "out.nc"), expected)
