"""`method=` with an estimator's own arguments is that estimator."""

import numpy as np
import pytest
import xarray as xr

import xerr

X = xr.DataArray(np.random.default_rng(0).normal(size=(4, 500)), dims=("run", "time"), name="x")


def median(obj, **options):
    return xerr.quantile(obj, 0.5, **options).drop_vars("quantile")


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("sbootstrap", {"rng": 1}),
        ("sbootstrap", {"rng": 1, "block_length": 2.5, "interval": "bca", "n_resamples": 50}),
        ("bootstrap", {"rng": 1, "scheme": "iid", "keep_replicates": True}),
        ("bootstrap", {"rng": 1, "scheme": "circular", "block_length": 4}),
        ("jackknife", {}),
        ("jackknife", {"n_blocks": 20, "bias_correction": True}),
        ("blocking", {"criterion": "lee"}),
        ("blocking", {"n_blocks": 20}),
        ("gamma", {"window": "wolff"}),
        ("runs", {}),
    ],
)
def test_it_is_the_estimator(name, own):
    expected = getattr(xerr, name)(X, "time", "median", chain_dim="run", **own)
    xr.testing.assert_equal(median(X, method=name, chain_dim="run", **own), expected)


def test_what_does_not_fit_is_refused():
    with pytest.raises(TypeError, match="method='gamma' does not take n_resamples"):
        median(X, method="gamma", n_resamples=10)
    with pytest.raises(ValueError, match="method must be one of 'sbootstrap'"):
        median(X, method="magic")
    with pytest.raises(ValueError, match="block_length must be"):
        median(X, block_length=0)
