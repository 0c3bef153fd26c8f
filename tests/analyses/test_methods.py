"""`method=` with an estimator's own arguments is that estimator."""

from typing import Unpack

import numpy as np
import pytest
import xarray as xr

import xerr
from xerr._engine.public import analysis
from xerr._engine.run import estimate
from xerr._methods.choice import MethodOptions, chosen, with_method

X = xr.DataArray(np.random.default_rng(0).normal(size=(4, 500)), dims=("run", "time"), name="x")


@analysis
@with_method
def average(obj, dim="time", **options: Unpack[MethodOptions]):
    """The mean.

    Parameters
    ----------
    dim : str
        The samples lie along it.

    Returns
    -------
    {estimate}
    """
    method, shared = chosen(options)
    return estimate(obj, dim, "mean", method, shared)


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
    expected = getattr(xerr, name)(X, chain_dim="run", **own)
    xr.testing.assert_identical(average(X, method=name, chain_dim="run", **own), expected)


def test_what_does_not_fit_is_refused():
    with pytest.raises(TypeError, match="method='gamma' does not take n_resamples"):
        average(X, method="gamma", n_resamples=10)
    with pytest.raises(ValueError, match="method must be one of 'sbootstrap'"):
        average(X, method="magic")
    with pytest.raises(ValueError, match="block_length must be"):
        average(X, block_length=0)
