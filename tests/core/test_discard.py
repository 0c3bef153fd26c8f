"""Leaving out the start, against slices and masks made by hand."""

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, run, series

import xerr

TIME = np.arange(3000)


def settling():
    x = ar1(0.5, (2, 3, TIME.size), 0) + 8 * np.exp(-TIME / np.array([[20], [60], [150]]))
    return xr.Dataset({"x": series(x[0]), "y": series(ar1(0.5, x[1].shape, 1) + 5)})


def without_counts(result):
    return result.drop_vars([name for name in result if name.endswith("_discarded")])


@pytest.mark.parametrize("method", [*ESTIMATORS, "compare", "tau", "convergence"])
@pytest.mark.parametrize("discard", [870, 870.0, 0.29])
def test_a_count_or_a_share_is_a_slice(method, discard):
    ds = settling().assign_coords(time=100 + TIME / 2).assign(w=("time", 1 + TIME % 3))
    result = run(method, ds, discard=discard, weights="w")
    xr.testing.assert_equal(
        without_counts(result), run(method, ds.isel(time=slice(870, None)), weights="w")
    )
    assert method in ("tau", "convergence") or (result.x_discarded == 870).all()


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "time", [TIME, 1e6 + 50 * TIME, -TIME, np.datetime64("2001") + TIME * np.timedelta64(1, "D")]
)
def test_auto_cuts_at_equilibration_with_any_time_coordinate(lazy, time):
    ds = settling()
    starts = xerr.equilibration(ds)
    expected = xerr.gamma(ds.where(xr.DataArray(TIME, dims="time") >= starts))
    ds = (ds.chunk(time=700, run=2) if lazy else ds).assign_coords(time=time)
    for discard in "auto", starts, xerr.equilibration(ds):
        result = xerr.gamma(ds, discard=discard)
        assert bool(result.chunks) == lazy
        xr.testing.assert_allclose(without_counts(result.compute()), expected)
        np.testing.assert_array_equal(result.x_discarded, starts.x)
    assert 40 < starts.x[0] < starts.x[2]


def test_series_that_share_a_resampling_take_their_latest_start():
    ds = settling()
    starts = xerr.equilibration(ds)
    each = np.maximum(starts.x, starts.y)
    ratio = {"of_means": lambda a: a.x / a.y}
    apart = xerr.gamma(ds, discard="auto", independent="run", **ratio)
    np.testing.assert_array_equal(apart.value_discarded, each)
    np.testing.assert_array_equal(apart.value_n, TIME.size - each)
    for together in (
        xerr.gamma(ds, discard="auto", **ratio),
        xerr.jackknife(ds, discard="auto", keep_replicates=True).rename(y_n="value_n"),
    ):
        assert (together.value_n == TIME.size - each.max()).all()


def test_each_chain_has_its_own_start():
    x = settling().x
    starts = xerr.equilibration(x).x
    result = xerr.gamma(x.chunk(time=1000), chain_dim="run", discard="auto").compute()
    assert result.x_n == x.size - starts.sum()
    assert result.x_discarded == starts.max()


def test_without_skipna_only_what_is_kept_counts():
    x = settling().y
    x[0, 5], x[1, 2000] = np.nan, np.nan
    result = xerr.gamma(x, discard=xr.DataArray([10, 20, 30], dims="run"), skipna=False)
    np.testing.assert_allclose(result.y, [x[0, 10:].mean(), np.nan, x[2, 30:].mean()])
    assert not flags(result.isel(run=0), "y")


def test_what_is_discarded_is_not_read():
    def spoiled(block, block_id=None):
        assert block_id[-1] > 0
        return block

    x = settling().y.chunk(time=1000)
    x = x.copy(data=x.data.map_blocks(spoiled, meta=np.empty((0, 0))))
    for discard in 1000, xr.DataArray([1000, 1500, 2500], dims="run"):
        np.testing.assert_array_equal(xerr.gamma(x, discard=discard).y_n, 3000 - discard)


@pytest.mark.parametrize(
    "discard",
    [
        -1,
        1.0,
        2.5,
        3000,
        True,
        "first",
        [5],
        series(TIME),
        xr.DataArray([0.1, 0.2, 0.3], dims="run"),
    ],
)
def test_a_wrong_amount_is_refused(discard):
    with pytest.raises(ValueError, match="discard"):
        xerr.gamma(settling(), discard=discard)


def test_a_missing_dim_names_the_likely_one():
    x = xr.DataArray(np.zeros((900, 4, 50)), dims=("site", "chain", "draw"))
    with pytest.raises(ValueError, match="Did you mean dim='draw'"):
        xerr.gamma(x)
    with pytest.raises(ValueError, match="Did you mean dim='site'"):
        xerr.gamma(x.rename(draw="k"))
    with pytest.raises(ValueError, match="Did you mean chain_dim='chain'"):
        xerr.gamma(x, "draw", chain_dim="chains")
