"""Every algorithm samples the Boltzmann distribution. Limits are passed by chance once in 10⁴."""

import numpy as np
import pytest
import xarray as xr
from ising.ising_reference import ALGORITHMS, all_states, batched, boltzmann
from scipy import stats

from xerr import ising

TC = ising.CRITICAL_TEMPERATURE
ALPHA = 1e-4


def assert_standard_normal(pulls, dof=49):
    """For independent pulls whose errors have `dof` degrees of freedom."""
    z = stats.norm.ppf(stats.t.cdf(np.ravel(pulls), dof))
    assert abs(z).max() < stats.norm.isf(ALPHA / 2 / z.size)
    assert abs(z.sum()) / np.sqrt(z.size) < stats.norm.isf(ALPHA / 2)
    assert ALPHA < stats.chi2.sf(z @ z, z.size) < 1 - ALPHA


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_energy_and_specific_heat_are_exact(algorithm):
    sizes = [2, 3, 6, 9, 16] if algorithm == "metropolis-random" else [2, 3, 6, 9, 16, 33]
    sweeps = 10 if algorithm in ("metropolis", "heatbath") else 1
    options = {"algorithm": algorithm, "sweeps_per_sample": sweeps, "rng": 1}
    ds = ising.simulate(sizes, [1.8, TC, 3.0], 20_000, **options).compute()
    truth = ising.exact(ds.L, ds.temperature)
    e, error = batched(ds.e)
    assert_standard_normal((e - truth.e) / error)
    heat, error = batched((ds.e - truth.e) ** 2 * ds.L**2 / ds.temperature**2)
    assert_standard_normal((heat - truth.specific_heat) / error)


@pytest.mark.parametrize(
    ("L", "ndim", "T"), [(2, 2, 3), (3, 2, 3), (4, 2, 3), (2, 3, 6), (2, 2, 1e9)]
)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_joint_histogram_is_that_of_enumeration(algorithm, L, ndim, T):
    n_sites, n_samples = L**ndim, 20_000

    def label(e, m):
        return np.rint(n_sites * (100 * (e + ndim) + m + 1)).astype(int).ravel()

    e, m = all_states(L, ndim)
    expected = n_samples * np.bincount(label(e, m), boltzmann(e, n_sites, T))
    # Far enough apart to be independent, and even, so that a period of two would show.
    options = {"ndim": ndim, "algorithm": algorithm, "sweeps_per_sample": 40, "rng": 2}
    ds = ising.simulate(L, T, n_samples, **options).compute()
    found = np.bincount(label(ds.e.values, ds.m.values), minlength=len(expected))
    assert not found[expected == 0].any()
    common = expected > 10
    residuals = (found - expected)[common] ** 2 / expected[common]
    assert stats.chi2.sf(residuals.sum(), common.sum()) > ALPHA


def test_metropolis_leaves_the_states_that_trap_a_fixed_order():
    # Four of the 16 states are traps, so about a quarter of these chains start in one.
    ds = ising.simulate(2, TC, 2000, algorithm="metropolis", n_warmup=0, n_chains=40, rng=3)
    means = ds.e.mean("time").values.ravel()
    assert (means < -1).all()
    pull = (means.mean() - ising.exact(2, TC).e.item()) / stats.sem(means)
    assert abs(pull) < stats.t.isf(ALPHA / 2, 39)


def test_the_algorithms_agree_in_three_dimensions():
    runs = [
        ising.simulate([3, 5, 8], [4.0, 4.5115, 5.5], 10_000, ndim=3, algorithm=name, rng=seed)
        for seed, name in enumerate(ALGORITHMS)
    ]
    ds = xr.concat(runs, "algorithm").compute()
    for values in (ds.e, ds.m**2):
        mean, error = batched(values)
        pooled = mean.weighted(error**-2).mean("algorithm")
        dof = mean.size - pooled.size
        ratio = float((((mean - pooled) / error) ** 2).sum()) / dof
        assert ALPHA < stats.f.sf(ratio, dof, 49 * pooled.size) < 1 - ALPHA


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_chains_are_uncorrelated(algorithm):
    # Nearly equal temperatures would follow each other closely if they shared random numbers.
    options = {"algorithm": algorithm, "n_chains": 3, "start": "aligned", "rng": 4}
    ds = ising.simulate([8, 9], [3.0, 3.0 + 1e-12], 10_000, **options).compute()
    for values in (ds.e, ds.m):
        series = (values - values.mean("time")).values.reshape(-1, ds.sizes["time"])
        i, j = np.triu_indices(len(series), 1)
        covariance, error = batched(xr.DataArray(series[i] * series[j], dims=["pair", "time"]))
        assert_standard_normal(covariance / error)


def test_the_automatic_warmup_reaches_equilibrium_and_none_does_not():
    def pull(n_warmup):
        options = {"algorithm": "metropolis", "n_chains": 50, "n_warmup": n_warmup, "rng": 5}
        first = ising.simulate(48, [1.5, TC], 1, **options).e.squeeze(["L", "time"]).compute()
        excess = first.mean("chain") - ising.exact(48, first.temperature).e
        return abs(excess / first.std("chain", ddof=1) * np.sqrt(50))

    limit = stats.t.isf(ALPHA / 4, 49)
    assert (pull("auto") < limit).all()
    assert (pull(0) > limit).all()
