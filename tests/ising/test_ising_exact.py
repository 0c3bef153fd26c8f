import numpy as np
import pytest
import xarray as xr
from ising.ising_reference import all_states, boltzmann
from scipy.special import ellipe, ellipk

from xerr import ising

TC = ising.CRITICAL_TEMPERATURE


@pytest.mark.parametrize("L", [2, 3, 4])
def test_matches_enumeration(L):
    e, _ = all_states(L, 2)
    for T in [0.05, 0.29, 0.31, 0.6, 1.5, TC, 2.3, 4, 50, 9e3, 1.1e4, 1e6]:
        weights = boltzmann(e, L * L, T)
        mean = weights @ e
        heat = L * L * (weights @ (e - mean) ** 2) / T**2
        found = ising.exact(L, T)
        assert found.e.item() == pytest.approx(mean, abs=1e-11)
        assert found.specific_heat.item() == pytest.approx(heat, abs=1e-12)
        assert found.specific_heat.item() == pytest.approx(heat, rel=1e-4, abs=0)


def test_matches_the_published_table():
    found = ising.exact([4, 8, 16, 32, 64], TC).squeeze()
    e = [-1.56562378763832, -1.4915891074397066, -1.4530648528134771, -1.4336584661462483]
    heat = [0.78326682592891, 1.1455592398944086, 1.4987049594000261, 1.8467675900395589]
    np.testing.assert_allclose(found.e, [*e, -1.4239383898330109], rtol=1e-11)
    np.testing.assert_allclose(found.specific_heat, [*heat, 2.1922113931405711], rtol=1e-11)


def test_a_large_lattice_away_from_tc_is_onsagers():
    T = np.array([0.5, 1.0, 2.0, 2.6, 5.0, 100.0])
    K, t = 1 / T, np.tanh(2 / T)
    k2, kp = (2 * t / np.cosh(2 * K)) ** 2, 2 * t**2 - 1
    e = -(1 + 2 / np.pi * kp * ellipk(k2)) / t
    heat = 2 * (ellipk(k2) - ellipe(k2)) - (1 - kp) * (np.pi / 2 + kp * ellipk(k2))
    found = ising.exact(1024, T).squeeze()
    np.testing.assert_allclose(found.e, e, atol=1e-11, rtol=0)
    np.testing.assert_allclose(found.specific_heat, 2 / np.pi * (K / t) ** 2 * heat, atol=1e-11)


def test_a_large_lattice_at_tc_follows_ferdinand_and_fisher():
    found = ising.exact(1024, TC)
    assert found.e.item() == pytest.approx(-np.sqrt(2) - 0.6224 / 1024, abs=1e-7)
    heat = 8 / np.pi / TC**2 * np.log(1024) + 0.138149 - 0.17095 / 1024
    assert found.specific_heat.item() == pytest.approx(heat, abs=2e-6)


def test_the_specific_heat_is_the_slope_of_the_energy_through_tc():
    T, step = TC + np.linspace(-0.01, 0.01, 11), 1e-6
    slope = (ising.exact(1024, T + step).e.values - ising.exact(1024, T - step).e.values) / step / 2
    np.testing.assert_allclose(ising.exact(1024, T).specific_heat, slope, rtol=1e-6)


def test_extreme_temperatures_give_the_limits():
    found = ising.exact(8, [1e-300, 1e300]).squeeze()
    np.testing.assert_allclose(found.e, [-2, 0], atol=1e-200)
    assert (found.specific_heat == 0).all()


def test_aligns_with_a_simulation_after_any_selection():
    ds = ising.simulate([8, 4], [3.0, 2.0], 10)
    whole = ising.exact(ds.L, ds.temperature)
    xr.align(whole, ds, join="exact")
    xr.testing.assert_identical(whole, ising.exact([8, 4], [3.0, 2.0]))
    one = ds.sel(L=4)
    xr.testing.assert_identical(ising.exact(one.L, one.temperature), whole.sel(L=4))


@pytest.mark.parametrize(
    ("L", "T", "cause"),
    [
        (1, 2, "L must"),
        (4.5, 2, "L must"),
        (4, 0, "positive"),
        (4, np.nan, "nan"),
        (2**30, 2, "limit"),
    ],
)
def test_bad_input(L, T, cause):
    with pytest.raises(ValueError, match=cause):
        ising.exact(L, T)
