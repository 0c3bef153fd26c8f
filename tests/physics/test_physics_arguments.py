"""The shared arguments mean here what they mean to the estimators."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import xerr
from xerr import physics


def at_own_temperature(ds, **options):
    return physics.reweight(ds, 2.2, "gamma", max_bins=256, **options).squeeze("temperature")


def measured(ds, **options):
    return physics.observables(ds, "gamma", max_bins=256, **options)


both = pytest.mark.parametrize("analyse", [measured, at_own_temperature])


@pytest.fixture
def run(runs):
    return runs[["e", "m"]].sel(temperature=2.2).isel(time=slice(4096))


@both
@pytest.mark.parametrize(
    "options",
    [
        {"discard": 1000},
        {"discard": xr.DataArray(1000)},
        {"tau_exp": 150},
        {"tau_exp": "slow"},
        {"weights": "w"},
        {"by": "half"},
        {"confidence_level": 0.95},
    ],
    ids=str,
)
def test_the_energy_is_that_of_an_estimator(run, analyse, options):
    time = xr.DataArray(np.arange(4096), dims="time")
    run = run.assign(slow=run.e.rolling(time=200, min_periods=1).mean(), w=1 + time % 3)
    run = run.assign_coords(half=time // 2048)
    expected = xerr.gamma(run.drop_vars("m"), max_bins=256, **options)
    result = analyse(run, **options)
    for field in "", "_error", "_high":
        np.testing.assert_allclose(result[f"energy{field}"], expected[f"e{field}"], rtol=1e-3)
    if "discard" in options:
        assert result.energy_discarded == 1000


@both
@pytest.mark.parametrize("chunks", [None, 1500])
def test_a_burn_in_of_the_magnetization_is_found(run, analyse, chunks):
    run = run.assign(m=run.m * np.minimum(np.arange(4096) / 300, 1))
    result = analyse(run.chunk(time=chunks) if chunks else run, discard="auto").compute()
    start = result.magnetization_discarded.item()
    assert 200 < start < 1000
    assert result.magnetization == approx(abs(run.m[start:]).mean().item())
    given = xr.Dataset({"e": 0, "m": start})
    assert analyse(run, discard=given).energy == approx(result.energy.item())


def test_any_chunking_gives_the_same_curves(runs):
    ds, options = runs.isel(time=slice(3000)), {"n_resamples": 50, "rng": 1, "max_bins": 256}
    lazy = physics.reweight(ds.chunk(time=700, temperature=1), [2.3, 2.5], **options)
    xr.testing.assert_allclose(
        lazy.compute(), physics.reweight(ds, [2.3, 2.5], **options), atol=1e-7
    )


def test_a_tree_and_the_attributes(run):
    tree = physics.observables(xr.DataTree.from_dict({"a": run.assign_attrs(title="scan")}))
    assert tree["a"].attrs["title"] == "scan"
    assert tree["a"].energy == approx(run.e.mean().item())
