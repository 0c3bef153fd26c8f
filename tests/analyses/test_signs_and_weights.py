"""Averages whose samples carry signs or weights."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, series

import xerr


def test_a_ratio_is_flagged_where_its_denominator_may_be_zero():
    rng = np.random.default_rng(0)
    sign = np.where(rng.random((200, 1000)) < 0.55, 1.0, -1.0)
    ds = xr.Dataset({"s": series(sign), "sx": series(sign * rng.normal(2, 1, sign.shape))})
    result = xerr.sbootstrap(ds, of_means=lambda a: a.sx / a.s, pointwise="run", rng=1)
    # The mean sign is 3.2 of its errors from zero, give or take one.
    distance, is_flagged = abs(sign.mean(1)) * 1000**0.5, result.value_flags.values != 0
    assert is_flagged[distance < 2].all()
    assert is_flagged[distance > 4.5].mean() < 0.2
    np.testing.assert_allclose(result.value_error[~is_flagged], 1 / distance[~is_flagged], rtol=0.4)
    assert result.value_error.median() == pytest.approx(0.32, rel=0.2)


def test_tau_of_a_weighted_median():
    x, z = ar1(0.8, (2, 5000), 1)
    x, options = series(x), {"statistic": "median", "weights": series(np.exp(0.3 * z))}
    assert xerr.tau(x, **options).x == pytest.approx(xerr.gamma(x, **options).x_tau.item())
