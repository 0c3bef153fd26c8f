"""`by=` against xarray's own groupby and resample: values, errors, reads and tasks."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from processes import ar1
from xarray.groupers import BinGrouper, SeasonGrouper, SeasonResampler, TimeResampler, UniqueGrouper

import xerr

GROUPS = {
    "season": lambda ds: "time.season",
    "coordinate": lambda ds: "phase",
    "labels with NaN": lambda ds: ds.time.dt.month.where(ds["index"] > -1),
    "list": lambda ds: ["phase", "time.season"],
    "decades, one empty": lambda ds: {"time": TimeResampler("10YS")},
    "bins, one empty": lambda ds: {"index": BinGrouper([-1, 0, 1, 9, 10])},
    "two groupers": lambda ds: {"phase": UniqueGrouper(), "time": TimeResampler("20YS")},
    "some seasons": lambda ds: {"time": SeasonGrouper(["DJF", "JJAS"])},
    "seasons that overlap": lambda ds: {"time": SeasonGrouper(["DJFM", "MAMJ", "JJAS", "SOND"])},
    "each season": lambda ds: {"time": SeasonResampler(["DJF", "MAM", "JJA", "SON"])},
}


@pytest.mark.parametrize("kind", GROUPS)
def test_the_means_are_those_of_groupby(monthly, kind):
    ds = monthly.isel(time=np.r_[:120, 240:480]) if "decades" in kind else monthly
    by = GROUPS[kind]
    with xr.set_options(use_flox=False):
        groups = ds.t.groupby(by(ds))
        mean, count = groups.mean(), groups.count().fillna(0)
    for data in ds, ds.chunk(time=(7, 200, 1, ds.sizes["time"] - 208), lat=(2, 1)):
        result = xerr.gamma(data, by=by(ds)).compute().transpose(*mean.dims)
        xr.testing.assert_allclose(result.t, mean, rtol=1e-12)
        xr.testing.assert_equal(result.t_n, count)
        assert " at 0x" not in result.attrs["by"]


def test_a_resampler_on_another_calendar(monthly):
    ds = monthly.convert_calendar("360_day", align_on="date")
    ds.time.attrs["bounds"] = "time_bnds"
    result = xerr.gamma(ds.chunk(time=77), by=TimeResampler("10YS")).compute()
    xr.testing.assert_allclose(result.t, ds.t.resample(time="10YS").mean(), rtol=1e-12)
    assert "bounds" not in result.time.attrs
    assert "bounds" in ds.time.attrs


def test_a_group_has_the_error_of_its_samples_alone_and_no_gaps(monthly):
    x = monthly.t.isel(lat=1)
    result = xerr.gamma(x, by="time.season")
    assert not result.t_flags.any()
    for season, own in x.groupby("time.season"):
        alone = xerr.gamma(own.drop_vars("time"))
        assert_allclose(result.t_error.sel(season=season), alone.t_error)
    holed = xerr.gamma(monthly.t[:, 0, 0], by="time.season")  # June to September are missing
    assert (holed.t_n < 120).values.tolist() == [False, True, False, True]


def test_winter_minus_summer_loses_the_signal_that_they_share():
    """Each year has one value of the signal, so the difference is that of white noise."""
    count, years = 300, 60
    time = pd.date_range("1960-12", periods=12 * years, freq="MS")
    values = ar1(0, (count, time.size), 0) + 5 * ar1(0.5, (count, years), 1).repeat(12, -1)
    x = xr.DataArray(values, {"time": time}, ("site", "time"))
    result = xerr.sbootstrap(
        x,
        by="time.season",
        of_means=lambda m: m.sel(season="DJF") - m.sel(season="JJA"),
        pointwise="site",
        rng=1,
    )
    # The calibrated error of 180 samples is a few percent large on average; apart, it is 15 times.
    assert result.value_error.mean() == pytest.approx(np.sqrt(2 / (3 * years)), rel=0.15)


def counted(n_chunks, reads):
    def read(block_id):
        reads.append(block_id)
        return np.random.default_rng(block_id).normal(size=(100, 2))

    data = da.map_blocks(read, chunks=((100,) * n_chunks, (2, 2)), meta=np.empty((0, 0)))
    return xr.DataArray(data, {"time": pd.date_range("1900", periods=len(data))}, ("time", "x"))


@pytest.mark.parametrize("by", ["time.month", "time.dayofyear", "time.year", "noise"])
def test_each_chunk_is_read_once_by_tasks_that_are_linear_in_the_chunks(by):
    def result(n_chunks, reads):
        x = counted(n_chunks, reads)
        x = x.assign_coords(noise=("time", np.random.default_rng(0).integers(3, size=len(x))))
        return xerr.gamma(x, by=by)

    reads = []
    result(12, reads).compute(scheduler="synchronous")
    assert sorted(reads) == list(np.ndindex(12, 2))
    small, large = (len(result(n, []).__dask_graph__()) for n in (100, 400))
    assert large < 4.5 * small
    assert large < 10 * 2 * 400


def test_plain_samples_take_plain_labels(monthly):
    x, labels = monthly.t[:, 1, 1].to_series(), monthly.phase.to_series()
    expected = x.groupby(labels).mean()
    assert_allclose(xerr.gamma(x, by=labels).t.sel(phase=expected.index), expected)
    assert_allclose(xerr.gamma(x.values, by=labels.to_numpy()).value, expected)


@pytest.mark.parametrize(
    ("by", "message"),
    [
        (lambda ds: "10YS", "TimeResampler"),
        (lambda ds: "lat", "along 'time' alone"),
        (lambda ds: ds.phase[::-1], "labels and the size of the data"),
    ],
)
def test_labels_that_do_not_fit_are_refused(monthly, by, message):
    with pytest.raises(ValueError, match=message):
        xerr.gamma(monthly, by=by(monthly))


def test_the_objects_of_xarray_are_refused_with_the_argument_to_use(monthly):
    with pytest.raises(TypeError, match=r'by="time\.season"'):
        xerr.sbootstrap(monthly.groupby("time.season"))
    with pytest.raises(TypeError, match=r"by=.*TimeResampler"):
        xerr.trend(monthly.t.resample(time="YS"))
    with pytest.raises(TypeError, match="weights="):
        xerr.corr(monthly.t.weighted(monthly.lon), monthly.t)


@pytest.mark.parametrize("word", ["seed", "random_state"])
def test_other_words_for_rng(monthly, word):
    with pytest.raises(TypeError, match="Use rng=1"):
        monthly.err.sbootstrap(**{word: 1})
    with pytest.raises(TypeError, match="Use rng=1"):
        xerr.ising.simulate(4, 2.0, 10, **{word: 1})


def test_a_grouper_may_fix_the_labels(monthly):
    result = xerr.gamma(monthly, by={"phase": UniqueGrouper(labels=["warm", "neutral"])})
    expected = monthly.t.groupby("phase").mean().reindex(phase=["warm", "neutral"])
    xr.testing.assert_allclose(result.t, expected)
