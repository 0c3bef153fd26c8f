"""Time steps that vary, `weights="duration"`, and dates for `discard`."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import ar1

import xerr

X = ar1(0.9, 20_000, 0)


def flags(result):
    return result.err.table()["flags"].item()


def test_an_adaptive_step_is_flagged_and_weighed():
    steps = np.where(X > -0.5, 1, 0.2)
    steps[0] = steps[1]
    x = xr.DataArray(X, {"time": steps.cumsum()}, name="x")
    with pytest.warns(xerr.ReliabilityWarning, match='weights="duration"'):
        assert flags(xerr.gamma(x)) == "uneven steps"
    result = xerr.gamma(x.chunk(time=777), weights="duration")
    assert result.x.values == pytest.approx(np.average(X, weights=steps))
    assert flags(result) == ""


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (pd.date_range("1900", periods=2000, freq="MS"), ""),
        (pd.date_range("1900", periods=2000, freq="MS").delete([70, 900, 901]), "gaps"),
        (pd.bdate_range("2000", periods=2000), "gaps"),
        (np.append(np.arange(1999.0), 1998.3), ""),  # the last step ends the run
        (np.where(ar1(0, 2000, 1) > -1.5, 1, 0.1).cumsum(), "uneven steps"),
        (np.where(np.arange(2000) % 3, 1, 1.4).cumsum(), "uneven steps"),
    ],
)
def test_holes_and_calendar_months_are_no_adaptive_step(time, expected):
    assert flags(xerr.gamma(xr.DataArray(ar1(0, len(time), 0), {"time": time}))) == expected


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("as_coordinate", [False, True])
def test_durations_come_from_the_bounds(calendar, as_coordinate):
    edges = xr.date_range("2000", periods=121, freq="MS", calendar=calendar).to_numpy()
    ds = xr.Dataset({"x": ("time", X[:120])}, {"time": ("time", edges[:-1], {"bounds": "ends"})})
    ds["ends"] = ("time", "two"), np.stack([edges[:-1], edges[1:]], -1)
    result = xerr.gamma(ds.set_coords("ends") if as_coordinate else ds, weights="duration")
    assert result.x == pytest.approx(ds.x.weighted(ds.time.dt.days_in_month).mean().item())


def test_a_variable_called_duration_goes_first():
    ds = xr.Dataset(
        {"x": ("time", X), "duration": ("time", np.exp(X / 9))}, {"time": range(X.size)}
    )
    expected = np.average(X, weights=ds.duration)
    assert xerr.gamma(ds, weights="duration").x == pytest.approx(expected)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_discard_takes_dates_and_durations(calendar):
    time = xr.date_range("2001", periods=120, freq="MS", calendar=calendar)
    x = xr.DataArray(X[:120], {"time": time}, name="x")
    dates = "2003", "2002-12-02", datetime.date(2003, 1, 1), np.datetime64("2003"), x.time[24]
    spans = "2 years", "24 months", np.timedelta64(2, "Y"), "715D", datetime.timedelta(715)
    for discard in *dates, *spans, 24:
        result = xerr.gamma(x, discard=discard)
        assert (result.x_discarded, result.x) == (24, pytest.approx(X[24:120].mean())), discard
    with pytest.raises(ValueError, match="leaves none"):
        xerr.gamma(x, discard="2020")
    with pytest.raises(ValueError, match="holds neither"):
        xerr.gamma(x.drop_vars("time"), discard="2003")
