import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from scipy.special import logsumexp, softmax

from xerr import ising, physics

OUTSIDE = 64


def multiple_histogram(energies, betas, targets):
    """Each sample's weight at each target, by the plain iteration of Ferrenberg and Swendsen."""
    n, energy = np.array([len(e) for e in energies]), np.concatenate(energies)
    levels, which, counts = np.unique(energy, return_inverse=True, return_counts=True)
    u, f = np.outer(betas, levels), np.zeros(len(betas))
    for _ in range(60):
        density = logsumexp(f[:, None] - u, axis=0, b=n[:, None])
        f = -logsumexp(-u - density, axis=1, b=counts)
    return softmax(-np.outer(targets, energy) - density[which], axis=1)


def gaussian_runs(temperatures, n_sites, n_samples, rng, offset=0.0):
    """A system with ⟨e⟩ = offset − β and var e = 1/N at every β."""
    noise = np.random.default_rng(rng).normal(size=(2, len(temperatures), n_samples))
    e = offset - 1 / np.array(temperatures)[:, None] + noise[0] / np.sqrt(n_sites)
    dims = "temperature", "time"
    return xr.Dataset({"e": (dims, e), "m": (dims, noise[1])}, {"temperature": temperatures})


@pytest.fixture(scope="module")
def curves(runs):
    return physics.reweight(runs, [1.8, 2.0, 2.4, 2.8, 3.0, 50.0], n_resamples=100, rng=1)


def test_the_trusted_range_agrees_with_the_exact_solution(curves):
    assert (curves.energy_flags & OUTSIDE > 0).values.tolist() == [0, 0, 0, 0, 0, 1]
    assert "outside range" in curves.err.table().loc[("binder", 50.0), "flags"]
    inside = curves.isel(temperature=slice(-1))
    exact = ising.exact(8, inside.temperature).rename(e="energy")
    for name in "energy", "specific_heat":
        assert (abs(inside[name] - exact[name]) < 4 * inside[f"{name}_error"]).all()


@pytest.mark.filterwarnings("ignore:Unknown solver options")
def test_multiple_histograms_agree_with_pymbar(runs, curves):
    pymbar = pytest.importorskip("pymbar")
    e, m = runs.e.values.ravel(), abs(runs.m.values.ravel())
    mbar = pymbar.MBAR(64 * np.outer(1 / runs.temperature, e), [8000, 8000])
    inside = curves.sel(temperature=[2.0, 2.4, 2.8])
    u = 64 * np.outer(1 / inside.temperature, e)
    for name, x in ("energy", e), ("magnetization", m):
        # pymbar takes logarithms, so the values must be positive.
        expected = mbar.compute_expectations(x + 3, u)["mu"] - 3
        assert (abs(inside[name] - expected) < 1e-3 * inside[f"{name}_error"]).all()


def test_a_run_reweighted_to_its_own_temperature_is_unchanged(runs):
    run = runs.sel(temperature=2.2)
    curve, plain = physics.reweight(run, 2.2, "gamma").squeeze(), physics.observables(run)
    for name in (name for name in plain if f"{name}_error" in plain):
        assert curve[name] == pytest.approx(plain[name].item(), rel=1e-10)
    assert curve.effective_samples == pytest.approx(8000)


def test_each_replicate_solves_its_own_free_energies(runs):
    targets = np.array([2.3, 2.4])

    def energy(e):
        return multiple_histogram(64 * e, 1 / runs.temperature.values, 1 / targets) @ e.ravel()

    result = physics.reweight(runs, targets, "jackknife", n_blocks=8)
    deleted = [energy(np.delete(runs.e.values, b, 1)) for b in np.split(np.arange(8000), 8)]
    np.testing.assert_allclose(result.energy_error, np.std(deleted, 0) * np.sqrt(7), rtol=1e-4)


