"""The keywords, the dates and the titles of xarray's own plots."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from processes import ar1, series

import xerr

X = series(5 + ar1(0.5, (4, 120), 0))
CF_TIME = xr.date_range("1860", periods=120, freq="MS", calendar="360_day", use_cftime=True)


@pytest.mark.parametrize(
    "draw", [X.err.plot.trace, lambda **k: xerr.gamma(X.expand_dims(a=2)).err.plot.errorbar(**k)]
)
def test_panels_are_arranged_as_in_xarray(draw):
    look = {"col_wrap": 3, "size": 2, "aspect": 1.5, "subplot_kws": {"facecolor": "red"}}
    figure = draw(col="run", yscale="log", ylim=(1, 9), xincrease=False, **look)
    assert_allclose(figure.get_size_inches(), (9, 4))
    for ax in figure.axes:
        assert (ax.get_yscale(), ax.get_ylim(), ax.xaxis_inverted()) == ("log", (1, 9), True)
        assert ax.get_facecolor() == (1, 0, 0, 1)
    figure, axes = plt.subplots(2, 2)
    assert draw(col="run", ax=axes) is figure
    assert axes[1, 0].get_title() == "run = 2"


def test_a_trace_on_cftime_has_the_dates_of_xarray(monkeypatch):
    x = X[0].assign_coords(time=CF_TIME)
    (ax,) = x.err.plot.trace().axes
    (theirs,) = x.plot(ax=plt.subplots()[1])
    assert_array_equal(ax.lines[0].get_xydata(), theirs.get_xydata())
    assert ax.get_xlabel() == "time"

    monkeypatch.setitem(sys.modules, "nc_time_axis", None)
    (ax,) = x.err.plot.trace().axes
    assert_allclose(ax.lines[0].get_xdata(), 1860 + np.arange(120) / 12)
    assert ax.get_xlabel() == "time [year]"


@pytest.mark.parametrize(
    ("time", "label", "last"),
    [
        (pd.timedelta_range(0, periods=120, freq="10min"), "time [hours]", 119 / 6),
        (pd.period_range("1970", periods=120, freq="D"), "time", 119),
        (pd.date_range("1970", periods=120).date, "time", 119),
        (pd.date_range("1970", periods=120, tz="UTC"), "time", 119),
    ],
)
def test_a_trace_takes_other_kinds_of_time(time, label, last):
    (ax,) = X[0].assign_coords(time=time).err.plot.trace().axes
    assert ax.get_xlabel() == label
    assert ax.lines[0].get_xydata()[-1, 0] == pytest.approx(last)


def test_bins_of_by_stand_at_their_middles():
    x = X[0].assign_coords(phase=("time", np.arange(120) % 6))
    result = xerr.gamma(x, by={"phase": xr.groupers.BinGrouper([-1, 1, 5])})
    assert_array_equal(result.err.plot.errorbar().axes[0].lines[0].get_xdata(), [0, 3])


@pytest.mark.parametrize("kind", ["trace", "diagnostics"])
def test_long_scalar_labels_stay_inside_the_figure(kind):
    labels = {f"forecast_reference_time_{i}": CF_TIME[i] for i in range(4)}
    figure = getattr(X[0].assign_coords(labels).err.plot, kind)()
    figure.draw_without_rendering()
    (text,) = (t for t in figure.findobj(plt.Text) if "time_3 = 1860-04-01" in t.get_text())
    assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


def test_land_gets_no_halo():
    (ax,) = xerr.gamma(series(ar1(0, (3, 500), 0) * [[1], [np.nan], [1]])).err.plot.errorbar().axes
    assert ax.get_legend() is None


@pytest.mark.parametrize("by", ["time.season", xr.groupers.TimeResampler("5YS")])
def test_plots_of_samples_take_by(by):
    x = X[0].assign_coords(time=CF_TIME)
    result = xerr.blocking(x, by=by)
    lines = x.err.plot.trace(by=by).axes[0].lines
    assert_allclose([np.nanmean(line.get_ydata()) for line in lines], result.x)
    marks = [line for line in x.err.plot.blocking(by=by).axes[0].lines if line.get_marker() == "D"]
    assert_allclose([mark.get_ydata()[0] for mark in marks[:-1]], result.x_error)
    assert len(x.err.plot.autocorr(by=by).axes[0].get_legend().texts) == result.x.size
    assert len(x.err.plot.distribution(by=by, rng=1).axes) == result.x.size
