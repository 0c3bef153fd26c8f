"""A summary is that of one run, however it was made, or else it is refused."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import ar1, series

import xerr

SAMPLES = xr.DataArray(
    ar1(0.5, (3, 600), 0) + np.array([[5], [6], [8]]),
    {"T": [1.0, 2.0, 3.0]},
    ("T", "time"),
    name="x",
).to_dataset()
CHANGES = {
    "abs": abs,
    "times two": lambda s: 2 * s,
    "sum of two": lambda s: s + s,
    "clip below": lambda s: s.clip(min=0),
    "clip above": lambda s: s.clip(max=1e15),
    "round": lambda s: s.round(12),
    "float32": lambda s: s.astype("f4").astype(float),
    "mask": lambda s: s.where(s != 0),
    "max": lambda s: s.max("T"),
    "mean": lambda s: s.mean("T"),
    "median": lambda s: s.median("T"),
    "rolling": lambda s: s.rolling(T=2).mean(),
    "interp": lambda s: s.interp(T=[1.5]),
    "two bins swapped": lambda s: s.isel(time_summary=np.r_[:40, 41, 40, 42 : s.x.shape[-1]]),
    "joined to other settings": lambda s: xr.concat(
        [s, xerr.summarize(SAMPLES, skipna=False)], "T"
    ),
}


@pytest.mark.parametrize("keep_attrs", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_summary_is_refused(change, keep_attrs):
    summary = xerr.summarize(SAMPLES)
    with xr.set_options(keep_attrs=keep_attrs):
        changed = CHANGES[change](summary)
    for own in changed, changed.x, changed.chunk():
        with pytest.raises(ValueError, match="has been changed"):
            xerr.gamma(own, "time", "var").compute(scheduler="synchronous")


def test_a_changed_summary_is_not_updated():
    changed = xerr.summarize(SAMPLES.isel(time=slice(400)))
    changed.x.values[0, 50] += 1e-9
    with pytest.raises(ValueError, match="has been changed"):
        xerr.summarize(SAMPLES.chunk(), previous=changed)


@pytest.mark.parametrize(
    "select",
    [
        lambda s: s.isel(T=[2, 0, 0]),
        lambda s: s.transpose(),
        lambda s: s.reindex(T=[0.0, 2.0]),
        lambda s: s.where(s["T"] > 1),
        lambda s: xr.concat([s.isel(T=2), s.isel(T=0)], "T"),
        lambda s: s.expand_dims(copy=2).stack(point=["copy", "T"]),
    ],
)
def test_a_selection_of_a_summary_is_the_summary_of_that_selection(select):
    samples = SAMPLES.copy(deep=True)
    samples.x[2, 7] = np.inf  # its sums hold NaN
    with xr.set_options(keep_attrs=True):
        found = xerr.gamma(select(xerr.summarize(samples)), "time", "var")
    xr.testing.assert_allclose(found, xerr.gamma(select(samples), "time", "var"))


def test_a_label_can_be_added_to_a_summary():
    early = xerr.summarize(SAMPLES.isel(time=slice(400), T=[0, 2])).reindex(T=SAMPLES["T"])
    found = xerr.summarize(SAMPLES.chunk(time=100), previous=early)
    xr.testing.assert_allclose(xerr.gamma(found).compute(), xerr.gamma(SAMPLES))


def chunked(x, size):
    return x.chunk(time=size) if size else x


@pytest.mark.parametrize(
    ("n_alike", "size"), [(1, 1000), (1, None), (700, 100), (700, None), (2001, 500)]
)
def test_another_run_that_ends_alike_is_refused(n_alike, size):
    one, other = (np.random.default_rng(0).random((2, 3000)) < [[0.7], [0.9]]).astype(float)
    one[2001 - n_alike : 2001] = other[2001 - min(n_alike, 2000) : 2001] = 0
    other[0] = 1 - one[0]
    previous = xerr.summarize(chunked(series(one[:2001]), size)).compute()
    with pytest.raises(ValueError, match="have changed"):
        xerr.summarize(chunked(series(other), size), previous=previous)
    found = xerr.summarize(chunked(series(one), size), previous=previous)
    assert xerr.gamma(found).x.values == pytest.approx(one.mean())


@pytest.mark.parametrize("size", [None, 500])
def test_another_run_is_refused_after_a_first_summary_of_nothing(size):
    one, other = (chunked(series(own), size) for own in ar1(0.5, (2, 3000), 1))
    step, summary = xr.DataArray(np.arange(3000), dims="time"), None
    for written in 0, 1200:
        summary = xerr.summarize(one.where(step < written), previous=summary).compute()
    with pytest.raises(ValueError, match="have changed"):
        xerr.summarize(other, previous=summary)


def test_chunks_of_one_step_are_read_only_as_far_as_needed():
    x, reads = series(ar1(0.5, 200, 2)).chunk(time=1), set()

    def read(block, block_id=None):
        reads.add(block_id[0])
        return block

    previous = xerr.summarize(x[:190]).compute()
    xerr.summarize(x.copy(data=x.data.map_blocks(read, meta=np.empty(0))), previous=previous)
    assert 32 < len(reads) <= 2 * 32 + 1


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(["normal", "offset", "float32", "rare", "constant"]),
    missing=st.sampled_from([0, 0.05, 0.6]),
    weighting=st.sampled_from([None, "weights", "log_weights"]),
    max_bins=st.sampled_from(["auto", 16, 100, None]),
    discard=st.sampled_from([None, 13]),
)
def test_random_instalments_give_the_summary_made_at_once(
    seed, kind, missing, weighting, max_bins, discard
):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(200, 1500))
    x, z = ar1(0.7, (2, 2, 2, n), rng)
    x = {"offset": x + 1e6, "float32": x.astype("f4"), "rare": 1.0 * (x > 1.5)}.get(kind, x)
    x = np.where(rng.random(x.shape) < missing, np.nan, 0 * x + 3 if kind == "constant" else x)
    whole = xr.Dataset({"x": series(x)}).transpose(*rng.permutation(["run", "chain", "time"]))
    options = {"max_bins": max_bins, "discard": discard, "chain_dim": "chain"}
    if weighting:
        whole["w"] = series(np.maximum(z + 1, 0) if weighting == "weights" else z)
        options[weighting] = "w"

    # Each chain has been written up to its own point, and the rest is still NaN.
    stops, summary = np.sort(rng.integers(20, n, rng.integers(1, 4))), None
    written = np.sort(rng.integers(0, 2 * n, (stops.size, 2, 2, 1)), 0)
    parts = [
        whole.assign(x=whole.x.where(series(np.arange(n) < done))).isel(time=slice(stop))
        for stop, done in zip(stops, written, strict=True)
    ]
    for part in *parts, whole:
        part = chunked(part, rng.choice([0, rng.integers(n // 6, n)]))
        summary = xerr.summarize(part, previous=summary, **options).compute(scheduler="synchronous")

    at_once = xerr.summarize(whole, **options)
    assert summary.x.attrs == at_once.x.attrs
    for statistic in "mean", "kurtosis":
        found, expected = (xerr.jackknife(own, "time", statistic) for own in (summary, at_once))
        xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
