"""Gaps, empty, constant and infinite series, in every combination of the shared arguments."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import ESTIMATORS, ar1, run
from xarray.testing import assert_allclose

DIMS = "site", "run", "chain", "time"
STATISTICS = [
    {"statistic": "mean"},
    {"statistic": "binder"},
    {"of_means": lambda a: a.x / a.y},
    {"of_means": lambda a: a.x.sum("run") - a.y.max("run")},
    {"of_means": lambda a: (30 * a.x).round()},
    {"of_means": lambda a: {"steps": a.x.diff("run"), "one": 0 * a.y.sum("run") + 1}},
]


@st.composite
def calls(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = 2, rng.choice([2, 5]), 2, rng.choice([2, 40, 300])

    def variable():
        values = 3 + ar1(rng.choice([0, 0.8]), shape, rng)
        values[rng.random(shape) < rng.choice([0, 0, 0.05, 0.9])] = np.nan
        for _ in range(rng.choice([0, 1, 4])):
            start, stop = np.sort(rng.integers(0, shape[-1] + 1, 2))
            where = rng.choice([slice(start, stop), slice(start, None), slice(None)])
            values[rng.integers(2), rng.integers(2), :, where] = rng.choice(
                [np.nan] * 4 + [2, np.inf]
            )
        return DIMS, values

    method = rng.choice([*ESTIMATORS, "tau", "blocking_curve"])
    options = rng.choice(STATISTICS) | {
        "chain_dim": draw(st.sampled_from([None, "chain"])),
        "independent": draw(st.sampled_from([(), "run", ["run", "site"]])),
        "pointwise": draw(st.sampled_from([(), "site"])),
    }
    if method in ("sbootstrap", "bootstrap", "jackknife"):
        options["keep_replicates"] = True
    return xr.Dataset({"x": variable(), "y": variable()}), method, options


@pytest.mark.slow
@settings(max_examples=120)
@given(calls())
def test_chunks_do_not_matter_and_no_trouble_is_silent(call):
    ds, method, options = call
    result = run(method, ds, **options)
    lazy = run(method, ds.chunk(site=1, run=2, chain=1, time=33), **options).compute()
    if ds.sizes["time"] > 2:
        assert_allclose(lazy, result, rtol=1e-6, atol=1e-8)
    for name in (name for name in result if f"{name}_flags" in result):
        is_sound = (result[f"{name}_error"] > 0) & (result[f"{name}_low"] < result[f"{name}_high"])
        assert (is_sound | (result[f"{name}_flags"] != 0)).all()
