"""What Dask, xarray, Zarr, NetCDF and Pint really hand over."""

import subprocess
import sys
from collections import OrderedDict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from types import SimpleNamespace

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from processes import DIAGNOSTICS, ESTIMATORS, ar1, flags, run, series
from pytest import approx
from xarray.testing import assert_allclose

import xerr

POWER = 1


def with_global(a, axis=None):
    return (a if axis is None else a.mean(axis)) ** POWER


class Power:
    def __call__(self, a, axis=None):
        return (a if axis is None else a.mean(axis)) ** self.p


@pytest.mark.parametrize("argument", ["of_means", "statistic"])
@pytest.mark.parametrize("method", ["jackknife", "convergence"])
def test_a_function_is_taken_as_it_was_at_the_call(argument, method, monkeypatch):
    x, results = series(2 + ar1(0.5, 64, 0)).chunk(time=40), []
    array, table, settings, instance = np.zeros(1), {"p": 0}, SimpleNamespace(), Power()

    def raised(power, a, axis=None):
        return (a if axis is None else a.mean(axis)) ** power()

    for p in (1, 2):
        monkeypatch.setitem(globals(), "POWER", p)
        array[0] = table["p"] = settings.p = instance.p = p
        powers = lambda: p, lambda: array[0], lambda: table["p"], lambda: settings.p  # noqa: B023
        functions = with_global, instance, instance.__call__, *(partial(raised, f) for f in powers)
        results.append([run(method, x, **{argument: function}) for function in functions])
    for p, own in enumerate(dask.compute(*results), 1):
        values = [next(iter(result.values())).values.ravel()[-1] for result in own]
        assert values == approx([x.values.mean() ** p] * 7)


def test_a_model_is_taken_as_it_was_at_the_call():
    t = xr.DataArray(np.arange(1.0, 5), dims="t")
    samples = (6 * t + 0.01 * xr.DataArray(ar1(0, (4, 100), 0), dims=("t", "time"))).chunk(time=60)
    settings, fits = OrderedDict(), []
    scaled = np.vectorize(lambda t: settings["scale"] * t)
    for settings["scale"] in 2, 3:
        for model in lambda t, a: a * t * settings["scale"], lambda t, a: a * scaled(t):
            fits.append(xerr.curvefit(samples, t, model, method="gamma"))
    assert [fit.a.item() for fit in dask.compute(*fits)] == approx([3, 3, 2, 2], rel=0.01)


@pytest.mark.parametrize("argument", ["discard", "tau_exp", "weights", "of_means"])
def test_lazy_results_whose_arguments_are_each_others_transpose(argument):
    """Dask's token of an array ignores its strides."""
    ds = series(2 + ar1(0.5, (2, 2, 300), 0)).to_dataset()
    square = np.array([[5, 50], [100, 20]])

    def analyse(data, values):
        given = xr.DataArray(values, dims=("run", "chain"))
        if argument == "of_means":
            return xerr.gamma(data.assign(factor=given), of_means=lambda a: a.x * a.factor)
        if argument == "weights":  # of one chain beside the other
            return xerr.gamma(data, weights=given, chain_dim="chain")
        return xerr.gamma(data, **{argument: given})

    found = dask.compute(*(analyse(ds.chunk(time=100), own) for own in (square, square.T)))
    assert not found[0].equals(found[1])
    for lazy, own in zip(found, (square, square.T), strict=True):
        assert_allclose(lazy, analyse(ds, own))


def test_a_process_pool_in_dasks_settings():
    x = series(ar1(0.5, (64, 20_000), 1))
    with ProcessPoolExecutor(1) as pool, dask.config.set(pool=pool):
        assert xerr.gamma(x).x.values == approx(x.mean("time").values)


