"""Maps: their numbers, their marks, and the keywords of xarray's own maps."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import PathCollection, PolyQuadMesh
from numpy.testing import assert_allclose, assert_array_equal
from processes import ar1

import xerr


@pytest.fixture(scope="module")
def field():
    """Latitudes fall. One point drifts, one is land, one has a gap and one a signal."""
    values = ar1(0.3, (3, 4, 400), 2)
    values[0, 1] += np.linspace(-9, 9, 400)
    values[1, 0], values[1, 2, 100] = np.nan, np.nan
    values[2, 3] += 2
    coords = {"lat": [30.0, 20.0, 10.0], "lon": [0, 1, 2, 4]}
    coords["time"] = pd.date_range("2000", periods=400, freq="MS")
    return xr.DataArray(values, coords, ("lat", "lon", "time"), "u")


@pytest.fixture(scope="module")
def result(field):
    return xerr.significance(xerr.gamma(field))


def drawn(ax, kind):
    return [own for own in ax.collections if isinstance(own, kind)]


def colours(ax):
    return ax.collections[0].get_array().filled(np.nan)


def texts(legend):
    return [text.get_text() for text in legend.texts]


def test_a_map_shows_estimate_and_error(result):
    left, right = result.chunk(lat=2).err.plot.map().axes[:2]
    rising = result.sortby("lat")
    assert_allclose(colours(left), rising.u)
    assert_allclose(colours(right), rising.u_error)
    assert_allclose(colours(result.err.plot.map(x="lat").axes[0]), rising.u.T)


def test_dots_are_significant_hatches_unreliable_and_land_blank(result):
    figure = result.err.plot.map()
    (dots,), (hatches,) = (drawn(figure.axes[0], kind) for kind in (PathCollection, PolyQuadMesh))
    assert_array_equal(dots.get_offsets(), [(4, 10)])
    assert_array_equal(np.argwhere(~hatches.get_array().mask), [(2, 1)])
    significant, unreliable = texts(figure.legends[0])
    assert significant == "significant (false discovery rate 5%)"
    assert unreliable.startswith("unreliable: ")
    assert "drift" in unreliable
    assert not result.err.plot.map(add_legend=False).legends


def test_what_is_masked_afterwards_is_blank_too(result):
    figure = result.where(result.lat == 20).err.plot.map()
    assert not drawn(figure.axes[0], PolyQuadMesh)
    assert not drawn(figure.axes[0], PathCollection)[0].get_offsets().size


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"robust": True},
        {"center": 1, "cmap": "PuOr"},
        {"levels": [-1, 0, 1], "extend": "both"},
        {"levels": 4, "colors": ["red", "blue"]},
        {"vmin": 0, "vmax": 1},
        {"yincrease": False, "xlim": (1, 3)},
    ],
)
def test_the_colours_and_limits_are_those_of_xarray(result, style):
    theirs = result.u.sortby("lat").plot.pcolormesh(ax=plt.subplots()[1], **style)
    figure, ax = plt.subplots()
    assert result.err.plot.map(ax=ax, **style) is figure
    ours = ax.collections[0]
    assert_allclose(ours.to_rgba(ours.get_array()), theirs.to_rgba(theirs.get_array()))
    assert ours.colorbar.extend == theirs.colorbar.extend
    assert_allclose(ax.viewLim, theirs.axes.viewLim)
    assert len(texts(ax.get_legend())) == 2


def test_groups_give_maps_that_share_their_colours(field):
    seasons = xerr.gamma(field, by="time.season")
    *maps, _ = seasons.err.plot.map(col="season", col_wrap=2).axes
    assert [ax.get_title() for ax in maps] == [f"season = {s}" for s in seasons.season.values]
    assert_allclose(colours(maps[2]), seasons.u.sel(season="MAM").sortby("lat"))
    assert {ax.collections[0].norm.vmax for ax in maps} == {abs(seasons.u).max().item()}
    with pytest.raises(ValueError, match="several maps with col="):
        seasons.err.plot.map()


def test_a_curvilinear_grid(result):
    bent = result.assign_coords(east=result.lon + result.lat, north=result.lat - result.lon)
    ax = bent.err.plot.map(x="east", y="north").axes[0]
    assert_array_equal(drawn(ax, PathCollection)[0].get_offsets(), [(14, 6)])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("east", "north")


def test_a_map_on_cartopy_axes(result):
    crs = pytest.importorskip("cartopy.crs")
    projection = crs.Orthographic(10, 40)
    for style in {}, {"transform": crs.PlateCarree()}:
        figure = result.err.plot.map(subplot_kws={"projection": projection}, **style)
        ax = figure.axes[0]
        (dots,) = drawn(ax, PathCollection)
        place = (dots.get_offset_transform() - ax.transData).transform(dots.get_offsets())
        assert_allclose(place, [projection.transform_point(4, 10, crs.PlateCarree())])


def test_a_fine_grid_gets_few_marks():
    ones = xr.DataArray(np.ones((400, 800)), dims=("y", "x"))
    fields = {"u": ones, "u_error": ones, "u_flags": ones.astype("u2"), "u_significant": ones > 0}
    ax = xr.Dataset(fields).err.plot.map(show="estimate").axes[0]
    assert 2000 < len(drawn(ax, PathCollection)[0].get_offsets()) < 6000
    assert drawn(ax, PolyQuadMesh)[0].get_array().size < 3000


def test_a_map_takes_any_labels(result):
    labelled = result.assign_coords(lat=[*"abc"], lon=pd.date_range("2000", periods=4))
    assert [t.get_text() for t in labelled.err.plot.map().axes[0].get_yticklabels()] == [*"abc"]


@pytest.mark.parametrize(
    ("select", "options", "message"),
    [
        ({"lat": 0}, {}, "two dimensions"),
        ({}, {"x": "lat", "y": "lat"}, "two dimensions"),
        ({}, {"col": "month"}, "no dimension 'month'"),
        ({}, {"show": "p"}, "show must be"),
        ({}, {"ax": object(), "show": "both"}, "ax holds one panel"),
        ({}, {"ax": object(), "figsize": (3, 3)}, "cannot be used with ax"),
    ],
)
def test_a_wrong_call_leaves_no_figure(result, select, options, message):
    with pytest.raises(ValueError, match=message):
        result.isel(select).err.plot.map(**options)
    assert not plt.get_fignums()
