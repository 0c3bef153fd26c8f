"""Functions of separate simulations."""

import bz2
import io
from operator import add, mul, sub, truediv

import dask
import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise, padded, series, tau_of

import xerr


def approx(expected, **tolerances):
    return pytest.approx(np.asarray(expected, float)[()], **tolerances)


SHORT, LONG = series(1 + 0.3 * ar1(0.9, 4000, 1)), series(2 + 0.3 * ar1(0.2, 60_000, 2))


def ratio(m):
    return m["a"] / m["b"]


def never(*args, **kwargs):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("method", ESTIMATORS)
def test_the_variances_of_the_sources_add(method):
    result = xerr.combine(ratio, {"a": SHORT, "b": LONG}, method=method, rng=1)
    a, b = (xerr.combine(lambda m: m[0], {0: x}, method=method, rng=1) for x in (SHORT, LONG))
    terms = np.array([a.value_error / b.value, a.value * b.value_error / b.value**2]) ** 2
    assert result.value == approx(SHORT.mean() / LONG.mean())
    assert result.value_error**2 == approx(terms.sum(), rel=1e-4)
    assert result.value_budget.values == approx(terms / terms.sum(), rel=1e-4)
    assert list(result.source) == ["a", "b"]
    exact = np.hypot(0.15 * (2 * tau_of(0.9) / 4000) ** 0.5, 0.075 * (3 / 60_000) ** 0.5)
    assert result.value_error == approx(exact, rel=2 * noise(4000, 9.5))
    assert flags(result, "value") == set()


def test_it_agrees_with_padded_runs():
    one, other = series(ar1(0.5, 1000, 3)), series(ar1(0.5, 9000, 4))
    found = xerr.combine(lambda m: m["a"] - m["b"], {"a": one, "b": other}, method="gamma")
    same = xerr.gamma(padded(one, other), of_means=lambda a: a[0] - a[1], independent="run")
    for name in same:
        assert found[name] == approx(same[name], rel=1e-6)


@pytest.mark.parametrize("own", [{"interval": "percentile"}, {"keep_replicates": True}])
def test_the_replicates_of_the_sources_are_independent(own):
    result = xerr.combine(lambda m: m[0] - m[1], {0: SHORT, 1: SHORT}, rng=1, **own)
    single = xerr.sbootstrap(SHORT, rng=1, **own)
    assert result.value_error == approx(2**0.5 * single.x_error, rel=4 / 2000**0.5)
    assert result.source.values.tolist() == [0, 1]


@pytest.fixture
def unlike():
    """The same names with other sizes and labels, and chains in one source alone."""
    coarse = xr.Dataset(
        {"c": (("t", "chain", "time"), 2 + ar1(0.5, (3, 2, 500), 5)), "a": 0.1},
        {"t": [0, 1, 2], "beta": 5.0},
    )
    fine = xr.Dataset(
        {"c": (("step", "t"), 1 + ar1(0.5, (5, 1200), 6).T), "a": 0.05},
        {"t": [4, 3, 2, 1, 0], "beta": 6.0},
    )
    return {"coarse": coarse, "fine": fine}


def f(m):
    coarse, fine = m["coarse"], m["fine"]
    gap = coarse.c.sel(t=1, drop=True) / coarse.a - fine.c.sel(t=1, drop=True)
    return {"gap": gap, "c": fine.c * fine.beta}


UNLIKE = {"dim": {"coarse": "time", "fine": "step"}, "chain_dim": "chain", "rng": 1}


