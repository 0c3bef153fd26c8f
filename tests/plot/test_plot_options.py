"""The estimators' arguments in the plots of samples, plain samples, and maps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from processes import ar1, series

import xerr
from xerr._notation import concise

OF_SAMPLES = ["trace", "autocorr", "blocking", "distribution", "compare", "diagnostics"]
X, W = ar1(0.7, (2, 900), 0)
DS = xr.Dataset({"x": series(X), "w": series(np.exp(W / 3)), "q": series(ar1(0.97, 900, 1))})


@pytest.mark.parametrize("kind", OF_SAMPLES)
def test_plain_samples_weights_and_discard(kind):
    draw, seed = getattr(xerr.plot, kind), {"rng": 1} if kind in OF_SAMPLES[3:] else {}
    one = draw(X[100:], weights=DS.w.values[100:], **seed)
    other = draw(DS.to_dataframe()[["x", "w"]], weights="w", discard=100, **seed)
    assert len(one.axes) == len(other.axes)
    for a, b in zip(one.axes, other.axes, strict=True):
        assert_allclose(a.dataLim.intervaly, b.dataLim.intervaly)
        assert_allclose(a.dataLim.width, b.dataLim.width)


def test_a_weighted_trace_has_the_weighted_mean():
    line = xerr.plot.trace(DS, variable="x", weights="w").axes[0].lines[0]
    assert_allclose(line.get_ydata().mean(), np.average(X, weights=DS.w))


@pytest.mark.parametrize(
    "options",
    [{"tau_exp": "q"}, {"discard": "auto"}, {"log_weights": "w"}, {"statistic": "median"}],
)
def test_the_page_heads_with_the_estimators_result(options):
    page = xerr.plot.diagnostics(DS, variable="x", rng=1, **options)
    result = xerr.sbootstrap(DS, rng=1, **options)
    assert concise(result.x.item(), result.x_error.item()) in page.get_suptitle()
    assert "tau_exp" not in options or "slower" not in page.axes[0].get_title()


def test_a_summary_and_options_for_a_result_are_refused():
    with pytest.raises(ValueError, match="given a summary"):
        xerr.plot.trace(xerr.summarize(DS))
    with pytest.raises(ValueError, match="'weights' can only be given with samples"):
        xerr.plot.compare(xerr.compare(DS.x), weights=DS.w)


def test_a_derived_array_keeps_its_name_in_labels():
    def ratio(a):
        return (a.x / a.w).rename("ratio")

    result = xerr.gamma(DS, of_means=ratio)
    assert result.err.plot.errorbar().axes[0].get_ylabel() == "ratio"
    assert result.err.table().loc["value", "long_name"] == "ratio"
    assert xerr.plot.diagnostics(DS, of_means=ratio).get_suptitle().startswith("ratio = ")
    described = xerr.gamma(DS, of_means=lambda a: ratio(a).assign_attrs(long_name="x per w"))
    assert described.value_error.long_name == "standard error of x per w"
    # A square is not x, although xarray still calls it so.
    assert "long_name" not in xerr.gamma(DS, of_means=lambda a: a.x**2).value.attrs
    assert "long_name" not in xerr.combine(lambda a: a[0] ** 2, {0: DS.x}).value.attrs


@pytest.fixture
def field():
    values = ar1(0.3, (3, 4, 400), 2)
    values[0, 1] += np.linspace(0, 9, 400)
    coords = {"lat": [30.0, 20.0, 10.0], "lon": [0, 1, 2, 4]}
    return xerr.gamma(xr.DataArray(values, coords, ("lat", "lon", "time"), "u").chunk(lat=2))


def test_a_map_shows_estimate_and_error_and_hatches_what_is_flagged(field):
    left, right = field.err.plot.map().axes[:2]
    rising = field.sortby("lat")
    assert_allclose(left.collections[0].get_array(), rising.u)
    assert_allclose(right.collections[0].get_array(), rising.u_error)
    assert_array_equal(~left.collections[1].get_array().mask, rising.u_flags > 0)
    assert "drift" in right.get_title()
    assert_allclose(field.err.plot.map(x="lat").axes[0].collections[0].get_array(), rising.u.T)


def test_a_map_takes_any_labels_but_only_two_dims(field):
    labelled = field.assign_coords(lat=[*"abc"], lon=pd.date_range("2000", periods=4))
    assert [t.get_text() for t in labelled.err.plot.map().axes[0].get_yticklabels()] == [*"abc"]
    with pytest.raises(ValueError, match="two dimensions"):
        field.isel(lat=0).err.plot.map()
