"""Blocking, the jackknife and independent runs against pyblock and brute force."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, flags, series
from pytest import approx
from scipy import stats

import xerr


@pytest.fixture(scope="module")
def pyblock():
    import warnings

    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("pyblock.blocking")


@pytest.mark.parametrize("n", [2, 1000, 4097, 100_003])
def test_curve_is_pyblocks(pyblock, n):
    x = 7 + ar1(0.9, n, 0)
    levels = pyblock.reblock(x)
    curve = xerr.blocking_curve(series(x).chunk(time=n // 3 + 1)).compute()
    assert curve.x_error.values == approx([float(level.std_err) for level in levels], rel=1e-9)
    assert curve.x_error_error.values == approx(
        [float(level.std_err_err) for level in levels], rel=1e-9
    )
    assert list(curve.block_length) == [2**level.block for level in levels]
    assert curve.x == approx(x.mean())


@pytest.mark.parametrize(("phi", "n"), [(0, 999), (0.5, 5000), (0.9, 4097), (0.95, 100_003)])
def test_lee_stops_where_pyblock_does(pyblock, phi, n):
    x = ar1(phi, n, 1)
    levels = pyblock.reblock(x)
    (best,) = pyblock.find_optimal_block(n, levels)
    result = xerr.blocking(series(x), criterion="lee")
    assert (result.x_block_length, result.x_error) == (
        2**best,
        approx(levels[best].std_err, rel=1e-9),
    )


def test_a_rule_that_never_stops_is_flagged(pyblock):
    x = np.arange(200.0)
    assert np.isnan(pyblock.find_optimal_block(x.size, pyblock.reblock(x))[0])
    assert "too_short" in flags(xerr.blocking(series(x), criterion="lee"))


@pytest.mark.parametrize("phi", [0, 0.7, 0.97])
def test_jonsson_and_plateau(phi):
    x = ar1(phi, 2**13, 2)
    levels = [x.reshape(-1, 2**k).mean(1) - x.mean() for k in range(13)]
    errors = [stats.sem(y) for y in levels]
    terms = [y.size * ((y.size - 1) / y.size**2 + y[1:] @ y[:-1] / (y @ y)) ** 2 for y in levels]
    expected = {
        "jonsson": next(j for j in range(13) if sum(terms[j:]) < stats.chi2.ppf(0.99, 13 - j)),
        "plateau": min(range(1, 12), key=lambda k: abs(errors[k + 1] - errors[k - 1])),
    }
    for criterion, level in expected.items():
        result = xerr.blocking(series(x), criterion=criterion)
        assert (result.x_block_length, result.x_error) == (2**level, approx(errors[level]))


@pytest.mark.parametrize(("n", "n_blocks"), [(700, 7), (70_007, 7), (20_000, 20_000)])
def test_plain_batching(n, n_blocks):
    x = ar1(0.5, n, 3)
    means = x.reshape(n_blocks, -1).mean(1)
    for method in (xerr.blocking, xerr.jackknife):
        result = method(series(x), n_blocks=n_blocks, confidence_level=0.9)
        assert (result.x_error, result.x_block_length) == (approx(stats.sem(means)), n / n_blocks)
        ends = stats.t.interval(0.9, n_blocks - 1, x.mean(), stats.sem(means))
        assert [result.x_low, result.x_high] == approx(list(ends))


@pytest.mark.parametrize("statistic", ["std", np.std])
def test_batching_a_nonlinear_statistic(statistic):
    x = ar1(0.5, 1200, 4)
    result = xerr.blocking(series(x), "time", statistic, n_blocks=12)
    # A callable's batches are only moved as a whole, which leaves their scatter.
    assert result.x_error == approx(stats.sem(x.reshape(12, -1).std(1)))
    assert result.x == approx(x.std())


def brute_force(function, columns, n_blocks):
    blocks = np.arange(columns[0].size).reshape(n_blocks, -1)
    values = np.array([function(*(np.delete(c, block) for c in columns)) for block in blocks])
    bias = (n_blocks - 1) * (values.mean() - function(*columns))
    return values, np.sqrt(n_blocks - 1) * values.std(), bias


@pytest.mark.parametrize(("n", "n_blocks"), [(60, 60), (1000, 10), (50_010, 30)])
def test_jackknife_of_a_correlation_coefficient(n, n_blocks):
    a = 3 + ar1(0.8, n, 5)
    b = a**2 + 5 * ar1(0.5, n, 6)
    values, error, bias = brute_force(lambda a, b: np.corrcoef(a, b)[0, 1], (a, b), n_blocks)
    columns = {"a": a, "b": b, "ab": a * b, "aa": a * a, "bb": b * b}
    ds = xr.Dataset({name: ("time", column) for name, column in columns.items()}).chunk(time=n // 7)

    def rho(m):
        return (m.ab - m.a * m.b) / np.sqrt((m.aa - m.a**2) * (m.bb - m.b**2))

    result = xerr.jackknife(ds, of_means=rho, n_blocks=n_blocks, keep_replicates=True).compute()
    assert [result.value_error, result.value_bias] == approx([error, bias], rel=1e-6)
    spread = result.value_replicates - result.value_replicates.mean()
    assert spread.values == approx((values - values.mean()) * np.sqrt(n_blocks - 1), abs=1e-9)
    corrected = xerr.jackknife(ds, of_means=rho, n_blocks=n_blocks, bias_correction=True).compute()
    assert corrected.value == approx(np.corrcoef(a, b)[0, 1] - bias)
    assert corrected.value_low == approx(result.value_low.item() - bias)


def test_jackknife_of_a_callable():
    x = ar1(0.8, 1000, 7)
    _, error, bias = brute_force(stats.skew, (x,), 20)
    result = xerr.jackknife(series(x), "time", stats.skew, n_blocks=20)
    assert [result.x_error, result.x_bias] == approx([error, bias])


def test_delete_one_removes_the_bias_of_a_variance():
    x = ar1(0, 50, 8)
    assert xerr.jackknife(series(x), "time", "var", n_blocks=50, bias_correction=True).x == approx(
        x.var(ddof=1)
    )


def test_automatic_blocks_give_the_bias_of_those_blocks():
    x = ar1(0.8, 4096, 9)
    result = xerr.jackknife(series(x), "time", "var", keep_replicates=True)
    *_, bias = brute_force(np.var, (x,), round(4096 / result.x_block_length.item()))
    assert result.x_bias == approx(bias)
    assert result.x_error == approx(xerr.jackknife(series((x - x.mean()) ** 2)).x_error.item())
    assert result.x_replicates.std() == approx(result.x_error.item())


@pytest.mark.parametrize("method", [xerr.blocking, xerr.jackknife])
def test_blocks_divide_a_padded_series_and_drop_no_tail(method):
    x = series(ar1(0.5, 1003, 10))
    result = method(x.pad(time=(0, 5000)), n_blocks=10)
    assert result.x == approx(x.values.mean())
    assert result.x_error == approx(method(x, n_blocks=10).x_error.item())


@pytest.mark.parametrize(
    ("statistic", "function"), [("mean", np.mean), ("var", np.var), (np.median,) * 2]
)
def test_runs(statistic, function):
    x = ar1(0.8, (5, 400), 11)
    result = xerr.runs(series(x), "time", statistic, chain_dim="run", confidence_level=0.95)
    ends = stats.t.interval(0.95, 4, function(x), stats.sem(function(x, axis=1)))
    assert [result.x_low, result.x_high] == approx(list(ends))


@pytest.mark.parametrize("statistic", ["mean", np.mean])
def test_runs_of_unequal_length_are_weighted(statistic):
    x, lengths = ar1(0.5, (4, 900), 12), np.array([900, 100, 0, 350])
    x[np.arange(900) >= lengths[:, None]] = np.nan
    means, weights = np.nanmean(x[lengths > 0], axis=1), lengths[lengths > 0]
    error = np.sqrt(np.average((means - np.nanmean(x)) ** 2, weights=weights) / 2)
    result = xerr.runs(series(x), "time", statistic, chain_dim="run", confidence_level=0.9)
    assert [result.x_low, result.x_high] == approx(
        list(stats.t.interval(0.9, 2, np.nanmean(x), error))
    )
