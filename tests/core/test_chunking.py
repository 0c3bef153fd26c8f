"""Laziness, and results that do not depend on how the data are cut."""

from collections import Counter

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import DIAGNOSTICS, ESTIMATORS, ar1, run, series
from xarray.testing import assert_allclose

import xerr
from xerr._chunked import graph, tree

pytestmark = pytest.mark.threads


def forbid_compute():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    return dask.config.set(scheduler=refuse)


def n_tasks(result):
    return len(result.__dask_graph__())


@st.composite
def archives(draw):
    """Samples with some pattern of NaN, and the same in random chunks."""
    shape = draw(st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(1, 700)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = draw(st.sampled_from([0, 50])) + ar1(draw(st.sampled_from([-0.5, 0, 0.9])), shape, rng)
    values[rng.random(shape) < draw(st.sampled_from([0, 0, 0.05, 0.7]))] = np.nan
    for _ in range(draw(st.integers(0, 3))):
        start, stop = np.sort(rng.integers(0, shape[-1] + 1, 2))
        values[
            rng.integers(shape[0]),
            rng.integers(shape[1]),
            start : draw(st.sampled_from([stop, None])),
        ] = np.nan
    x = series(values).transpose(*draw(st.permutations(["run", "chain", "time"])))
    chunks = {
        dim: tuple(
            np.diff(
                [0, *sorted(draw(st.sets(st.integers(0, size), max_size=5)) - {0, size}), size]
            ).tolist()
        )
        for dim, size in x.sizes.items()
    }
    return x, x.chunk(chunks)


@settings(max_examples=120)
@given(
    archives(),
    st.sampled_from(ESTIMATORS),
    st.sampled_from(["mean", "var", "binder"]),
    st.sampled_from([None, "chain"]),
    st.sampled_from([16, 100, None]),
)
def test_estimators_ignore_chunks(archive, method, statistic, chain_dim, max_bins):
    x, chunked = archive
    options = {"statistic": statistic, "chain_dim": chain_dim, "max_bins": max_bins}
    result = run(method, x, **options)
    lazy = run(method, chunked, **options).compute(scheduler="synchronous")
    sound = result.x_n > 8  # with fewer samples, ties and zeros are decided by rounding
    assert_allclose(lazy.where(sound), result.where(sound), rtol=1e-7, atol=1e-9)

    dims = ["time", "chain"] if chain_dim else ["time"]
    n = x.count(dims)
    mean = x.sum(dims) / n.where(n > 0)
    expected = {
        "mean": mean,
        "var": ((x - mean) ** 2).sum(dims) / n.where(n > 0),
        "binder": 1 - (x**4).sum(dims) * n / (3 * (x**2).sum(dims).where(n > 0) ** 2),
    }
    assert_allclose(result.x, expected[statistic].transpose(*result.x.dims), atol=1e-12)
    assert (result.x_n == n).all()
    assert (
        ((result.x_low <= result.x) & (result.x <= result.x_high)) | (result.x_flags != 0)
    ).all()


@settings(max_examples=60)
@given(archives(), st.sampled_from([name for name in DIAGNOSTICS if name != "convergence"]))
def test_diagnostics_ignore_chunks(archive, method):
    x, chunked = archive
    sound = x.count("time") > 8
    lazy = run(method, chunked).compute(scheduler="synchronous")
    assert_allclose(lazy.where(sound), run(method, x).where(sound), rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("method", ESTIMATORS + DIAGNOSTICS)
def test_long_series_in_small_tasks(method, monkeypatch):
    # Budgets this small force the route of a large time-major store: merge, split, merge.
    monkeypatch.setattr(tree, "_NODE_BYTES", 1 << 19)
    monkeypatch.setattr(graph, "_PIECE_BYTES", 1 << 19)
    values = ar1(0.9, (5, 70_001), 1)
    values[1, 9000:12_345] = values[2, 50_000:] = np.nan
    x = series(values).T
    assert_allclose(
        run(method, x.chunk(time=3001)).compute(), run(method, x), rtol=1e-9, atol=1e-11
    )


def test_empty_chunks_and_no_series():
    x = series(ar1(0.5, (2, 300), 2))
    assert_allclose(
        xerr.gamma(x.chunk(time=(0, 100, 0, 200), run=(1, 0, 1))).compute(), xerr.gamma(x)
    )
    assert xerr.gamma(x[:0]).x_error.shape == xerr.gamma(x[:0].chunk()).compute().x.shape == (0,)


@pytest.mark.parametrize("method", [*ESTIMATORS, "compare", "runs"])
@pytest.mark.parametrize(
    "options", [{}, {"statistic": np.median}, {"of_means": lambda a: a.x * a.weight}]
)
def test_a_call_reads_nothing(method, options):
    ds = xr.Dataset({"x": series(ar1(0.5, (2, 2, 200), 3)), "weight": ("run", [1.0, 2.0])})
    with forbid_compute():
        result = run(method, ds.chunk(time=70), chain_dim="chain", **options)
    assert all(v.chunks for v in result.data_vars.values())


@pytest.mark.parametrize("method", DIAGNOSTICS)
def test_a_diagnostic_reads_nothing(method):
    with forbid_compute():
        assert all(
            v.chunks for v in run(method, series(ar1(0.5, (2, 200), 3)).chunk(time=70)).values()
        )


@pytest.mark.parametrize("method", ["sbootstrap", "bootstrap"])
def test_more_resamples_add_no_tasks_and_keep_the_first(method):
    x = series(ar1(0.8, (2, 1000), 4)).chunk(time=300)
    options = {"interval": "percentile", "keep_replicates": True}
    few, many = (run(method, x, n_resamples=count, **options) for count in (16, 1600))
    assert n_tasks(few) == n_tasks(many)
    assert np.array_equal(few.x_replicates, many.x_replicates[:, :16])


@pytest.mark.parametrize("chunks", [(1, 10_000), (64, 100)], ids=["long", "time-major"])
def test_tasks_are_linear_in_the_chunks(chunks):
    per_chunk = []
    for n in (10**6, 4 * 10**6):
        data = da.zeros((64, n), chunks=chunks)
        per_chunk.append(
            n_tasks(run("sbootstrap", xr.DataArray(data, dims=("run", "time")))) / data.npartitions
        )
    assert per_chunk[1] <= per_chunk[0] < 3.5  # the source, its reduction and the merges


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: run("compare", x),
        lambda x: run("compare", x, of_means=lambda a: a**2),
        lambda x: run("sbootstrap", x, keep_replicates=True),
        xerr.convergence,
        xerr.blocking_curve,
    ],
)
def test_each_chunk_is_read_once(analyse):
    values, reads = ar1(0.5, (2, 40_000), 5), Counter()

    def read(block_id=None):
        reads[block_id] += 1
        return values[[block_id[0]], block_id[1] * 10_000 :][:, :10_000]

    data = da.map_blocks(read, chunks=((1, 1), (10_000,) * 4), meta=np.empty((0, 0)), name="read")
    analyse(xr.DataArray(data, dims=("run", "time"))).compute(scheduler="synchronous")
    assert list(reads.values()) == [1] * 8


