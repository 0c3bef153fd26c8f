import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

from xerr import ising, physics


def test_formulas_and_a_textbook_jackknife(runs):
    def by_hand(e, m, s, n=64, t=2.6):
        return {
            "energy": e.mean(),
            "magnetization": abs(m).mean(),
            "m_rms": np.sqrt((m**2).mean()),
            "specific_heat": n * e.var() / t**2,
            "susceptibility": n * abs(m).var() / t,
            "susceptibility_signed": n * m.var() / t,
            "binder": 1 - (m**4).mean() / (3 * (m**2).mean() ** 2),
            "energy_magnetization_correlation": np.corrcoef(e, abs(m))[0, 1],
            "correlation_length": np.sqrt(n * (m**2).mean() / s.mean() - 1) / 2 / np.sin(np.pi / 8),
        }

    run = runs.sel(temperature=2.6)
    result = physics.observables(run, n_blocks=20)
    samples = np.stack([run.e, run.m, run.structure_factor])
    deleted = [by_hand(*np.delete(samples, b, 1)) for b in np.split(np.arange(8000), 20)]
    for name, value in by_hand(*samples).items():
        assert result[name] == pytest.approx(value, rel=1e-10)
        error = np.std([each[name] for each in deleted]) * np.sqrt(19)
        assert result[f"{name}_error"] == pytest.approx(error, rel=1e-6)


def test_chains_are_pooled_and_agree_with_the_exact_solution():
    ds = ising.simulate(6, [2.0, 3.0], 4000, n_chains=4, rng=3).compute()
    result, exact = physics.observables(ds), ising.exact(ds.L, ds.temperature)
    assert (result.energy_n == 16_000).all()
    assert "correlation_length" not in result
    assert (abs(result.energy - exact.e) < 4 * result.energy_error).all()
    assert (abs(result.specific_heat - exact.specific_heat) < 4 * result.specific_heat_error).all()


def test_lazy_data_are_read_once_and_give_the_same_numbers(runs):
    reads = []

    def read(name, part):
        reads.append((name, part.start))
        return runs[name].values[:, part]

    def lazy(name):
        parts = [dask.delayed(read)(name, slice(i, i + 2000)) for i in range(0, 8000, 2000)]
        return da.concatenate([da.from_delayed(p, (2, 2000), float) for p in parts], axis=1)

    result = physics.observables(runs.copy(data={name: lazy(name) for name in runs}))
    assert not reads
    result = result.compute(scheduler="sync")
    assert len(reads) == len(set(reads)) == 12
    xr.testing.assert_allclose(result, physics.observables(runs))


@pytest.mark.parametrize("sign", [1, -1])
def test_other_names_and_huge_offsets(sign):
    u, order = np.random.default_rng(4).normal(size=(2, 2000))
    ds = xr.Dataset(
        {"u": ("step", 1e9 + u), "order": ("step", sign * (1e9 + order))}, {"kT": 2.0, "atoms": 10}
    )
    names = {"energy": "u", "magnetization": "order", "temperature": "kT", "dim": "step"}
    result = physics.observables(ds, "gamma", n_sites="atoms", **names)
    # The samples themselves are rounded to 1e-7.
    assert result.specific_heat == pytest.approx(10 * u.var() / 4, rel=1e-6)
    assert result.susceptibility == pytest.approx(10 * order.var() / 2, rel=1e-6)
    assert result.susceptibility_signed == pytest.approx(10 * order.var() / 2, rel=1e-6)


def test_a_sample_missing_from_one_variable_is_missing_from_both(runs):
    run = runs.sel(temperature=2.2)
    result = physics.observables(run.assign(m=run.m.where(np.arange(8000) >= 3000)))
    expected = np.corrcoef(run.e[3000:], abs(run.m[3000:]))[0, 1]
    assert result.energy_magnetization_correlation == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "options", "error", "message"),
    [
        (lambda ds: ds.e, {}, TypeError, "must be a Dataset"),
        (lambda ds: ds.drop_attrs(), {}, ValueError, "Pass n_sites"),
        (lambda ds: ds.drop_vars("m"), {}, ValueError, "magnetization='m' is not"),
        (lambda ds: ds.drop_vars("temperature"), {}, ValueError, "temperature='temperature'"),
        (lambda ds: ds.assign_coords(temperature=[0, 1]), {}, ValueError, "must be positive"),
        (lambda ds: ds, {"temperature": "e"}, ValueError, "one number for each run"),
        (lambda ds: ds, {"structure_factor": "S"}, ValueError, "structure_factor='S'"),
        (lambda ds: ds, {"n_sites": [1, 2]}, TypeError, "n_sites must be"),
        (lambda ds: ds, {"method": "naive"}, ValueError, "method must be one of"),
        (lambda ds: ds, {"sites": 4}, TypeError, "unexpected keyword argument 'sites'"),
    ],
)
def test_wrong_calls_name_their_cause(runs, change, options, error, message):
    with pytest.raises(error, match=message):
        physics.observables(change(runs), **options)
