"""Summaries, plain samples and `discard` in the functions beyond the estimators."""

import numpy as np
import pytest
import xarray as xr
from processes import DIAGNOSTICS, ar1, run, series

import xerr

C = series(np.exp(-0.3 * np.arange(4))[:, None] + ar1(0.6, (4, 5000), 0) / 20)
C = C.assign_coords(run=np.arange(4))


def difference(a):
    return a["one"].sum("run") - a["other"].sum("run")


CALLS = {
    "covariance": lambda read, **own: xerr.covariance(read(C), over="run", **own),
    "curvefit": lambda read, **own: xerr.curvefit(
        read(C), "run", lambda t, a, x: a * np.exp(-x * t), correlated=True, rng=1, **own
    ),
    "combine": lambda read, **own: xerr.combine(
        lambda a: {"x": difference(a)["x"]},
        xr.DataTree.from_dict({"one": read(C), "other": read(2 * C[:, :3000])}),
        rng=1,
        **own,
    ),
}


def whole(x):
    return x.to_dataset()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("max_bins", [512, 16384])
def test_a_summary_gives_what_the_samples_give(name, max_bins):
    found = CALLS[name](lambda x: xerr.summarize(x.chunk(time=1100), max_bins=max_bins))
    expected = CALLS[name](whole, **({"max_bins": 512} if max_bins == 512 else {}))
    xr.testing.assert_allclose(found.compute(), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("discard", [200, xr.DataArray([0, 200, 50, 7], dims="run")])
def test_the_series_of_a_run_take_their_latest_start(name, discard):
    found = CALLS[name](whole, discard=discard)
    expected = CALLS[name](lambda x: whole(x[:, 200:]))
    assert (found.x_discarded == 200).all()
    np.testing.assert_allclose(found.x_n, expected.x_n)
    # A masked start leaves other bins than a slice, which moves an error within its noise.
    assert (abs(found.x - expected.x) < 0.5 * expected.x_error).all()


def test_a_fit_leaves_out_the_variable_that_shows_the_slow_mode():
    ds = xr.Dataset({"x": C, "q": series(ar1(0.99, 5000, 1))})
    found = xerr.curvefit(ds, "run", lambda t, a: a, tau_exp="q", method="gamma")
    given = xerr.curvefit(C, "run", lambda t, a: a, tau_exp=xerr.tau(ds.q).q, method="gamma")
    np.testing.assert_allclose(found.a_error, given.a_error, rtol=0.05)


def test_combine_takes_plain_samples():
    a, b = C.values[0], C.values[1, :700]
    found = xerr.combine(lambda m: m["a"] - m["b"], {"a": a, "b": list(b)}, method="gamma")
    np.testing.assert_allclose(found.value, a.mean() - b.mean())
    errors = (xerr.gamma(own).value_error for own in (a, b))
    np.testing.assert_allclose(found.value_error, np.hypot(*errors), rtol=1e-6)


@pytest.mark.parametrize("name", DIAGNOSTICS)
def test_the_table_takes_every_diagnostic(name):
    result = run(name, C.chunk(run=2))
    shown = result.err.table().loc["x", "estimate"]
    assert len(shown) == result.x_error.size if "x_error" in result else len(shown) == 4
    if "x_error" not in result:
        np.testing.assert_allclose(shown.astype(float), result.x, rtol=1e-3)


def test_the_table_takes_the_samples_needed():
    needed = xerr.samples_needed(xerr.gamma(C), error=1e-4)
    shown = needed.err.table()[["estimate", "low", "high"]].astype(float)
    np.testing.assert_array_equal(shown.T, needed[["x", "x_low", "x_high"]].to_dataarray())