def masked_and_plain(dtype, n):
    values = (100 + 10 * ar1(0.5, (2, n), 2)).astype(dtype)
    masked = np.ma.masked_array(values, np.random.default_rng(0).random(values.shape) < 0.1)
    masked[:, : n // 2].mask = False
    halves = values[:, : n // 2], masked[:, n // 2 :]
    parts = [da.from_delayed(dask.delayed(half), half.shape, dtype) for half in halves]
    return series(da.concatenate(parts, 1)), series(masked.astype(float).filled(np.nan))


@pytest.mark.parametrize("method", ["sbootstrap", *DIAGNOSTICS])
@pytest.mark.parametrize(("dtype", "n"), [(float, 600), ("i2", 600), (float, 40_000)])
def test_masked_chunks(method, dtype, n):
    lazy, plain = masked_and_plain(dtype, n)
    assert_allclose(run(method, lazy), run(method, plain))


def test_masked_chunks_wherever_samples_are_used():
    lazy, plain = masked_and_plain("i2", 600)
    ratio = {"of_means": lambda a: a["x"] / a["first"], "pointwise": "run"}
    for call in (
        lambda x: xerr.tau(x, statistic="var"),
        lambda x: xerr.gamma(x, statistic=np.median),
        lambda x: xerr.tau(xr.Dataset({"x": x, "first": x[0] + 0}), **ratio),
        lambda x: xerr.physics.observables(
            xr.Dataset({"e": x, "m": x}, {"temperature": 1}), n_sites=4
        ),
    ):
        assert_allclose(call(lazy).compute(), call(plain))


@pytest.mark.parametrize("chunks", [None, {"time": 2}])
def test_a_time_coordinate_without_an_index(chunks):
    x = series(ar1(0, 5, 3)).assign_coords(time=[1, 2, 3, 3, 4]).drop_indexes("time")
    with pytest.raises(ValueError, match="but 3 at position 3"):
        xerr.gamma(x.chunk(chunks) if chunks else x)


@pytest.mark.parametrize("method", [*ESTIMATORS, *DIAGNOSTICS, "compare"])
@pytest.mark.parametrize("options", [{}, {"of_means": lambda a: {"x": a**2}, "pointwise": "run"}])
def test_indexes_that_are_not_pandas(method, options):
    x, ranged = series(2 + ar1(0.5, (3, 200), 4)), {}
    for dim, size in x.sizes.items():
        index = xr.indexes.RangeIndex.arange(0, size / 2, 0.5, dim=dim)
        ranged[dim] = xr.Coordinates.from_xindex(index)
    result = run(method, x.assign_coords(ranged["run"]).assign_coords(ranged["time"]), **options)
    assert result.x.values == approx(run(method, x, **options).x.values)
    assert result.run.values.tolist() == [0, 0.5, 1]
    if method in ESTIMATORS:
        assert result.err.table().index.get_level_values("run").tolist() == [0, 0.5, 1]


@pytest.mark.parametrize("chunked", [False, True])
def test_pint_quantities(chunked):
    quantity = pytest.importorskip("pint").Quantity
    values = 5 + ar1(0.5, (2, 300), 5)
    data = da.from_array(values, (1, 100)) if chunked else values
    ds = xr.Dataset({"x": series(quantity(data, "m")), "y": series(quantity(data, "km"))})
    ds["step"] = "run", quantity([1.0, 2.0], "s")
    result, plain = xerr.gamma(ds, "time", "std"), xerr.gamma(series(values), "time", "std")
    assert (result.x.attrs["units"], result.y_error.attrs["units"]) == ("meter", "kilometer")
    assert result.x_error.values == approx(plain.x_error.values)
    speed = xerr.gamma(ds, of_means=lambda a: (a.x + a.y) / a.step)
    assert speed.value_error.attrs["units"] == "meter / second"
    assert speed.value.values == approx(1001 * values.mean(1) / [1, 2])


@pytest.mark.parametrize("name", ["time", "energy"])
def test_a_coordinate_as_the_data(name):
    ds = xr.Dataset(coords={"time": np.arange(200.0), "energy": ("time", ar1(0, 200, 6))})
    assert xerr.gamma(ds[name])[name] == approx(ds[name].values.mean())


def test_a_tree_whose_function_changes_an_inherited_dim():
    x = series(ar1(0, (3, 200), 7))
    root = xr.Dataset({"note": 1}, {"run": [1, 2, 3]})
    tree = xr.DataTree.from_dict({"/": root, "/a": x.to_dataset(), "/b/c": (2 * x).to_dataset()})
    result = tree.err.gamma(of_means=lambda a: a.x.diff("run"))
    assert (result["a"].run.values.tolist(), result.note) == ([2, 3], 1)
    assert result["b/c"].value.values == approx(2 * np.diff(x.mean("time")))


@pytest.mark.parametrize("method", ["gamma", "compare", "tau"])
def test_a_variable_named_like_a_field(method):
    x = series(ar1(0, 100, 8))
    ds = xr.Dataset({"energy_error": 2 * x, "energy": x, "other": x, "other_error": 7})
    with pytest.warns(UserWarning, match="'energy_error' is 'energy_error_'") as caught:
        result = run(method, ds)
    assert caught[0].filename.endswith("processes.py")
    assert result.energy_error.values == approx(run(method, x).x_error.values)
    assert result.energy_error__error.values == approx(run(method, 2 * x).x_error.values)
    assert result.other_error_.item() == 7


def test_a_seed_fits_the_oldest_netcdf(tmp_path):
    x = series(ar1(0.5, 300, 9))
    result = xerr.sbootstrap(x)
    result.to_netcdf(tmp_path / "r.nc", engine="scipy")
    stored = xr.load_dataset(tmp_path / "r.nc", engine="scipy")
    assert xerr.sbootstrap(x, rng=stored.attrs["seed"]).identical(result)
    assert stored.err.table().equals(result.err.table())


def test_zarr_that_fills_with_zero(tmp_path):
    ds = xr.Dataset({"x": series((ar1(0, 200, 10) > 0).astype(int))})
    ds.to_zarr(tmp_path, mode="w", zarr_format=2, encoding={"x": {"_FillValue": 0}})
    with pytest.warns(UserWarning, match="'x' is from a Zarr store.*mask_and_scale=False"):
        xerr.gamma(xr.open_zarr(tmp_path))
    assert xerr.gamma(xr.open_zarr(tmp_path, mask_and_scale=False)).x.values == approx(ds.x.mean())


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
@pytest.mark.parametrize("chunks", [None, {"time": 70}])
def test_a_netcdf_record_that_was_never_written(tmp_path, engine, chunks):
    netcdf, values = pytest.importorskip("netCDF4"), np.round(100 * ar1(0, 200, 11))
    with netcdf.Dataset(tmp_path / "x.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", None)
        file.createVariable("written", "f8", ["time"])[:] = np.append(values, 0)
        file.createVariable("time", "i4", ["time"])[:200] = np.arange(200)
        for name, dtype in {"x": "f4", "double": "f8", "whole": "i4", "packed": "i2"}.items():
            variable = file.createVariable(name, dtype, ["time"])
            variable.setncatts({"scale_factor": 0.1, "add_offset": 3.0} if name == "packed" else {})
            variable[:200] = values
    with xr.open_dataset(tmp_path / "x.nc", engine=engine, chunks=chunks) as ds:
        result = xerr.gamma(ds).compute()
    for name in "x", "double", "whole", "packed":
        assert (result[name], result[f"{name}_n"]) == (approx(values.mean()), 200)
    assert (flags(result), result.written_n) == (set(), 201)


def test_one_huge_chunk_is_refused_at_once():
    x = xr.DataArray(da.zeros(2 * 10**9, chunks=-1), dims="time", name="x")
    with pytest.raises(ValueError, match=r"One chunk of 'x'.*14.90 GiB.*smaller chunks"):
        xerr.gamma(x)


def test_array_query_planning_is_refused():
    script = "import dask; dask.config.set({'array.query-planning': True})\n"
    script += "import dask.array as da, xarray as xr, xerr\n"
    script += "xr.DataArray(da.ones(99), dims='time').err.gamma()"
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "does not work with Dask's array query planning" in process.stderr.splitlines()[-1]


def test_annotations_reach_the_second_read():
    with dask.annotate(resources={"disk": 1}):
        data = da.ones(400, chunks=100).map_blocks(np.cumsum)
    graph = xerr.tau(xr.DataArray(data, dims="time", name="x"), statistic="var").x.data.dask
    again = [layer for name, layer in graph.layers.items() if name.startswith("xerr-reread")]
    assert (
        sum(len(layer) for layer in again if layer.annotations == {"resources": {"disk": 1}}) == 8
    )
