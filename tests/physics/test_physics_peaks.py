import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize_scalar
from scipy.special import softmax

from xerr import ising, physics


def average(run, x, beta):
    return softmax((1 / run.temperature.item() - beta) * run.L.item() ** 2 * run.e.values) @ x


def test_peaks_against_a_plain_search_and_the_exact_solution(sizes):
    run = sizes.sel(L=12).squeeze()
    result, m = physics.peaks(run, rng=1), abs(run.m.values)
    found = minimize_scalar(
        lambda b: -144 * b * (average(run, m**2, b) - average(run, m, b) ** 2), (0.39, 0.43)
    )
    assert result.susceptibility_beta == pytest.approx(found.x, rel=1e-6)
    assert result.susceptibility_temperature == pytest.approx(1 / found.x, rel=1e-6)
    assert result.susceptibility_max == pytest.approx(-found.fun, rel=1e-9)
    assert result.susceptibility_max_flags == 0

    exact = minimize_scalar(lambda t: -ising.exact(12, t).specific_heat.item(), (2.2, 2.4))
    for name, value in ("temperature", exact.x), ("max", -exact.fun):
        name = f"specific_heat_{name}"
        assert abs(result[name] - value) < 4 * result[f"{name}_error"]


def test_runs_far_from_the_transition_give_no_peak_and_no_crossing():
    ds = ising.simulate([16, 24], 3.5, 4000, rng=8).compute()
    result = physics.peaks(ds.sel(L=24), "gamma")
    assert result.susceptibility_max.isnull()
    flags = result.err.table()["flags"]
    assert "peak at edge" in flags["susceptibility_max"]
    # Here the specific heat is so flat that noise may give it a maximum.
    assert flags.str.contains("peak at edge|flat peak|outside range").all()
    assert (
        physics.binder_crossings(ds, "gamma").err.table()["flags"].str.contains("no crossing").all()
    )


def test_a_maximum_that_noise_puts_on_a_flat_curve_is_flagged():
    # Gaussian energies have the same variance at every temperature.
    e, m = np.random.default_rng(9).normal(size=(2, 8, 500))
    dims = "copy", "time"
    ds = xr.Dataset({"e": (dims, e / 100), "m": (dims, m)}, {"temperature": 1.0})
    flags = (
        physics.peaks(ds, "gamma", n_sites=10_000, max_bins=128)
        .err.table()
        .loc["specific_heat_max", "flags"]
    )
    assert flags.str.contains("flat peak").any()
    assert (flags == "").sum() <= 2  # the test is statistical, and lets a few through


def test_crossings_against_a_plain_search(sizes):
    def binder(L, beta):
        run = sizes.sel(L=L).squeeze()
        m2 = run.m.values**2
        return 1 - average(run, m2**2, beta) / (3 * average(run, m2, beta) ** 2)

    result = physics.binder_crossings(sizes.sel(L=[16, 8]), "gamma").sel(pair="8-16")
    beta = brentq(lambda b: binder(8, b) - binder(16, b), 0.42, 0.46)
    assert result.crossing_beta == pytest.approx(beta, rel=1e-7)
    assert result.crossing_binder == pytest.approx(binder(16, beta), rel=1e-7)
    assert result.crossing_beta_flags == 0


def test_bad_samples_give_nan_and_do_not_pass_for_an_edge(sizes):
    ds = sizes.isel(time=slice(2000)).copy(deep=True)
    ds["e"][0, 0, 7], ds["e"][1] = np.inf, -2.0
    result = physics.peaks(ds, "gamma")
    assert result.susceptibility_max.isnull().values.tolist() == [True, True, False]
    assert result.err.table().loc[("susceptibility_max", 8), "flags"] == "nonfinite"


def test_crossings_need_two_sizes(runs):
    with pytest.raises(ValueError, match="at least 2 sizes"):
        physics.binder_crossings(runs)


@pytest.fixture(scope="module")
def wide():
    """A first scan, by someone who does not know where the transition is."""
    temperatures = np.linspace(1.5, 3.5, 11)
    return ising.simulate([16, 32], temperatures, 5000, structure_factor=True, rng=1).compute()


# With their universal values at Tc on a periodic square lattice.
@pytest.mark.parametrize(("observable", "critical"), [("binder", 0.61069), ("xi_over_L", 0.90505)])
def test_a_wide_scan_gives_the_one_true_crossing(wide, observable, critical):
    result = physics.binder_crossings(wide, observable=observable, n_resamples=200, rng=1)
    for name, exact in ("temperature", ising.CRITICAL_TEMPERATURE), (observable, critical):
        error = result[f"crossing_{name}_error"]
        assert abs(result[f"crossing_{name}"] - exact) < 4 * error < 0.2 * exact
        assert result[f"crossing_{name}_flags"] == 0


def test_crossings_of_the_correlation_length_need_the_structure_factor(sizes):
    with pytest.raises(ValueError, match="needs the structure factor"):
        physics.binder_crossings(sizes, observable="xi_over_L")


def test_a_peak_is_flagged_only_if_many_replicates_lose_it():
    # Runs ever further below the peak, until it leaves their trusted range.
    ds = ising.simulate(16, np.linspace(2.05, 2.32, 10), 4000, rng=4).sel(L=16).compute()
    ds = ds.rename(temperature="run").assign_coords(L=("run", np.full(10, 16)))
    ds = ds.assign_coords(temperature=ds.run)
    result = physics.peaks(ds, n_resamples=200, rng=1, keep_replicates=True, max_bins=256)
    flags, is_found = result.susceptibility_max_flags, result.susceptibility_max.notnull()
    assert not (flags & 8).any()  # nonfinite
    assert (flags[~is_found] & 128).all()
    assert 0 < is_found.sum() < 10
    assert result.susceptibility_max_replicates[is_found].notnull().all()
    assert flags[-1] == 0
