"""Correlations, against xarray's values and Bartlett's error."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, series

import xerr

A, B = map(series, ar1(0.8, (2, 400, 500), 0))


def test_independent_series_are_seldom_called_correlated():
    result = xerr.corr(A, B, confidence_level=0.95, n_resamples=200, rng=1)
    assert result.corr_error.mean() == pytest.approx(np.sqrt(1.64 / 0.36 / 500), rel=0.07)
    misses = (result.corr_low > 0) | (result.corr_high < 0)
    assert misses.mean() == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / misses.size))


@pytest.mark.parametrize("chunks", [None, {"time": 120}])
@pytest.mark.parametrize(("offset", "dtype"), [(280, "f4"), (1e8, "f8")])
def test_a_large_offset_costs_no_digits(offset, dtype, chunks):
    a, b = ((own[:5] + offset).astype(dtype) for own in (A, B))
    found = xerr.corr(a.chunk(chunks) if chunks else a, b, method="gamma")
    exact = xr.corr(a.astype(float) - offset, b.astype(float) - offset, "time")
    np.testing.assert_allclose(found.corr, exact, atol=1e-12)
    plain = xerr.corr(A[:5], B[:5], method="gamma")
    np.testing.assert_allclose(found.corr_error, plain.corr_error, rtol=1e-3)
