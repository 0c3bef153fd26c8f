"""The covariance matrix of estimates."""

import dask
import numpy as np
import pytest
import xarray as xr
from processes import ar1, flags, noise, tau_of
from pytest import approx

import xerr

N, MIX = 20_000, np.array([[1, 0, 0], [0.99, 0.1, 0], [-1, 0.5, 2]])
SLOW_AND_FAST = np.array([ar1(phi, N, seed) for seed, phi in enumerate([0.9, 0, 0.5])])
X = xr.DataArray(5 + MIX @ SLOW_AND_FAST, {"r": [1, 2, 4]}, ("r", "time"), "x", {"units": "m"})
TRUTH = MIX * 2 * tau_of(np.array([0.9, 0, 0.5])) @ MIX.T / N


def test_every_combination_has_its_error():
    result = xerr.covariance(X, over="r")
    matrix = result.x.values
    assert result.x.dims == ("r", "r_2")
    assert result.r_2.values.tolist() == [1, 2, 4]
    assert result.x.units == "m2"
    assert (matrix == matrix.T).all()
    for w in *np.eye(3), *np.linalg.inv(MIX), np.ones(3):  # some are 100 times smaller than others
        assert (w @ matrix @ w) ** 0.5 == approx((w @ TRUTH @ w) ** 0.5, rel=2 * noise(N, 9.5))
    assert (abs(matrix - TRUTH) < 3 * result.x_error).all()
    assert ((result.x_low < result.x) & (result.x < result.x_high)).all()


def test_one_estimate_has_its_squared_error():
    found = xerr.covariance(X[:1], over="r")
    assert found.x.item() == approx(xerr.gamma(X[0]).x_error.item() ** 2)


def test_weights_and_a_slow_mode():
    w = xr.DataArray(np.exp(ar1(0, N, 9)), dims="time")
    for options in {"weights": w}, {"tau_exp": 900}:
        found, each = xerr.covariance(X[2:], over="r", **options), xerr.gamma(X[2], **options)
        assert found.x.item() == approx(each.x_error.item() ** 2)
        assert found.x_n_eff.item() == approx(each.x_n_eff.item())


def test_variables_and_outputs():
    matrix = xerr.covariance(X, over="r").x.values
    ds = xr.Dataset({name: X[i].drop_vars("r") for i, name in enumerate("abc")})
    found = ds.err.covariance(over="variable")
    assert found.variable_2.values.tolist() == ["a", "b", "c"]
    assert found.covariance.values == approx(matrix)
    assert xerr.covariance(X, over="r", of_means=lambda a: 3 * a).value.values == approx(9 * matrix)
    found = xerr.covariance(ds, over="variable", of_means=lambda m: {"u": m.a, "v": 2 - m.a})
    assert found.covariance.values / found.covariance.values[0, 0] == approx(2 * np.eye(2) - 1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"of_means": lambda a: a + 0},
        {"of_means": lambda a: a + 0, "pointwise": "y"},
        {"of_means": lambda a: a.isel(y=[2, 1, 0]).isel(y=[2, 1, 0]) + 0 * a.sum("z")},
    ],
)
def test_other_labels_and_chunks(options):
    x = xr.DataArray(ar1(0.5, (2, 4, 3, 2, 300), 1), dims=("z", "r", "y", "chain", "time"))
    found = xerr.covariance(x, over="r", chain_dim="chain", **options)
    one = xerr.covariance(x.isel(z=1, y=2), over="r", chain_dim="chain")
    xr.testing.assert_allclose(found.isel(z=1, y=2), one, rtol=1e-6)
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("it computed")):
        lazy = xerr.covariance(x.chunk(r=3, y=2, time=77), over="r", chain_dim="chain", **options)
    xr.testing.assert_allclose(lazy.compute(), found, rtol=1e-6)


def test_outputs_that_mix_the_other_labels():
    x = xr.DataArray(ar1(0.5, (3, 4, 500), 2), dims=("y", "r", "time"))
    found = xerr.covariance(x, over="r", of_means=lambda a: a.cumsum("y"))
    assert found.value.values == approx(xerr.covariance(x.cumsum("y"), over="r").value.values)


def test_independent_runs_are_uncorrelated():
    found = xerr.covariance(X, over="r", independent="r").x.values
    assert found == approx(np.diag(xerr.gamma(X).x_error ** 2), rel=1e-6, abs=1e-15)


def test_trouble_stays_in_its_row_and_column():
    x = xr.concat([X[0], X[2].where(X.time % 40 > 0), 0 * X[1], np.nan * X[1]], "r")
    found = xerr.covariance(x, over="r")
    assert found.x[:2, :2].values == approx(TRUTH[::2, ::2], rel=4 * noise(N, 9.5))
    assert (found.x[2, :3] == 0).all()
    assert found.x[3].isnull().all()
    assert [flags(found.isel(r=0, r_2=i)) for i in range(3)] == [set(), {"gaps"}, {"constant"}]


def test_more_estimates_than_samples():
    x = xr.DataArray(ar1(0, (40, 20), 3), dims=("r", "time"))
    values = np.linalg.eigvalsh(xerr.covariance(x, over="r").value)
    assert values[0] > -1e-12 * values[-1]
    assert (values > 1e-9 * values[-1]).sum() == 19


def test_a_tree_and_bad_input():
    tree = xr.DataTree.from_dict({"a": X.to_dataset()})
    assert tree.err.covariance(over="r")["a"].x.shape == (3, 3)
    with pytest.raises(ValueError, match="Choose from 'r', 'variable'"):
        xerr.covariance(X, over="time")
    with pytest.raises(ValueError, match="Leave it out of pointwise"):
        xerr.covariance(X, over="r", pointwise="r")
    with pytest.raises(ValueError, match="needs the name 'r_2'"):
        xerr.covariance(X.expand_dims("r_2"), over="r")
