"""p-values against Student's test and the intervals, and discoveries against the literal rule."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from processes import ar1, series
from scipy.stats import ttest_1samp

import xerr


@pytest.fixture(scope="module")
def x():
    values = ar1(0.5, (300, 400), 0) + np.linspace(0, 0.4, 300)[:, None]
    values[::3] = np.nan
    return series(values)


@pytest.mark.parametrize("method", [xerr.sbootstrap, xerr.jackknife, xerr.gamma])
@pytest.mark.parametrize(("statistic", "null"), [("mean", 0), ("var", 1)])
@pytest.mark.parametrize("level", [0.6827, 0.95])
def test_p_values_agree_with_the_intervals(x, method, statistic, null, level):
    result = method(x[:90], statistic=statistic, confidence_level=level)
    tested = xerr.significance(result, null, alpha=1 - level, fdr=False)
    assert_array_equal(tested.x_significant, (null < result.x_low) | (null > result.x_high))


def test_independent_runs_get_the_p_value_of_student():
    x = series(ar1(0.5, (20, 5, 200), 0))
    result = xerr.significance(xerr.runs(x, chain_dim="chain"), 0.1)
    assert_allclose(result.x_p_value, ttest_1samp(x.mean("time"), 0.1, axis=1).pvalue, rtol=0.01)


def test_discoveries_follow_benjamini_and_hochberg_and_leave_out_land(x):
    lazy = xerr.significance(xerr.gamma(x.chunk(run=70)), alpha=0.1)
    assert lazy.x_significant.chunks == lazy.x.chunks
    result = lazy.compute()
    p = np.sort(result.x_p_value.dropna("run"))
    largest = p[p <= 0.1 * np.arange(1, 201) / 200].max()
    assert_array_equal(result.x_significant, result.x_p_value <= largest)
    assert 0 < result.x_significant.sum() < (p < 0.1).sum()
    assert_array_equal(result.err.table()["significant"], result.x_significant)


def test_a_null_for_each_point_and_a_tree(x):
    result = xerr.gamma(x[1:3])
    assert (xerr.significance(result, result.x).x_p_value == 1).all()
    tree = xerr.significance(xr.DataTree.from_dict({"a": result}))
    xr.testing.assert_identical(tree["a"].to_dataset(), xerr.significance(result))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"alpha": 5}, "between 0 and 1"), ({"null": xr.DataArray([0, 1], dims="z")}, "along 'z'")],
)
def test_bad_arguments(x, arguments, message):
    with pytest.raises(ValueError, match=message):
        xerr.significance(xerr.gamma(x[1]), **arguments)
    with pytest.raises(ValueError, match="significance takes"):
        xerr.significance(x.to_dataset())
