"""Fields of many series, written a few steps to a chunk, which get few bins."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, run, series

import xerr

pytestmark = pytest.mark.threads

DIMS = ("time", "lat", "lon")


def zeros(shape, chunks):
    return xr.DataArray(da.zeros(shape, dtype="f4", chunks=chunks), dims=DIMS, name="x")


@pytest.mark.parametrize(
    ("shape", "max_bins"),
    [
        ((10**5, 16, 32), 16384),
        ((10**5, 32, 32), 8192),
        ((100, 180, 360), 16384),  # its samples are few enough to be its bins
        ((8000, 180, 360), 256),
    ],
)
def test_automatic_bins_depend_on_the_shape_alone(shape, max_bins):
    for chunks in (shape[0] // 10, -1, -1), (-1, 8, -1):
        field = zeros(shape, chunks)
        for own in field, field.T.astype(float):
            assert xerr.gamma(own).attrs["max_bins"] == max_bins


INDEX = series(ar1(0.5, 600, 0))
ANALYSES = {name: lambda x, name=name, **own: run(name, x, **own) for name in ESTIMATORS} | {
    "var": lambda x, **own: run("sbootstrap", x, statistic="var", **own),
    "trend": lambda x, **own: xerr.trend(x, rng=1, **own),
    "corr": lambda x, **own: xerr.corr(x, INDEX, rng=1, **own),
    "quantile": lambda x, **own: xerr.quantile(x, 0.8, rng=1, **own),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_the_recorded_bins_give_a_selection_the_same_result(name):
    corner = xr.DataArray(ar1(0.8, (100, 5, 600), 1).transpose(2, 0, 1), dims=DIMS, name="x")
    rest = zeros((600, 3300, 5), (300, 100, -1))  # never computed
    whole = ANALYSES[name](xr.concat([corner.chunk(time=300), rest], "lat"))
    assert whole.attrs["max_bins"] == 256
    expected = ANALYSES[name](corner[:, 1:3], max_bins=whole.attrs["max_bins"])
    xr.testing.assert_allclose(whole.isel(lat=slice(1, 3)).compute(), expected, rtol=1e-7)


def large_field():
    """One of the 16 tiles of a terabyte, in chunks of 100 steps."""
    return zeros((60_000, 360, 720), (100, 360, 720)).to_dataset()


# The data, the arguments, and the mean to compare with.
VARIANTS = {
    "plain": (lambda ds: ds, {}, lambda ds: ds.mean("time")),
    "masked": (lambda ds: ds.where(ds.x > 0), {}, lambda ds: ds.mean("time")),
    "weights in time": (
        lambda ds: ds.assign(w=("time", np.ones(60_000))),
        {"weights": "w"},
        lambda ds: ds.x.weighted(ds.w).mean("time"),
    ),
    "weights everywhere": (
        lambda ds: ds.assign(w=ds.x + 1),
        {"weights": "w"},
        lambda ds: (ds.x * ds.w).sum("time") / ds.w.sum("time"),
    ),
    "chains": (
        lambda ds: xr.concat([ds, ds + 1], "chain"),
        {"chain_dim": "chain"},
        lambda ds: ds.mean(["time", "chain"]),
    ),
    "pointwise": (
        lambda ds: ds.assign(y=ds.x + 1),
        {"of_means": lambda a: {"x": a.x / a.y}, "pointwise": ["lat", "lon"]},
        lambda ds: ds.mean("time"),
    ),
}


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_graph_is_like_that_of_a_mean_and_keeps_the_tiles(method, variant):
    make, options, mean = VARIANTS[variant]
    ds = make(large_field())
    result = run(method, ds, **options)
    assert len(result.__dask_graph__()) <= 3 * len(mean(ds).__dask_graph__())
    assert {own.chunks for own in result.values()} == {((360,), (720,))}


def test_the_summary_of_a_wide_field_is_small():
    field = large_field()
    summary = xerr.summarize(field)
    assert summary.x.sizes["time_summary"] < 5 * 256 + 32  # five sums to a bin
    assert summary.nbytes < field.nbytes / 20


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize(
    ("n", "cycles"),
    [(30 * 365 + 7, {365.25: 4}), (5 * 8766, {8766: 4, 24: 2})],
    ids=["30 years of days", "5 years of hours"],
)
def test_cycles_leave_the_error_right_with_the_fewest_bins(method, n, cycles):
    rng, count = np.random.default_rng(2), 40
    x = ar1(0.8, (count, n), rng)
    for period, amplitude in cycles.items():
        x += amplitude * np.cos(2 * np.pi * (np.arange(n) / period + rng.random((count, 1))))
    error = run(method, series(x), max_bins=256).x_error
    ratio = error / np.sqrt(9 / n)  # whole periods add nothing to the mean
    assert ratio.mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_cycle_in_one_series_changes_no_digit_of_another(method):
    x = series(ar1(0.5, (2, 1000), 5))
    cycle = 9 * np.sin(np.arange(1000) / 4) * [[0], [1]]
    plain, beside_cycle = (run(method, own, max_bins=256).isel(run=0) for own in (x, x + cycle))
    xr.testing.assert_identical(beside_cycle, plain)


@pytest.mark.parametrize("n", [30, 250, 5000])
def test_few_series_get_the_numbers_that_they_get_among_many(n):
    """The first are fitted by NumPy, and the others by a compiled kernel."""
    x = series(ar1(0.6, (min(500_000 // n, 8000), n), 6))
    among_many = xerr.gamma(x).isel(run=[0, 1])
    xr.testing.assert_allclose(xerr.gamma(x[:2]), among_many, rtol=1e-9)
