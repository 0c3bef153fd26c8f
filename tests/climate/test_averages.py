"""Zonal and area means, and the wrong way round: an average of results."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xerr


@pytest.mark.parametrize("dim", [["time"], ["lon", "time"], {"time", "lat", "lon"}, ...])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_means_are_those_of_xarray(monthly, dim, is_weighted):
    area = np.cos(np.deg2rad(monthly.lat)) if is_weighted else None
    expected = (monthly.t.weighted(area) if is_weighted else monthly.t).mean(
        None if dim is ... else dim
    )
    for data in monthly, monthly.chunk(time=(7, 200, 1, 272), lat=(2, 1), lon=(1, 3)):
        xr.testing.assert_allclose(xerr.gamma(data, dim, weights=area).t, expected, rtol=1e-12)


def test_an_area_mean_has_the_error_of_the_averaged_series(monthly):
    field = monthly.t[12:] + monthly["index"]  # the points move together, and one is land
    area = np.cos(np.deg2rad(field.lat))
    result = xerr.gamma(field.rename("t"), ["time", "lat", "lon"], weights=area)
    alone = xerr.gamma(field.weighted(area).mean(["lat", "lon"]).rename("t"))
    assert_allclose([result.t_error, result.t_n], [alone.t_error, alone.t_n])


def test_the_variance_is_that_of_all_the_values(monthly):
    result = xerr.gamma(monthly.chunk(time=100, lon=3), ["time", "lon"], "var")
    xr.testing.assert_allclose(result.t, monthly.t.var(["time", "lon"]))


@pytest.fixture(
    scope="module", params=[{}, {"weights": "duration"}, {"by": "time.season"}], ids=str
)
def result(monthly, request):
    """Without land and gaps, the counts and the flags of an average look like those of a point."""
    return xerr.gamma(monthly.isel(time=slice(12, None), lat=[0, 1]), **request.param)


@pytest.mark.parametrize(
    "average",
    [
        lambda r: r.mean(["lat", "lon"]),
        lambda r: r.mean(["lat", "lon"], keep_attrs=False),
        lambda r: r.where(r.lon > 0).mean("lon"),
        lambda r: r.weighted(r.lon).mean("lon"),
        lambda r: r.sum("lon"),
        lambda r: r.median("lon"),
    ],
)
def test_an_average_of_results_is_refused(result, average):
    with pytest.raises(ValueError, match=r"arithmetic on results.*dim=\['time', "):
        average(result).err.table()


@pytest.mark.parametrize("use", [xerr.table, xerr.health, xerr.significance, xerr.plot.errorbar])
def test_every_use_refuses_it_even_if_lazy(result, use):
    with pytest.raises(ValueError, match=r"dim=\['time', 'lat', 'lon'\]"):
        use(result.chunk().mean(["lat", "lon"], keep_attrs=True))


def test_the_largest_of_each_field_is_no_estimate(monthly):
    with pytest.raises(ValueError, match="arithmetic on results"):
        xerr.gamma(monthly).max("lon", keep_attrs=True).err.table()


@pytest.mark.parametrize(
    "harmless",
    [
        lambda r: r.where(r.lon > 0),
        lambda r: r.isel(lon=1, drop=True),
        lambda r: r.reindex(lon=[0, 9]),
        lambda r: r.rename(lon="x").where(r.lat < 0),
        lambda r: r.stack(point=["lat", "lon"]),
        lambda r: xr.concat([r, r], "run"),
    ],
)
def test_selecting_and_masking_are_not_refused(result, harmless):
    assert len(harmless(result).err.table())
    xerr.health(harmless(result))


@pytest.mark.parametrize("statistic", ["mean", "var", "median"])
def test_without_skipna_one_missing_point_spoils_the_average(monthly, statistic):
    expected = getattr(monthly.t, statistic)(["time", "lon"], skipna=False)
    for data in monthly, monthly.chunk(time=100, lon=3):
        xr.testing.assert_allclose(
            xerr.gamma(data, ["time", "lon"], statistic, skipna=False).t, expected
        )