def test_runs_of_unequal_length_and_an_empty_one(runs):
    ds = runs[["e", "m"]].where(xr.DataArray([3000, 8000], dims="temperature") > runs.time)
    result = physics.reweight(ds.reindex(temperature=[2.6, 2.4, 2.2]), [2.3], "gamma")
    e = [runs.e.values[0, :3000], runs.e.values[1]]
    (w,) = multiple_histogram([64 * x for x in e], [1 / 2.2, 1 / 2.6], [1 / 2.3])
    assert result.energy.item() == pytest.approx(w @ np.concatenate(e), rel=1e-6)
    assert result.effective_samples.item() == pytest.approx(1 / (w**2).sum(), rel=1e-5)
    assert result.energy_n.item() == 11_000


def test_no_overflow_with_65536_sites_and_runs_that_do_not_overlap():
    ds = gaussian_runs([1.0, 1.5, 4.0], 256**2, 4000, rng=5, offset=1e6)
    result = physics.reweight(ds, [1.003, 1.2, 1.495, 4.05, 1e-3], "gamma", n_sites=256**2)
    assert (result.energy_flags & OUTSIDE > 0).values.tolist() == [0, 1, 0, 0, 1]
    assert result.energy.sel(temperature=[1.2, 1e-3]).isnull().all()
    inside = result.isel(temperature=[0, 2, 3])
    beta = 1 / inside.temperature
    assert (abs(inside.energy - (1e6 - beta)) < 4 * inside.energy_error).all()
    assert (abs(inside.specific_heat - beta**2) < 4 * inside.specific_heat_error).all()


def test_an_outlier_that_defeats_the_polynomials_is_flagged():
    ds = gaussian_runs([1.0], 10_000, 4000, rng=6)
    ds["e"][0, 0] += 3  # 300 standard deviations, like a start that was not discarded
    targets = 1 / (1 + np.array([1e-4, 1e-3, 3e-3, 1e-2]))
    result = physics.reweight(ds, targets, "gamma", n_sites=10_000)
    e = ds.e.values[0]
    truth = multiple_histogram([10_000 * e], [1.0], 1 / targets) @ e
    trusted = result.energy_flags & OUTSIDE == 0
    assert trusted[0]
    assert not trusted[-1]
    assert (abs(result.energy - truth) < 0.2 * result.energy_error)[trusted].all()


def test_a_short_run_is_trusted_less_far_than_a_long_one():
    # A shift of 1.2 standard deviations needs samples at 3.4, which one in 3000 reaches.
    ds = gaussian_runs([1.0], 10_000, 30_000, rng=8)
    for n, flagged in (300, True), (30_000, False):
        result = physics.reweight(ds.isel(time=slice(n)), 1 / 1.012, "gamma", n_sites=10_000)
        assert (result.energy_flags & OUTSIDE > 0) == flagged


def test_lazy_chains_with_their_own_temperatures_for_each_size(tmp_path):
    ds = ising.simulate([4, 6], 2.4, 1000, n_chains=2, rng=7).compute()
    targets = 2.4 + xr.DataArray([-0.5, 0.5], dims="point") / ds.L
    with Callback(start=lambda _: pytest.fail("computed")):
        lazy = physics.reweight(ds.chunk(time=600), targets, n_resamples=50, rng=1)
    lazy[["energy", "energy_flags"]].to_zarr(tmp_path / "curves.zarr", consolidated=False)
    stored = xr.open_zarr(tmp_path / "curves.zarr", consolidated=False).sel(L=6)
    e = ds.e.sel(L=6).values.ravel()
    weights = multiple_histogram([36 * e], [1 / 2.4], 1 / stored.temperature.values)
    np.testing.assert_allclose(stored.energy, weights @ e)


def test_chunks_of_a_store_are_not_held_between_the_two_reads(tmp_path):
    ds = gaussian_runs([1.0], 100, 40_000, rng=9).chunk(time=1000)
    ds.to_zarr(tmp_path / "run.zarr", consolidated=False)
    ds = xr.open_zarr(tmp_path / "run.zarr", consolidated=False)
    held = []

    def count(key, result, graph, state, worker):
        held.append(sum(getattr(v, "size", 0) == 1000 for v in state["cache"].values()))

    with Callback(posttask=count):
        physics.peaks(ds, "gamma", n_sites=100, max_bins=64).compute(scheduler="sync")
    assert 0 < max(held) < 20  # of the 80 chunks in the store


