"""Every statistic with every shared argument, in memory and in chunks.

Each cell is held to a reference that uses NumPy alone, or is refused with a clear message. The
errors are held to the textbook jackknife of that reference, so no argument can be passed over.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import ar1

import xerr

pytestmark = pytest.mark.threads

N, N_BLOCKS, EDGES = 480, 8, np.array([-1, 2, 4, 7])
TIME = pd.date_range("2001", periods=N, freq="MS")
YEARS = np.asarray((TIME - TIME[0]) / pd.Timedelta(days=365.25))


def make_data():
    x, b, z = ar1(0.4, (3, 2, 3, N), 0)
    x = 3 + x + 0.3 * x**2 + 0.5 * b
    x[0, 1, 100:103] = np.nan
    dims, coords = ("site", "chain", "time"), {"time": TIME, "site": [10, 20]}
    ds = xr.Dataset({"x": (dims, x), "b": (dims, b), "w": (dims, np.exp(z / 2))}, coords)
    return ds.assign_attrs(title="Test")


DATA = make_data()


class Flat(NamedTuple):
    """The samples that one estimate rests on."""

    x: np.ndarray
    b: np.ndarray
    t: np.ndarray
    w: np.ndarray
    chain: np.ndarray

    def mean(self, values):
        return np.average(values, weights=self.w)

    def moment(self, k):
        return self.mean((self.x - self.mean(self.x)) ** k)

    def cov(self, a, b):
        return self.mean((a - self.mean(a)) * (b - self.mean(b)))

    def slope(self, predictor):
        design = np.column_stack([predictor, self.chain[:, None] == np.unique(self.chain)])
        return np.linalg.lstsq(design * self.w[:, None] ** 0.5, self.x * self.w**0.5)[0][0]

    def quantile(self, q):
        if (self.w == 1).all():
            return np.quantile(self.x, q)
        return np.quantile(self.x, q, weights=self.w, method="inverted_cdf")


def estimator(statistic):
    return lambda x, b, dim, method, **own: getattr(xerr, method)(x, dim, statistic, **own)


def spread(x, axis):
    return np.mean(abs(x - np.mean(x, axis, keepdims=True)), axis)


# How to call each, the label to select from its result, and its reference.
STATISTICS = {
    "mean": (estimator("mean"), {}, lambda s: s.mean(s.x)),
    "var": (estimator("var"), {}, lambda s: s.moment(2)),
    "std": (estimator("std"), {}, lambda s: s.moment(2) ** 0.5),
    "skew": (estimator("skew"), {}, lambda s: s.moment(3) / s.moment(2) ** 1.5),
    "kurtosis": (estimator("kurtosis"), {}, lambda s: s.moment(4) / s.moment(2) ** 2),
    "binder": (estimator("binder"), {}, lambda s: 1 - s.mean(s.x**4) / 3 / s.mean(s.x**2) ** 2),
    "median": (estimator("median"), {}, lambda s: s.quantile(0.5)),
    "callable": (estimator(spread), {}, lambda s: spread(s.x, 0)),
    "quantile": (
        lambda x, b, dim, **own: xerr.quantile(x, [0.3, 0.6], dim, **own),
        {"quantile": 1},
        lambda s: s.quantile(0.6),
    ),
    "histogram": (
        lambda x, b, dim, **own: xerr.histogram(x, dim, bins=EDGES, **own),
        {"x_bin": 1},
        lambda s: np.histogram(s.x, EDGES, weights=s.w, density=True)[0][1],
    ),
    "cov": (xerr.cov, {}, lambda s: s.cov(s.x, s.b)),
    "corr": (xerr.corr, {}, lambda s: s.cov(s.x, s.b) / (s.moment(2) * s.cov(s.b, s.b)) ** 0.5),
    "regress": (xerr.regress, {"predictor": 0}, lambda s: s.slope(s.b)),
    "trend": (lambda x, b, dim, **own: xerr.trend(x, dim, **own), {}, lambda s: s.slope(s.t)),
}
SMOOTH = [name for name in STATISTICS if name not in ("median", "quantile")]

STARTS = xr.DataArray([40, 0], dims="site", coords={"site": [10, 20]})
STEPS = np.diff(YEARS, prepend=2 * YEARS[0] - YEARS[1])
# The arguments, and what they mean for the first site and, unless they pool it, the second chain.
ARGUMENTS = {
    "none": ({}, {}),
    "weights": ({"weights": DATA.w}, {"w": DATA.w}),
    "log_weights": ({"log_weights": 900 + np.log(DATA.w)}, {"w": DATA.w}),
    "duration": ({"weights": "duration"}, {"w": xr.DataArray(STEPS, dims="time")}),
    "count": ({"discard": 40}, {"kept": np.arange(N) >= 40}),
    "fraction": ({"discard": 0.25}, {"kept": np.arange(N) >= 120}),
    "date": ({"discard": "2005-01-01"}, {"kept": TIME.year >= 2005}),
    "timedelta": ({"discard": pd.Timedelta(days=1461)}, {"kept": TIME.year >= 2005}),
    "starts": ({"discard": STARTS}, {"kept": np.arange(N) >= 40}),
    "chain_dim": ({"chain_dim": "chain"}, {"pooled": "chain"}),
    "dims": ({"dim": ["site", "time"]}, {"pooled": "site"}),
    "by": ({"by": "time.season"}, {"kept": TIME.month.isin([6, 7, 8])}),
    "together": (
        {"by": "time.season", "dim": ["time", "site"], "weights": DATA.w, "discard": 48},
        {"kept": TIME.month.isin([6, 7, 8]) & (TIME.year >= 2005), "pooled": "site", "w": DATA.w},
    ),
    "max_bins": ({"max_bins": 64}, {}),
    "of_means": ({"of_means": lambda a: -3 * a, "pointwise": "chain"}, {"factor": -3}),
    "independent": ({"keep_replicates": True, "independent": "site"}, {}),
}
REFUSED = {
    ("callable", name): "cannot take weights"
    for name in ("weights", "log_weights", "duration", "together")
}
REFUSED |= {("callable", "dims"): "takes one dim"}
REFUSED |= {
    (name, "of_means"): "either statistic or of_means"
    for name in ("var", "std", "skew", "kurtosis", "binder", "callable")
}


def call(statistic, data=DATA, method="jackknife", **arguments):
    function, label, _ = STATISTICS[statistic]
    x = data.x.assign_attrs(long_name="height")
    result = function(x, data.b, **{"dim": "time", "method": method} | arguments)
    (name,) = (key for key in result if f"{key}_error" in result)
    result = result.rename({key: key.replace(name, "m", 1) for key in result.data_vars})
    return result.isel({"site": 0, "chain": 1, "season": 1} | label, missing_dims="ignore")


def reference(statistic, w=1, kept=slice(None), pooled=None, factor=1):
    """The estimate, its jackknife error from blocks in time, and the number of its steps."""
    ds = DATA.assign(w=w + 0 * DATA.b, t=("time", YEARS)).isel(time=kept)
    ds = ds.isel({dim: [i] for dim, i in {"site": 0, "chain": 1}.items() if dim != pooled})
    ds["run"] = ds.b * 0 + (ds.chain if pooled == "chain" else 0)
    columns = [
        own.transpose("chain", "time", "site").values
        for own in xr.broadcast(ds.x, ds.b, ds.t, ds.w, ds.run)
    ]
    is_present = ~np.isnan(columns[0])
    is_step = is_present.any(-1, keepdims=True)
    step, n = is_step.cumsum().reshape(is_step.shape) - 1, is_step.sum()
    block = np.searchsorted(np.arange(1, N_BLOCKS + 1) * n // N_BLOCKS, step, "right")

    def value(is_used):
        return factor * STATISTICS[statistic][2](Flat(*(own[is_used] for own in columns)))

    without = [value(is_present & (block != k)) for k in range(N_BLOCKS)]
    return value(is_present), np.std(without) * np.sqrt(N_BLOCKS - 1), n


@pytest.mark.parametrize("argument", ARGUMENTS)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_cell_agrees_with_numpy_or_is_refused(statistic, argument):
    arguments, meaning = ARGUMENTS[argument]
    run = partial(call, statistic, n_blocks=N_BLOCKS, **arguments)
    chunked = DATA.chunk(time=(7, 200, 273), chain=2, site=1)
    if message := REFUSED.get((statistic, argument)):
        for data in DATA, chunked:
            with pytest.raises(ValueError, match=message):
                run(data=data)
        return

    found, (value, error, n) = run(), reference(statistic, **meaning)
    assert found.m == pytest.approx(value, rel=1e-9)
    assert found.m_n == n
    if statistic in SMOOTH:
        # The two agree to first order. Leaving out a block changes the weight, the moments and the
        # levers that go with the rest by about 1/N_BLOCKS, and a short run's trend by twice that.
        assert found.m_error == pytest.approx(
            error, rel=(4 if statistic == "trend" else 2) / N_BLOCKS
        )
    lazy = run(data=chunked)
    assert lazy.m.chunks is not None
    xr.testing.assert_allclose(lazy.compute(scheduler="synchronous"), found, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_the_arguments_that_leave_the_estimate_alone(statistic):
    run = partial(call, statistic, method="gamma")
    plain = run()
    assert np.isnan(run(skipna=False).m)
    assert np.isnan(run(skipna=False, data=DATA.chunk(time=100), discard=STARTS).m.compute())
    wide = run(confidence_level=0.99)
    assert wide.m_high - wide.m_low > 1.5 * (plain.m_high - plain.m_low)
    slow = run(tau_exp=100)
    assert slow.m_error > plain.m_error
    assert slow.m_flags & 1  # the run is under five such times long
    assert "height" in plain.m.attrs.get("long_name", "height")
    assert "height" not in run(keep_attrs=False).m.attrs.get("long_name", "")


@pytest.mark.parametrize("statistic", STATISTICS)
def test_an_automatic_discard_removes_a_burn_in(statistic):
    data = DATA.assign(x=DATA.x + 50 * (np.arange(N) < 30))
    found = call(statistic, data, "gamma", discard="auto")
    assert 30 <= found.m_discarded < N / 4
    value, _, _ = reference(statistic, kept=np.arange(N) >= found.m_discarded.item())
    assert found.m == pytest.approx(value, rel=1e-9)
