"""Correlations, against xarray's values and Bartlett's error."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, flags, series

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


def test_a_map_without_replicates_has_skewed_intervals_that_cover():
    """Few bins, as a wide field has, give Fisher's interval. A symmetric one misses on one side."""
    a, noise = ar1(0.8, (2, 2000, 500), 1)
    a, b = series(a), series(0.95 * a + np.sqrt(1 - 0.95**2) * noise)
    result = xerr.corr(a, b, max_bins=256, confidence_level=0.95, rng=1)
    for misses in result.corr_low > 0.95, result.corr_high < 0.95:
        assert misses.mean() == pytest.approx(0.025, abs=4 * np.sqrt(0.025 * 0.975 / misses.size))


@pytest.mark.parametrize("max_bins", [256, "auto"])
def test_a_perfect_or_undefined_correlation(max_bins):
    a = xr.concat([2 * A[0], -A[0], 0 * A[0], np.nan * A[0]], "run")
    result = xerr.corr(a, A[0], max_bins=max_bins, rng=1)
    for name in "corr", "corr_low", "corr_high":
        np.testing.assert_allclose(result[name], [1, -1, np.nan, np.nan])


def test_a_drift_in_the_index_flags_the_whole_map():
    index = A[0] + np.linspace(0, 20, 500)
    found = xerr.corr(B[:4], index, method="gamma")
    assert all("drift" in flags(found.isel(run=i), "corr") for i in range(4))
    xr.testing.assert_allclose(found.isel(run=2), xerr.corr(B[2], index, method="gamma"))