def test_sources_may_differ_in_everything(unlike):
    result = xerr.combine(f, unlike, keep_replicates=True, **UNLIKE)
    coarse = xerr.gamma(unlike["coarse"], chain_dim="chain").sel(t=1)
    fine = xerr.gamma(unlike["fine"], "step")
    assert result.gap == approx(10 * coarse.c - fine.c.sel(t=1))
    error = np.hypot(10 * coarse.c_error, fine.c_error.sel(t=1))
    assert result.gap_error == approx(error, rel=noise(1000, 1.5))
    assert result.c.values == approx(6 * fine.c.values)
    assert result.t.values.tolist() == [4, 3, 2, 1, 0]
    assert result.c_budget.values.tolist() == [[0, 1]] * 5
    assert not any("of source" in str(name) for name in result.variables)

    for chunks in {"fine": {"step": (1, 700, 499), "t": 2}}, {"coarse": 7, "fine": 500}:
        lazy = unlike | {key: unlike[key].chunk(own) for key, own in chunks.items()}
        with dask.config.set(scheduler=never):
            found = xerr.combine(f, lazy, keep_replicates=True, **UNLIKE)
        xr.testing.assert_allclose(found.compute(), result, rtol=1e-6)


def test_a_dimension_without_labels_may_differ_in_size():
    a, b = series(ar1(0, (2, 300), 1)), series(ar1(0, (5, 200), 2))
    found = xerr.combine(lambda m: m[0].sum("run") - m[1], {0: a, 1: b}, method="gamma")
    assert found.value.values == approx(a.mean("time").sum() - b.mean("time"))


def test_weights_and_slow_modes_belong_to_each_source():
    a = xr.Dataset({"x": SHORT, "w": series(np.exp(ar1(0, 4000, 10))), "slow": 0})
    b = xr.Dataset({"x": LONG, "w": 1, "slow": 2000})
    options = {"weights": "w", "tau_exp": "slow"}
    each = [xerr.gamma(own, **options) for own in (a, b)]
    assert each[1].x_error > 1.05 * xerr.gamma(LONG).x_error
    for sources in {"a": a, "b": b}, {"a": a.chunk(time=999), "b": b}:
        found = xerr.combine(lambda m: m["a"].x - m["b"].x, sources, method="gamma", **options)
        assert found.value.values == approx(each[0].x - each[1].x)
        variances = (found.value_error**2 * found.value_budget).values
        assert variances == approx([own.x_error**2 for own in each], rel=1e-6)
        assert found.value_n_eff.values == approx(each[0].x_n_eff)


def test_a_tree_gives_its_nodes(tmp_path):
    tree = xr.DataTree.from_dict({"runs/a": SHORT.to_dataset(), "b": LONG.to_dataset()})
    found = xerr.combine(lambda m: m["runs/a"].x / m["b"].x, tree.chunk(time=3000), rng=1)
    same = xerr.combine(ratio, {"b": LONG, "a": SHORT}, rng=1)
    found.to_zarr(tmp_path, consolidated=False)
    assert xr.open_zarr(tmp_path, consolidated=False).value_error == approx(same.value_error)
    assert found.source.values.tolist() == ["b", "runs/a"]


def test_a_dataset_may_be_returned_with_its_constants():
    sources = {"a": xr.Dataset({"x": SHORT, "beta": 1}), "b": xr.Dataset({"x": LONG, "beta": 2})}
    found = xerr.combine(ratio, sources, method="gamma")
    assert found.x == approx(SHORT.mean() / LONG.mean())
    assert "beta" not in found


def test_a_map_is_taken_piece_by_piece():
    a = xr.DataArray(3 + ar1(0.5, (6, 4, 300), 7), {"x": range(6)}, ("x", "y", "time"))
    b = xr.DataArray(5 + ar1(0.5, (6, 700), 8), {"x": range(6)}, ("x", "time"))
    options = {"pointwise": ["x", "y"], "method": "gamma"}
    found = xerr.combine(ratio, {"a": a, "b": b}, **options)
    one = xerr.combine(ratio, {"a": a[4, 1], "b": b[4]}, method="gamma")
    xr.testing.assert_allclose(found.isel(x=4, y=1), one)
    lazy = xerr.combine(ratio, {"a": a.chunk(x=4, y=3, time=70), "b": b.chunk(x=1)}, **options)
    assert len(lazy.value.chunks[0]) > 1
    xr.testing.assert_allclose(lazy.compute(), found)
    with pytest.raises(ValueError, match="same labels along pointwise='x'"):
        xerr.combine(ratio, {"a": a, "b": b[::-1]}, **options)