@pytest.mark.parametrize("method", ["compare", *DIAGNOSTICS])
def test_no_task_holds_a_long_series(method):
    from dask.callbacks import Callback
    from dask.sizeof import sizeof

    n, sizes = 2**20, []
    data = da.random.default_rng(6).standard_normal(n, chunks=2**15)
    with Callback(posttask=lambda key, result, *_: sizes.append(sizeof(result))):
        run(method, xr.DataArray(data, dims="time")).compute(
            scheduler="synchronous", optimize_graph=False
        )
    assert 2**17 < max(sizes) < 8 * n / 10


@pytest.mark.parametrize(
    ("method", "options", "way_out"),
    [
        ("sbootstrap", {"statistic": np.median}, "named statistic"),
        ("gamma", {"max_bins": None}, "max_bins"),
        ("bootstrap", {"scheme": "iid"}, "blocks"),
        ("sbootstrap", {"n_resamples": 10**9}, "fewer"),
        ("jackknife", {"n_blocks": 10**10}, "blocks"),
        ("autocorr", {"max_lag": 10**9}, "fewer"),
    ],
)
def test_limits_are_checked_at_once(method, options, way_out):
    huge = xr.DataArray(da.zeros(10**10, chunks=10**7), dims="time", name="value")
    with forbid_compute():
        assert run(method, huge).value.chunks is not None
        with pytest.raises(ValueError, match=f"in one task.*{way_out}.*xerr.max-task-memory"):
            run(method, huge, **options)


def test_the_limit_can_be_set():
    x = series(ar1(0, (50, 1000), 7))
    with (
        dask.config.set({"xerr.max-task-memory": "1 MB"}),
        pytest.raises(ValueError, match="of_means on 50"),
    ):
        xerr.jackknife(x, of_means=lambda a: a)


def test_every_argument_changes_the_keys():
    x = series(ar1(0.5, (2, 2, 300), 8)).chunk(time=100)
    variants = [
        {}, {"rng": 2}, {"n_resamples": 99}, {"block_length": 5}, {"interval": "basic"},
        {"statistic": "var"}, {"statistic": "std"}, {"statistic": np.median}, {"statistic": np.max},
        {"chain_dim": "chain"}, {"skipna": False}, {"confidence_level": 0.9}, {"max_bins": 64},
        {"keep_replicates": True}, {"keep_replicates": True, "independent": "run"}, {"dim": "run"},
        {"of_means": lambda a: {"x": a}}, {"of_means": lambda a: {"x": 2 * a}},
    ]  # fmt: skip
    names = [
        [run("sbootstrap", x, **options).x.data.name for options in variants] for _ in range(2)
    ]
    assert names[0] == names[1]
    assert len(set(names[0])) == len(variants)
