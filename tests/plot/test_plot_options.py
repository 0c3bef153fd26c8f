"""The estimators' arguments in the plots of samples, and plain samples."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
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


def test_a_trace_of_several_dims_is_their_average_at_each_step():
    field = xr.DataArray(ar1(0.5, (3, 200), 0), dims=("lat", "time"), name="u")
    area = xr.DataArray([1.0, 2, 4], dims="lat")
    line = field.err.plot.trace(["lat", "time"], weights=area).axes[0].lines[0]
    assert_allclose(line.get_ydata(), field.weighted(area).mean("lat"))
    result = xerr.sbootstrap(field, ["lat", "time"], rng=1)
    page = field.err.plot.diagnostics(["lat", "time"], rng=1)
    assert concise(result.u.item(), result.u_error.item()) in page.get_suptitle()
