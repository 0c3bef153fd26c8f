"""Functions of means on a map."""

import warnings

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, run
from pytest import approx
from xarray.testing import assert_allclose

import xerr
from xerr._chunked import graph

MAP = ("lat", "lon")


@pytest.fixture
def ds():
    x, y = (3 + ar1(phi, (3, 4, 600), i) for i, phi in enumerate([0.8, 0.2]))
    x[0, 0], x[1, 1, 400:], y[2, 2, ::7] = np.nan, np.nan, np.nan
    variables = {"x": ((*MAP, "time"), x), "y": (("lon", "time", "lat"), y.transpose(1, 2, 0))}
    variables["area"] = "lat", [1.0, 2.0, 4.0]
    coords = {
        "lat": [10, 20, 30],
        "lon": [1, 2, 3, 4],
        "height": (MAP, np.arange(12.0).reshape(3, 4)),
    }
    return xr.Dataset(variables, coords)


def ratio(a):
    return {"q": a.x / a.y * a.area + a.height}


@pytest.mark.parametrize("method", ESTIMATORS)
def test_each_point_is_as_if_it_were_alone(ds, method, monkeypatch):
    result = run(method, ds, of_means=ratio, pointwise=MAP)
    for i, j in [(0, 0), (1, 1), (2, 2), (2, 3)]:
        alone = run(method, ds.isel(lat=i, lon=j), of_means=ratio)
        assert_allclose(result.isel(lat=i, lon=j).drop_vars("area"), alone.drop_vars("area"), 1e-9)
    lazy = run(method, ds.chunk(lat=2, lon=(1, 3), time=250), of_means=ratio, pointwise=MAP)
    assert lazy.q_error.chunks == ((2, 1), (3, 1))
    assert_allclose(lazy.compute(), result, rtol=1e-9, atol=1e-12)
    monkeypatch.setattr(graph, "_PIECE_BYTES", 1 << 16)
    assert_allclose(run(method, ds, of_means=ratio, pointwise=MAP), result, rtol=1e-9, atol=1e-12)


def test_errors_are_those_without_it(ds):
    assert_allclose(xerr.gamma(ds, of_means=ratio, pointwise=MAP), xerr.gamma(ds, of_means=ratio))


def test_other_dims_may_be_mixed_and_added(ds):
    def profile(a):
        return {"zonal": a.y.mean("lon"), "powers": a.y ** xr.DataArray([1, 2], {"p": [1, 2]})}

    result = xerr.gamma(ds.chunk(lat=1, lon=3), of_means=profile, pointwise="lat").compute()
    expected = xerr.gamma(ds, of_means=profile)
    assert_allclose(*(own.transpose("lat", "lon", "p") for own in (result, expected)), rtol=1e-5)
    assert result.zonal_error[0] == approx(xerr.gamma(ds.y[:, :, 0].mean("lon")).y_error.item())


def test_a_series_without_the_map_serves_every_point(ds):
    ds = ds.assign(index=("time", 5 + ar1(0.5, 600, 2)))
    result = xerr.gamma(ds.chunk(lat=1), of_means=lambda a: a.x - a["index"], pointwise=MAP)
    direct = xerr.gamma((ds.x - ds["index"]).rename("value"))
    assert result.value_error.compute()[2].values == approx(direct.value_error[2].values)


def test_labels_without_coordinates_and_chains():
    x = xr.DataArray(2 + ar1(0.5, (5, 3, 400), 3), dims=("site", "chain", "time"))
    options = {"of_means": np.log, "chain_dim": "chain", "keep_replicates": True}
    result = run("jackknife", x.chunk(site=2, chain=1), pointwise="site", **options).compute()
    assert_allclose(result.isel(site=3), run("jackknife", x[3], **options))


def test_a_map_of_any_size_is_lazy():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    field = (("time", *MAP), da.ones((1000, 2000, 2000), chunks=(1000, 100, 100)))
    ds = xr.Dataset({"x": field, "y": field})
    with dask.config.set(scheduler=refuse):
        result = xerr.sbootstrap(ds, of_means=lambda a: a.x / a.y, pointwise=MAP)
        assert result.value_error.shape == (2000, 2000)
        with pytest.raises(ValueError, match=r"in one task.*pointwise"):
            xerr.sbootstrap(ds, of_means=lambda a: a.x / a.y)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: a.y - a.y.mean("lon"),
        lambda a: a.y.sum("lon"),
        lambda a: a.y.cumsum("lat"),
        lambda a: a.y.shift(lon=1),
        lambda a: a.y.diff("lon"),
        lambda a: a.y / a.y.sel(lon=1),
        lambda a: a.y / a.y.sel(lon=99),
        lambda a: a.y / a.y.max("lat"),
        lambda a: a.y * a.area / a.area.mean(),
        lambda a: a.y.isel(lon=slice(None, None, -1)),
        lambda a: a.y.assign_coords(lon=a.lon + 1),
    ],
)
@pytest.mark.parametrize("chunks", [None, {"lat": 1, "lon": 1}])
def test_a_function_that_mixes_them_is_refused_at_once(ds, function, chunks):
    with pytest.raises(ValueError, match="pointwise"):
        xerr.gamma(ds.chunk(chunks) if chunks else ds, of_means=function, pointwise=MAP)


def test_mixing_far_from_the_corner_is_refused_too():
    x = xr.DataArray(ar1(0, (600, 50), 4), {"site": np.arange(600)}, ("site", "time"))

    def anomaly(a):
        return a - a.where(a.site > 400, 0).sum("site")

    with pytest.raises(ValueError, match="pointwise"):
        xerr.gamma(x, of_means=anomaly, pointwise="site")


@pytest.mark.parametrize("dim", ["time", "depth"])
def test_a_wrong_dim(ds, dim):
    with pytest.raises(ValueError, match=f"pointwise names '{dim}'.*'lat'"):
        xerr.gamma(ds, of_means=ratio, pointwise=dim)


def test_it_changes_nothing_for_a_named_statistic(ds):
    assert_allclose(xerr.gamma(ds, "time", "var", pointwise=MAP), xerr.gamma(ds, "time", "var"))


def test_a_climate_model(real_data):
    with xr.open_dataset(real_data / "iris/A1B_north_america.nc", chunks={"time": 70}) as ds:
        t = ds.air_temperature[:80].reset_coords(drop=True).astype(float)  # before the warming
        pair = xr.Dataset({"t": t, "t2": t**2})
        dims = ["latitude", "longitude"]
        derived = xerr.gamma(pair, of_means=lambda a: a.t2 - a.t**2, pointwise=dims).compute()
        named = xerr.gamma(t, "time", "var").compute()
        wolff, row = xerr.gamma(t, window="wolff").compute(), t[:, 18].values
    assert derived.value_error.values == approx(named.air_temperature_error.values, rel=1e-4)
    with warnings.catch_warnings(action="ignore"):
        observables = [pytest.importorskip("pyerrors").Obs([x], ["run"]) for x in row.T]
    expected = [(each.gamma_method(), each.dvalue)[1] for each in observables]
    assert wolff.air_temperature_error[18].values == approx(expected, rel=2 / 80)
