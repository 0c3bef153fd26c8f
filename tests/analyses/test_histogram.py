"""Histograms, against NumPy and against the means of indicators."""

import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, run, series

import xerr

EDGES = np.array([-1.5, -1, 0, 0.25, 1.5])


def frames(n=4000):
    x, y, z = ar1(0.6, (3, n), 0)
    return xr.Dataset({"x": series(x), "y": series(x + y), "z": series(z / 2)})


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_bin_is_the_mean_of_its_indicator(method):
    x, edges = frames().x, np.array([-np.inf, -1, 0.5, np.inf])
    indicators = (x >= xr.DataArray(edges[:-1], dims="x_bin")) & (
        x < xr.DataArray(edges[1:], dims="x_bin")
    )
    expected = run(method, indicators.rename("probability"))
    seed = {"rng": 1, "n_resamples": 200} if "bootstrap" in method else {}
    found = xerr.histogram(x, bins=edges, density=False, method=method, **seed)
    for field in "", "_error", "_tau", "_low", "_n", "_flags":
        np.testing.assert_allclose(
            found[f"probability{field}"], expected[f"probability{field}"], 1e-6
        )


def test_the_values_are_numpys():
    ds = frames()
    ds.x[:2] = EDGES[[0, -1]]
    result = xerr.histogram(ds.x.assign_attrs(units="nm"), bins=EDGES)
    np.testing.assert_allclose(result.density, np.histogram(ds.x, EDGES, density=True)[0])
    np.testing.assert_allclose((result.density * result.x_bin_width).sum(), 1)
    assert result.x_bin.units == "nm"
    both = xerr.histogram(
        ds.assign(z=ds.z + 900), bins={"x": EDGES, "y": EDGES[1:]}, log_weights="z"
    )
    expected = np.histogram2d(ds.x, ds.y, [EDGES, EDGES[1:]], density=True, weights=np.exp(ds.z))
    assert both.density.dims == ("x_bin", "y_bin")
    np.testing.assert_allclose(both.density, expected[0])


@pytest.mark.parametrize("max_bins", [16384, 64])
@pytest.mark.parametrize("of_means", [None, lambda p: -np.log(p)])
def test_any_chunking_with_chains_gaps_and_weights(max_bins, of_means):
    x, z = ar1(0.5, (2, 3, 2, 1500), 1)
    x[0, 1, 900:], z[1, 0, 40:50] = np.nan, np.nan
    ds = xr.Dataset({"x": series(x), "w": series(np.exp(z / 2))})
    options = {"bins": EDGES, "weights": "w", "chain_dim": "chain", "rng": 1, "n_resamples": 100}
    options |= {"max_bins": max_bins, "of_means": of_means, "independent": "run"}
    expected = xerr.histogram(ds, **options)
    lazy = xerr.histogram(ds.chunk(time=(1, 499, 1000), chain=1, run=2), **options)
    assert lazy.chunks
    xr.testing.assert_allclose(lazy.compute(), expected, rtol=1e-6)
    used = np.isfinite(x[0])
    exact = np.histogram(x[0][used], EDGES, density=True, weights=np.exp(z[0] / 2)[used])[0]
    np.testing.assert_allclose(next(iter(expected.values()))[0], (of_means or np.array)(exact))


def test_empty_and_thin_bins_are_flagged():
    x = frames().x
    edges = [-2, 0, 2, np.sort(x)[-4], 9, 10]
    result = xerr.histogram(x, bins=edges, rng=1)
    words = [flags(result.isel(x_bin=i), "density") for i in range(5)]
    assert words[:2] == [set(), set()]
    assert "too_short" in words[3] & words[4]
    assert result.density_error[3] > 0
    energy = xerr.histogram(x, bins=edges, rng=1, of_means=lambda p: -np.log(p))
    np.testing.assert_allclose(
        energy.value_error[:2], (result.density_error / result.density)[:2], 1e-3
    )
    assert "too_short" in flags(energy.isel(x_bin=3), "value")
    assert "nonfinite" in flags(energy.isel(x_bin=4), "value")


def test_one_bin_that_holds_all_is_constant():
    ds = frames().chunk(time=700)
    result = xerr.histogram(ds, bins={"x": [-9, 9]}, log_weights="z", density=False).compute()
    assert result.probability == 1
    assert flags(result.squeeze(), "probability") == {"constant"}


@pytest.mark.parametrize(
    ("bins", "words"),
    [
        (EDGES, "map some of"),
        ({"x": 20}, "edges"),
        ({"x": EDGES[::-1]}, "increasing"),
        ({"q": EDGES}, "'q'"),
    ],
)
def test_wrong_bins_are_refused(bins, words):
    with pytest.raises(ValueError, match=words):
        xerr.histogram(frames(), bins=bins)
