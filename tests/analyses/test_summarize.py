"""Summaries answer as their samples do, and grow with them."""

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, run, series

import xerr

N = 6000


def archive(n=N):
    x, y, z = ar1(0.8, (3, 3, 2, n), 0)
    x[1, 0, n // 2 :], y[0, 1, 100:130] = np.nan, np.nan
    ds = xr.Dataset(
        {"x": series(x + 1e3), "y": series(y + 5).astype("f4"), "z": series(z[0, 0] / 2)}
    )
    return ds.assign_coords(run=["a", "b", "c"], time=10 * np.arange(n)).assign(
        L=("run", [4, 8, 16])
    )


def assert_same(found, expected):
    xr.testing.assert_allclose(found.compute(), expected, rtol=1e-9, atol=1e-10)


def counting(ds, reads):
    def read(block, name, block_id=None):
        reads.add((name, *block_id))
        return block

    along = {k: v for k, v in ds.data_vars.items() if "time" in v.dims}
    return ds.assign(
        {k: v.copy(data=v.data.map_blocks(read, k, meta=v.data._meta)) for k, v in along.items()}
    )


@pytest.mark.parametrize("method", [*ESTIMATORS, "compare", "tau"])
@pytest.mark.parametrize("statistic", ["mean", "var", "binder"])
def test_a_summary_gives_what_the_samples_give(method, statistic):
    ds, options = archive()[["y", "L"]], {"chain_dim": "chain", "max_bins": 512}
    summary = xerr.summarize(ds, **options)
    if method == "tau" and statistic != "mean":
        with pytest.raises(ValueError, match="single samples"):
            run(method, summary, "time", statistic)
    else:
        assert_same(
            run(method, summary, "time", statistic), run(method, ds, "time", statistic, **options)
        )


@pytest.mark.parametrize("form", ["zarr", "netcdf4", "scipy"])
def test_it_is_stored_selected_and_asked_again(form, tmp_path):
    ds, options = archive(), {"log_weights": "z", "discard": 50, "max_bins": 1024}
    summary, path = xerr.summarize(ds.chunk(time=1700, run=2), **options), tmp_path / "summary"
    if form == "zarr":
        summary.assign_coords(run=summary.run.astype(object)).to_zarr(path, consolidated=False)
        summary = xr.open_zarr(path, consolidated=False)
    else:
        summary.to_netcdf(path, engine=form)
        summary = xr.load_dataset(path, engine=form)
    assert summary.attrs["xerr_summary_format"] == 2
    ask = {
        "of_means": lambda a: a.x / a.y * a.L,
        "chain_dim": "chain",
        "tau_exp": 30,
        "max_bins": 256,
    }
    found = summary.sel(run=["c", "b"]).err.jackknife(**ask)
    assert_same(found, ds.sel(run=["c", "b"]).err.jackknife(**options | ask))
    assert_same(
        summary.y.isel(chain=0).err.gamma(), ds[["y", "z"]].isel(chain=0).err.gamma(**options)
    )


@pytest.mark.parametrize("seed", range(6))
def test_an_update_is_the_whole_and_reads_only_the_end_of_the_old_part(seed):
    rng, ds = np.random.default_rng(seed), archive().fillna(1.0)
    options = {"max_bins": [100, 16384][seed % 2], "log_weights": "z" if seed % 3 else None}
    chunk, summary, done = int(rng.integers(300, 1500)), None, 0
    for stop in [*np.sort(rng.integers(2, N, 2)), N, N]:
        reads = set()
        data = counting(ds.isel(time=slice(stop)).chunk(time=chunk, run=1), reads)
        summary = xerr.summarize(data, previous=summary, **options).compute()
        # The last chunk, or the last two if it is too short to tell runs apart.
        assert min(key[-1] for key in reads) == max(done - 33, 0) // chunk
        done = stop
    for statistic in "mean", "kurtosis":
        assert_same(
            run("sbootstrap", summary, "time", statistic),
            run("sbootstrap", ds, "time", statistic, **options),
        )


def test_updates_may_change_the_chunks():
    ds, summary = archive(), None
    for stop, chunk in (1500, None), (1600, 1000), (1610, 7), (1620, None), (1700, 5000), (N, 999):
        data = ds.isel(time=slice(stop))
        summary = xerr.summarize(data.chunk(time=chunk) if chunk else data, previous=summary)
    assert_same(xerr.gamma(summary), xerr.gamma(ds))


@pytest.mark.parametrize("lazy", [False, True])
def test_an_unwritten_tail_is_read_again(lazy):
    ds, reads = archive()[["x"]], set()
    done = xr.DataArray([0, 2500, N], dims="run")
    early = ds.where(xr.DataArray(np.arange(N), dims="time") < done)
    if lazy:
        early, later = early.chunk(time=1000, run=1), counting(ds.chunk(time=1000, run=1), reads)
    summary = xerr.summarize(later if lazy else ds, previous=xerr.summarize(early)).compute()
    assert_same(xerr.gamma(summary), xerr.gamma(ds))
    first = [min(key[-1] for key in reads if key[1] == i) for i in range(3 * lazy)]
    assert first == [0, 2, 5] * lazy


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda ds: ds.isel(time=slice(3000)), "shorter"),
        (lambda ds: ds.isel(time=slice(500, None)), "first time"),
        (lambda ds: ds.assign_coords(run=["a", "c", "b"]), "other labels"),
        (lambda ds: ds.isel(chain=[0]), "other labels"),
        (lambda ds: ds.drop_vars("y"), "variables"),
        (lambda ds: ds.assign(y=ds.y.where(ds.time != 38_000, 0)), "changed"),
        (lambda ds: ds.assign(z=ds.z.where(ds.time != 39_990)), "changed"),
    ],
)
def test_a_previous_that_does_not_fit_is_refused(lazy, change, words):
    ds = archive().chunk(time=1000) if lazy else archive()
    previous = xerr.summarize(ds.isel(time=slice(4000)))
    with pytest.raises(ValueError, match=words):
        xerr.summarize(change(ds), previous=previous)


@pytest.mark.parametrize("options", [{"max_bins": 64}, {"log_weights": "z"}, {"discard": 9}])
def test_other_settings_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        xerr.summarize(archive(), previous=xerr.summarize(archive()), **options)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda s: s.err.gamma("time", np.median), "needs the samples"),
        (lambda s: s.err.gamma("time", "median"), "needs the samples"),
        (lambda s: xerr.trend(s), "needs the samples"),
        (lambda s: xerr.histogram(s.x, bins=[0, 1]), "needs the samples"),
        (lambda s: s.err.autocorr(), "single samples"),
        (lambda s: s.err.jackknife(n_blocks=7), "would split"),
        (lambda s: s.err.gamma(max_bins=None), "would split"),
        (lambda s: s.err.gamma(discard=10), "give it to summarize"),
        (lambda s: s.err.gamma(weights="z"), "give it to summarize"),
        (lambda s: s.err.gamma("run"), "along 'time'"),
        (lambda s: s.isel(time_summary=slice(99)).err.gamma(), "cannot be selected"),
        (lambda s: s.x.copy(data=2 * s.x.data).err.gamma(), "has been changed"),
        (lambda s: s.x.assign_attrs(xerr_summary_format=3).err.gamma(), "Upgrade"),
    ],
)
def test_what_it_cannot_answer_is_refused(ask, words):
    with pytest.raises(ValueError, match=words):
        ask(xerr.summarize(archive(), max_bins=100))
