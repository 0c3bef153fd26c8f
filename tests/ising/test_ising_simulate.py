import dask
import numpy as np
import pytest
import xarray as xr
from ising.ising_reference import ALGORITHMS

from xerr import ising

pytestmark = pytest.mark.threads


def test_is_lazy_and_labelled():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        plain = ising.simulate(4096, 2, 10**7)
        full = ising.simulate([4, 6], [2, 3], 10, ndim=3, n_chains=2, snapshot_every=3, rng=7)
    assert list(plain.data_vars) == ["e", "m"]
    assert plain.e.dims == ("L", "temperature", "time")
    assert "time" not in plain.coords
    assert full.m.dims == ("L", "temperature", "chain", "time")
    assert full.spins.dims[3:] == ("snapshot", "z", "y", "x")
    assert full.spins.shape == (2, 2, 2, 3, 6, 6, 6)
    assert (full.attrs["ndim"], full.attrs["seed"], full.e.attrs["units"]) == (3, 7, "J")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_chain_depends_on_nothing_around_it(algorithm):
    options = {"algorithm": algorithm, "rng": 1}
    alone = ising.simulate(9, 2.4, 200, **options).compute()
    extras = {"n_chains": 2, "time_chunk": 37, "structure_factor": True, "snapshot_every": 11}
    among = ising.simulate([4, 9], [2.4, 2.0], 300, **options, **extras)
    among = among.sel(L=[9], temperature=[2.4]).isel(chain=0, time=slice(200), drop=True)
    xr.testing.assert_equal(alone, among[["e", "m"]].compute(scheduler="threads"))
    assert not alone.equals(ising.simulate(9, 2.4, 200, algorithm=algorithm, rng=2))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_thinning_and_warmup_only_discard_sweeps(algorithm):
    options = {"algorithm": algorithm, "rng": 1}
    every = ising.simulate(10, 2.4, 100, n_warmup=0, **options)
    thinned = ising.simulate(10, 2.4, 30, n_warmup=10, sweeps_per_sample=3, **options)
    xr.testing.assert_equal(thinned, every.isel(time=slice(12, None, 3)))


def test_starts():
    def first(start, T):
        options = {"algorithm": "metropolis", "n_warmup": 0, "rng": 1}
        return ising.simulate(64, T, 1, start=start, **options).squeeze().compute()

    # When hot, one sweep flips every spin but the one that may rest.
    assert first("aligned", 1e12).m <= -1 + 2 / 64**2
    assert first("antialigned", 1e12).e >= 2 - 8 / 64**2
    assert abs(first("random", 1e12).e) < 4 * np.sqrt(2) / 64


def test_the_recorded_seed_repeats_a_run():
    for rng in (None, np.random.default_rng(1), np.random.SeedSequence(1), 2**100):
        ds = ising.simulate(6, 2.5, 50, rng=rng)
        xr.testing.assert_identical(ds, ising.simulate(6, 2.5, 50, rng=int(ds.attrs["seed"])))
    assert ising.simulate(6, 2.5, 50).attrs["seed"] != ising.simulate(6, 2.5, 50).attrs["seed"]


def test_any_other_argument_gives_other_task_names():
    base = {"L": 4, "temperature": 2.0, "n_samples": 10, "rng": 1}
    changes = {
        **{"L": 5, "temperature": 2 + 1e-15, "n_samples": 11, "rng": 2, "ndim": 3, "n_chains": 1},
        **{"algorithm": "heatbath", "sweeps_per_sample": 2, "n_warmup": 0, "start": "aligned"},
        **{"structure_factor": True, "snapshot_every": 2, "time_chunk": 5},
    }
    calls = [base, *({**base, name: value} for name, value in changes.items())]
    assert len({ising.simulate(**call).e.data.name for call in calls}) == len(calls)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"temperature": 0}, ValueError, "temperature must be positive"),
        ({"temperature": [2, -1]}, ValueError, "not -1"),
        ({"temperature": np.nan}, ValueError, "not nan"),
        ({"temperature": np.inf}, ValueError, "finite"),
        ({"temperature": [2, 3, 2.0]}, ValueError, r"duplicate values: \[2.0\]"),
        ({"temperature": "2"}, TypeError, "temperature must be a number"),
        ({"temperature": []}, ValueError, "temperature must be one number or a flat list"),
        ({"L": [4, 4]}, ValueError, "L has duplicate"),
        ({"L": [[4, 8]]}, ValueError, "flat list"),
        ({"L": 1}, ValueError, "L must be a whole number from 2"),
        ({"L": 4.5}, ValueError, "not 4.5"),
        ({"L": 4097}, ValueError, "largest L in 2 dimensions is 4096"),
        ({"L": 257, "ndim": 3}, ValueError, "largest L in 3 dimensions is 256"),
        ({"ndim": 1}, ValueError, "ndim must be one of 2, 3"),
        ({"algorithm": "glauber"}, ValueError, "'heatbath'"),
        ({"start": "hot"}, ValueError, "'random'"),
        ({"n_samples": 0}, ValueError, "n_samples"),
        ({"n_samples": 2.5}, ValueError, "n_samples"),
        ({"sweeps_per_sample": 0}, ValueError, "sweeps_per_sample"),
        ({"n_warmup": -1}, ValueError, "n_warmup"),
        ({"n_warmup": "long"}, ValueError, "'auto'"),
        ({"n_chains": True}, TypeError, "n_chains"),
        ({"n_chains": 10**9}, ValueError, "1,000,000,000 chains"),
        ({"snapshot_every": 11}, ValueError, "no snapshot"),
        ({"time_chunk": 0}, ValueError, "time_chunk"),
        ({"rng": -1}, ValueError, "rng"),
        ({"rng": 1.5}, TypeError, "rng"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(change, error, cause, tmp_path):
    call = {"L": 4, "temperature": 2.0, "n_samples": 10, **change}
    with pytest.raises(error, match=cause):
        ising.simulate(**call)
    with pytest.raises(error, match=cause):
        ising.generate(tmp_path / "new", **call)
    assert not (tmp_path / "new").exists()


def test_a_graph_too_large_to_build_is_refused():
    with pytest.raises(ValueError, match="use generate"):
        ising.simulate(4, 2.0, 10**9, time_chunk=10)
