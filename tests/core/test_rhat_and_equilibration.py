"""Rank R-hat against its definition and ArviZ's, and the bias that a cut leaves."""

import warnings

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from processes import ar1, series
from pytest import approx
from scipy.stats import norm, rankdata

import xerr

SAMPLES = {
    "odd": ar1(0.9, (4, 301), 0),
    "narrow": ar1(0.5, (4, 1000), 1) / [[3], [1], [1], [1]],
    "ties": np.rint(ar1(0.8, (3, 200), 2)),
    "tiny": np.exp(100 * ar1(0.5, (2, 100), 7)) * 1e-150,
    "long": np.exp(3 * ar1(0.99, (2, 20_000), 3)),
}


def rank_rhat(x):
    return xerr.rhat(x, chain_dim="run", method="rank").x


def literal(x):
    half = x.shape[1] // 2
    x, found = np.vstack([x[:, :half], x[:, -half:]]), []
    for values in (x, abs(x - np.median(x))):
        z = norm.ppf((rankdata(values).reshape(x.shape) - 3 / 8) / (x.size + 1 / 4))
        found.append(np.sqrt(1 - 1 / half + z.mean(1).var(ddof=1) / z.var(1, ddof=1).mean()))
    return max(found)


@pytest.mark.parametrize("kind", SAMPLES)
def test_rank_rhat_is_the_literal_one(kind):
    x, expected = series(SAMPLES[kind]), approx(literal(SAMPLES[kind]), rel=1e-12)
    assert rank_rhat(x) == expected
    assert rank_rhat(x.chunk(run=1, time=x.time.size // 3)).compute() == expected
    assert rank_rhat(x.pad(time=(3, 8), run=(0, 1))) == expected


def test_rank_rhat_is_that_of_arviz():
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    for x in SAMPLES.values():
        assert rank_rhat(series(x)) == approx(arviz.rhat(x), rel=1e-12)


def test_rank_rhat_of_real_chains(real_data):
    ds = xerr.open_table(sorted(real_data.glob("stan/bern?.csv")))
    found = xerr.rhat(ds, chain_dim="chain", method="rank").compute()
    assert found.theta == approx(1.006789, abs=1e-6)
    assert np.isnan(found.divergent__)


def test_only_ranks_see_another_width():
    x = series(SAMPLES["narrow"])
    assert xerr.rhat(x, chain_dim="run").x < 1.01 < rank_rhat(x)


def test_rank_rhat_keeps_trouble_to_its_own_series():
    x = ar1(0.5, (4, 2, 100), 4)
    x[1], x[2], x[3, 0, 5] = 1, np.nan, np.inf
    found = xerr.rhat(series(x), chain_dim="chain", method="rank").x
    assert found[0] == approx(literal(x[0]))
    assert np.isnan(found[1:]).all()


def test_rank_rhat_is_lazy_and_refuses_what_cannot_fit():
    def zeros(n):
        return xr.DataArray(da.zeros((4, n), chunks=(1, 10**7)), dims=("run", "time"), name="x")

    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        assert rank_rhat(zeros(10**6)).chunks is not None
        with pytest.raises(ValueError, match=r'4,000,000,000 samples.*method="split"'):
            rank_rhat(zeros(10**9))


@pytest.mark.parametrize("function", [xerr.rhat, xerr.equilibration])
def test_an_unknown_method_is_refused(function):
    with pytest.raises(ValueError, match="method must be one of"):
        function(series(np.arange(9.0)), method="best")


@pytest.mark.parametrize(("height", "decay", "wild"), [(2, 200, 0), (-1, 400, 0), (2, 200, 1e6)])
def test_a_slow_approach_leaves_little_bias(height, decay, wild):
    time = np.arange(4000)
    approach = height * np.exp(-time / decay) + wild * (time == 0)
    x = series(ar1(0.82, (200, time.size), 5) + approach)

    def bias(**options):
        """What is left of the approach, in errors of the mean."""
        cuts = xerr.equilibration(x, **options).x.values
        return np.mean([abs(approach[cut:].sum()) / np.sqrt(10.1 * (4000 - cut)) for cut in cuts])

    # A bias of 0.3 errors costs two points of cover.
    assert bias() < 0.3 < bias(method="mser")


@pytest.mark.parametrize("start", [0, 9])
def test_little_more_is_cut_where_there_is_no_tail(start):
    x = series(ar1(0.82, (200, 4000), 6) + start * (np.arange(4000) < 300))
    more = xerr.equilibration(x).x - xerr.equilibration(x, method="mser").x
    assert not start or more.min() == 0  # a settled series is cut less, or not at all
    assert more.mean() < 0.02 * 4000  # 1% of the error
