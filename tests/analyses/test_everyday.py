"""Plain arrays and tables as input, one number as output, and the samples that are needed."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import DIAGNOSTICS, ESTIMATORS, ar1, run, series, tau_of

import xerr

X = ar1(0.8, (3, 2000), 0)


@pytest.mark.parametrize("method", [*ESTIMATORS, *DIAGNOSTICS, "trend", "summarize"])
def test_every_function_takes_plain_samples(method):
    seed = {"rng": 1} if "bootstrap" in method or method == "trend" else {}
    function, labelled = getattr(xerr, method), xr.DataArray(X, dims=("dim_0", "time"))
    xr.testing.assert_identical(function(list(X[0]), **seed), function(labelled[0], **seed))
    xr.testing.assert_identical(function(X, -1, **seed), function(labelled, **seed))
    found = function(pd.DataFrame({"a": X[0], "b": X[1]}), **seed)
    xr.testing.assert_equal(
        found, function(xr.Dataset({"a": labelled[0], "b": labelled[1]}), **seed)
    )


def test_axes_and_weights_are_plain_too():
    expected = xerr.gamma(series(X, "value"), chain_dim="run", weights=series(np.exp(X[0])))
    for samples in X.T, da.from_array(X.T, 500):
        found = xerr.gamma(samples, dim=0, chain_dim=1, weights=np.exp(X[0]))
        xr.testing.assert_allclose(found.compute(), expected)
    assert xerr.quantile(X, 0.3, 1).value.values.tolist() == np.quantile(X, 0.3, axis=1).tolist()
    assert xerr.covariance(X, dim=1, over=0).value.shape == (3, 3)


def test_what_pandas_brings():
    frame = pd.DataFrame({"x": pd.array([*X[0, 1:], None], "Float64"), "tag": "a", "w": 2.0})
    assert xerr.gamma(frame, weights="w").x == pytest.approx(X[0, 1:].mean())
    by_year = pd.Series(np.arange(50) + X[0, :50], index=1900 + 2 * np.arange(50), name="y")
    assert xerr.trend(by_year).y == pytest.approx(0.5, abs=0.05)
    with pytest.raises(ValueError, match="must increase"):
        xerr.mean(by_year.sample(frac=1, random_state=0))
    with pytest.raises(ValueError, match="index of the samples"):
        xerr.mean(by_year, weights=pd.Series(np.ones(50)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: xerr.gamma(X), "which axis"),
        (lambda: xerr.gamma(X, 2), "which axis"),
        (lambda: xerr.gamma("run.csv"), "not str"),
        (lambda: xerr.mean(X, 1), "one series"),
        (lambda: xerr.mean([]), "no samples"),
        (lambda: xerr.mean(["a", "b"]), "real numbers"),
        (lambda: xerr.samples_needed(xerr.gamma(X[0])), "either"),
        (lambda: xerr.samples_needed(xerr.gamma(X[0]), error=-1), "above zero"),
        (lambda: xerr.samples_needed(series(X), error=1), "an estimator's result"),
    ],
)
def test_wrong_input_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_mean_is_the_estimators_result():
    result = xerr.sbootstrap(series(X[0]), rng=1)
    for samples in X[0], pd.Series(X[0]), xr.DataArray(X[0], dims="step").chunk(step=300):
        found = xerr.mean(samples, rng=1)
        numbers = found.value, found.error, found.low, found.high, found.tau, found.n_eff
        expected = [result[f"x{key}"] for key in ("", "_error", "_low", "_high", "_tau", "_n_eff")]
        np.testing.assert_allclose(numbers, expected)
    assert str(found) == repr(found) == result.err.table().estimate.item()
    assert f"{found:>14}" == str(found).rjust(14)
    assert found.flags == ()
    pooled = xerr.mean(series(X), chain_dim="run", statistic="var", method="gamma")
    assert float(pooled) == pytest.approx(X.var())


def test_mean_warns_and_shows_its_flags():
    with pytest.warns(xerr.ReliabilityWarning):
        found = xerr.mean(ar1(0.99, 300, 1))
    assert "too_short" in found.flags
    assert "too_short" in repr(found)


@pytest.mark.parametrize("method", ["sbootstrap", "gamma", "blocking"])
@pytest.mark.parametrize("ratio", [50, 500])
def test_the_samples_needed_lie_in_their_interval(method, ratio):
    count, tau = 400, tau_of(0.8)
    result = run(method, series(1 + ar1(0.8, (count, int(ratio * tau)), 2)))
    for options in {"error": 0.01}, {"relative": 0.01}:
        needed = xerr.samples_needed(result, **options)
        holds = (needed.x_low <= 2 * tau / 0.01**2) & (2 * tau / 0.01**2 <= needed.x_high)
        assert holds.mean() == pytest.approx(0.683, abs=0.05 + 3 * np.sqrt(0.22 / count))


def test_the_samples_needed_of_trees_chunks_and_estimates():
    x = series(X)
    tree = xr.DataTree.from_dict({"a": x.to_dataset().chunk(run=1)}).err.gamma()
    needed = xerr.samples_needed(tree, error=xr.DataArray([0.01, 0.001], dims="goal"))["a"]
    assert needed.x.chunks
    np.testing.assert_allclose(needed.x[:, 0], 2000 * (xerr.gamma(x).x_error / 0.01) ** 2, atol=1)
    assert xerr.samples_needed(xerr.mean(X[0]), error=0.01).value == needed.x[0, 0]