@pytest.mark.parametrize("temperatures", [[], [2.0, -1.0], [np.nan], [[2.0]]])
def test_wrong_temperatures(runs, temperatures):
    with pytest.raises(ValueError, match="temperatures"):
        physics.reweight(runs, temperatures)


def test_the_shortcuts_give_the_error_of_the_full_solution():
    # With m0 at one end, the Binder cumulant at the other is a small difference of large sums.
    ds = ising.simulate(12, [1.8, 2.3, 2.9, 4.0], 1024, rng=11).sel(L=12).compute()
    betas, targets = 1 / ds.temperature.values, np.array([1.8, 2.5, 4.0])
    levels, which = np.unique(144 * ds.e.values, return_inverse=True)
    u, m2 = np.outer(betas, levels), ds.m.values**2

    def binder(weights):
        one, second, fourth = (
            np.bincount(which.ravel(), (weights * m2**k).ravel()) for k in range(3)
        )
        f = np.zeros(4)
        for _ in range(200):
            density = 1024 * np.exp(f) @ np.exp(-u)
            f = -np.log(np.exp(-u) @ (one / density))
        w = np.exp(-np.outer(1 / targets, levels)) / density
        return 1 - (w @ fourth) * (w @ one) / (3 * (w @ second) ** 2)

    bins = np.eye(64).repeat(16, 1) - 1 / 64
    linear = [(binder(1 + 1e-3 * b) - binder(1 - 1e-3 * b)) / 2e-3 for b in bins]
    samples = xr.DataArray(64 * np.repeat(linear, 16, 0), dims=("time", "target"), name="x")
    expected = samples.err.gamma(max_bins=64).x_error
    result = physics.reweight(ds, targets, "gamma", max_bins=64)
    np.testing.assert_allclose(result.binder, binder(1), rtol=1e-6)
    np.testing.assert_allclose(result.binder_error, expected, rtol=2e-3)


def tempered(n_repeats, n_samples, rng):
    """Walkers of a Gaussian system that swap three temperatures."""
    rng, beta = np.random.default_rng(rng), np.array([0.96, 1, 1.04])
    e = -beta + rng.normal(size=(n_repeats, 3)) / 10
    samples = np.empty((n_repeats, 3, n_samples))
    for t in range(n_samples):
        e = -beta + 0.8 * (e + beta) + 0.6 * rng.normal(size=e.shape) / 10
        i = t % 2
        gain = 100 * (beta[i] - beta[i + 1]) * (e[:, i] - e[:, i + 1])
        swaps = rng.random(n_repeats) < np.exp(gain)
        e[swaps, i], e[swaps, i + 1] = e[swaps, i + 1], e[swaps, i]
        samples[..., t] = e
    dims = "repeat", "temperature", "time"
    return xr.Dataset({"e": (dims, samples), "m": (dims, samples)}, {"temperature": 1 / beta})


def test_parallel_tempering_gets_the_scatter_between_repeats():
    ds = tempered(400, 2000, rng=12)
    # The runs lie symmetrically about the target, so the estimate is nearly their plain mean.
    scatter = ds.e.mean(["temperature", "time"]).std().item()
    result = physics.reweight(ds.isel(repeat=slice(8)), 1, "gamma", n_sites=100, max_bins=512)
    # The scatter is uncertain by 3.5%, and the mean of eight errors by as much.
    assert result.energy_error.mean() == pytest.approx(scatter, rel=0.15)
    assert (result.err.table().loc["energy", "flags"] == "chains dependent").all()
    known = physics.reweight(
        ds.isel(repeat=0), 1, "gamma", n_sites=100, independent=(), max_bins=512
    )
    assert known.energy_error == pytest.approx(result.energy_error[0].item())
    assert known.energy_flags == 0
