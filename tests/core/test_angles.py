"""Variables with a periodic range."""

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, run, series
from scipy.stats import circmean

import xerr


def angles(values, low=-180, high=180):
    return series((values - low) % (high - low) + low).assign_attrs(periodic_range=[low, high])


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_mean_on_the_seam(method):
    """For Gaussian angles of σ radians: error² = Σ sinh(σ²ρ(t))/n."""
    x = angles(179 + np.degrees(0.8 * ar1(0.7, (30, 10_000), 0)))
    exact = np.degrees(np.sqrt(np.sinh(0.64 * 0.7 ** abs(np.arange(-99, 100))).sum() / 10_000))
    result = run(method, x)
    np.testing.assert_allclose(result.x, circmean(x, 180, -180, axis=-1))
    assert result.x_error.mean() == pytest.approx(exact, rel=0.02 + 4 * noise(10_000, 3) / 30**0.5)


def test_other_statistics_see_no_seam():
    plain = 24 + ar1(0.5, 5000, 1)
    for statistic in "std", np.median:
        found, expected = (
            xerr.gamma(x, "time", statistic) for x in (angles(plain, 0, 24), series(plain))
        )
        assert (found.x - expected.x + 1) % 24 == pytest.approx(1)
        assert found.x_error == pytest.approx(expected.x_error.item(), rel=1e-6)


def test_chunks_chains_weights_and_gaps():
    values, z = 3 + ar1(0.5, (2, 2, 2000), 2)
    values[0, 1500:] = np.nan
    x, w = angles(values, -np.pi, np.pi), series(np.exp(z))
    options = {"chain_dim": "run", "weights": w}
    result = xerr.gamma(x, **options)
    assert result.x == pytest.approx(np.angle(np.nansum(w * np.exp(1j * values))))
    assert not flags(result)
    xr.testing.assert_allclose(xerr.gamma(x.chunk(time=300, run=1), **options).compute(), result)
    doubled = xerr.gamma(x.chunk(time=300), of_means=lambda a: 2 * a, **options)
    assert doubled.value_error.values == pytest.approx(2 * result.x_error.item(), rel=1e-4)


def test_the_diagnostics_see_no_seam():
    x = angles(180 + 5 * ar1(0.9, 50_000, 3))
    assert xerr.tau(x).x == pytest.approx(9.5, rel=8 * noise(50_000, 9.5))


@pytest.mark.parametrize("ends", [[1, 0], "0 360", [0], [0, np.inf]])
def test_a_wrong_range_is_refused(ends):
    with pytest.raises(ValueError, match="periodic_range of 'x'"):
        xerr.gamma(series(np.arange(9.0)).assign_attrs(periodic_range=ends))
