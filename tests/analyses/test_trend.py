"""Slopes, against NumPy's and against the exact error of least squares."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, series
from scipy.linalg import toeplitz

import xerr

DATA = Path(__file__).parents[3] / "shared" / "data"
TIME = np.arange(2000.0)


def exact_error(phi, size):
    lever = (TIME - TIME.mean()) / (TIME.size * TIME.var()) * size
    return np.sqrt(lever @ toeplitz(phi**TIME) @ lever)


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize("size", [1, np.where(TIME > 1700, 3, 1)], ids=["even", "louder late"])
def test_the_error_is_that_of_least_squares(method, size):
    x = series(7 + 0.1 * TIME + size * ar1(0.7, (60, TIME.size), 0))
    result = xerr.trend(x, method=method, rng=1)
    np.testing.assert_allclose(result.x, np.polyfit(TIME, x.T, 1)[0])
    exact, scatter = exact_error(0.7, size), result.x_error.std().item() / 60**0.5
    assert result.x_error.mean() == pytest.approx(exact, abs=0.03 * exact + 4 * scatter)


@pytest.mark.parametrize(
    ("time", "step", "units"),
    [
        (10**12 + 5 * np.arange(400), 5, None),
        (xr.Variable("time", 0.5 * np.arange(400), {"units": "ps"}), 0.5, "K/ps"),
        (pd.date_range("1990", periods=400, freq="D"), 1 / 365.25, "K/year"),
        (xr.date_range("1990", periods=400, freq="MS", calendar="360_day"), 1 / 12, "K/year"),
        (pd.to_timedelta(np.arange(400), "min"), 60, "K/s"),
        (-np.arange(400), -1, None),
    ],
)
def test_it_is_per_unit_of_the_coordinate(time, step, units):
    x = series(0.01 * np.arange(400) + ar1(0, 400, 1)).assign_attrs(units="K")
    plain, result = (xerr.trend(own, method="gamma") for own in (x, x.assign_coords(time=time)))
    assert result.x == pytest.approx(plain.x.item() / step)
    assert result.x_error == pytest.approx(plain.x_error.item() / abs(step))
    assert result.x.attrs.get("units") == units


def test_chunks_chains_gaps_and_weights():
    x, z = ar1(0.5, (2, 2, TIME.size), 2)
    x[0, :300], x[1, 1000:1100] = np.nan, np.nan
    ds = xr.Dataset({"x": series(1e6 + x + 0.01 * TIME), "w": series(np.exp(z))})
    options = {"chain_dim": "run", "weights": "w", "rng": 1}
    result, used = xerr.trend(ds, **options), np.isfinite(x)
    levels, root = np.eye(2).repeat(TIME.size, 0), np.exp(z / 2)[used]
    design = np.column_stack([np.tile(TIME, 2), levels])[used.ravel()]
    line = np.linalg.lstsq(design * root[:, None], ds.x.values[used] * root)[0]
    assert result.x == pytest.approx(line[0])
    lazy = xerr.trend(ds.chunk(time=(1, 666, 1333), run=1), **options)
    xr.testing.assert_allclose(lazy.compute(), result, rtol=1e-6)


def test_a_function_of_slopes_is_the_slope_of_the_sum():
    x = series(0.01 * TIME + ar1(0.5, (3, TIME.size), 3) + ar1(0.5, TIME.size, 4))
    found = xerr.trend(x, of_means=lambda a: a.mean("run"), method="gamma")
    expected = xerr.trend(x.mean("run"), method="gamma")
    assert found.value == pytest.approx(expected.x.item())
    assert found.value_error == pytest.approx(expected.x_error.item(), rel=0.05)


def test_degenerate_series():
    x = np.array([0 * TIME + 0.1, 0.3 * TIME, np.nan * TIME, (TIME / 300) ** 2 + ar1(0, 2000, 5)])
    result = xerr.trend(series(x), method="gamma")
    np.testing.assert_allclose(result.x[:3], [0, 0.3, np.nan])
    np.testing.assert_array_equal(result.x_error[:3], [0, 0, np.nan])
    assert flags(result.isel(run=3)) & {"drift", "too_short"}
    assert np.isnan(xerr.trend(series(np.array([1.0, 2.0]))).x_error)


@pytest.mark.skipif(not DATA.exists(), reason="needs the real series")
def test_warming():
    with xr.open_dataset(DATA / "iris" / "A1B_north_america.nc") as ds:
        result = xerr.trend(ds.air_temperature[-100:, 18, 25].load(), rng=1)
    assert result.air_temperature == pytest.approx(0.060918, abs=1e-6)
    assert result.air_temperature_error == pytest.approx(0.0034, rel=0.25)