def test_a_long_source_does_not_lengthen_a_short_one():
    long = xr.DataArray(dask.array.zeros(10**10, chunks=10**7), dims="time")
    short = series(ar1(0, (50, 100), 9))
    result = xerr.combine(lambda m: m["a"] - m["b"], {"a": short, "b": long})
    assert len(result.value.data.dask) < 10_000


def test_trouble_reaches_only_the_outputs_that_depend_on_it():
    sources = {"good": SHORT, "gaps": LONG.where(LONG.time % 50 > 0), "one": SHORT[:1]}
    result = xerr.combine(lambda m: {k: 2 * v for k, v in m.items()}, sources, rng=1)
    assert [flags(result, name) for name in sources] == [set(), {"gaps"}, {"too_short"}]
    assert result.one_error.isnull() and result.one_budget.isnull().all()  # noqa: PT018


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ({}, {}, "no source"),
        ({"a": SHORT.expand_dims(L=[8]), "b": LONG.expand_dims(L=[9])}, {}, "common labels"),
        ([SHORT], {}, "must be a dict"),
        ({"a": SHORT, "b": LONG.rename(time="step")}, {}, "concerns the source 'b'"),
        ({"a": SHORT, "b": LONG}, {"chain_dim": "chain"}, "no source has"),
        ({"a": SHORT, "b": LONG}, {"of_means": abs}, "takes no of_means"),
    ],
)
def test_bad_input(sources, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        xerr.combine(ratio, sources, **options)


@pytest.mark.parametrize(("cut", "value", "error"), [(None, 3.0890, 0.0216), (400, 3.0535, 0.0668)])
def test_benzene(real_data, cut, value, error):
    windows = {}
    for i, path in enumerate(sorted(real_data.glob("benzene/*.bz2"))):
        rows = np.loadtxt(io.BytesIO(bz2.decompress(path.read_bytes())), comments=["#", "@"])
        windows[i / 4] = series(rows[: cut if i else None, 1] / (300 * 0.008314462618))

    def integral(m):
        return xr.concat(m.values(), xr.DataArray(list(m), dims="l")).integrate("l")

    result = xerr.combine(integral, windows, rng=1)
    assert result.value == approx(value, abs=1e-4)
    assert result.value_error == approx(error, rel=2 * noise(cut or 4001, 0.5))
    assert flags(result, "value") == set()


@pytest.mark.parametrize("operation", [sub, lambda a, b: b - a, truediv, add, mul])
@pytest.mark.parametrize("n", [4000, 9000])
def test_arithmetic_on_results_is_refused(operation, n):
    a, b = xerr.gamma(SHORT), xerr.gamma(LONG[:n])
    with np.errstate(all="ignore"):
        wrong = operation(a, b)
    for show in xerr.table, xerr.plot.errorbar:
        for result in wrong, wrong.chunk():
            with pytest.raises(ValueError, match=r"xerr\.combine"):
                show(result)


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_result_that_is_masked_or_rescaled_is_shown(is_weighted, is_stored):
    x = series(ar1(0.5, (2, 500), 1))
    weights = x[0].drop_vars("run", errors="ignore") ** 2 if is_weighted else None
    if is_stored:
        result = xerr.gamma(xerr.summarize(x, weights=weights))
    else:
        result = xerr.gamma(x, weights=weights)
    assert ("weights" in result.attrs) == is_weighted
    assert len(xerr.table(result * 3)) == 2
    assert len(xerr.table(result.where(result.run > 0))) == len(xerr.table(result / 1000)) == 2
