"""The form of results, for every container."""

import inspect

import numpy as np
import pytest
import xarray as xr
from processes import DIAGNOSTICS, ESTIMATORS, ar1, run, series
from pytest import approx

import xerr


@pytest.fixture
def ds():
    m = series(ar1(0.5, (2, 500), 0)).assign_attrs(units="T", long_name="field")
    variables = {"m": m, "label": ("time", ["a"] * 500), "size": ("run", [4, 8])}
    return xr.Dataset(
        variables, coords={"run": [1, 2], "time": np.arange(500), "step": ("time", np.ones(500))}
    )


def test_fields_and_attributes(ds):
    result = ds.err.sbootstrap(rng=3, confidence_level=0.9)
    fields = [
        f"m_{s}"
        for s in ["error", "low", "high", "bias", "tau", "n", "n_eff", "block_length", "flags"]
    ]
    assert list(result) == ["m", *fields, "size"]
    assert list(result.coords) == ["run"]
    assert result.m.ancillary_variables.split() == fields
    assert [name for name in result if "units" in result[name].attrs] == ["m", *fields[:4]]
    assert result.m_n_eff.values == approx(500 / (2 * result.m_tau.values))
    released = "too_short constant gaps nonfinite drift chains_disagree"
    assert result.m_flags.flag_meanings == f"{released} heavy_tails chains_dependent uneven_steps"
    assert list(result.m_flags.flag_masks) == [1, 2, 4, 8, 16, 32, 4096, 8192, 16384]
    expected = {"method": "sbootstrap", "seed": 3, "n_resamples": 1000, "confidence_level": 0.9}
    assert expected.items() <= result.attrs.items()


def test_units_stay_only_where_the_statistic_keeps_them(ds):
    statistics = ["mean", "std", "var", "binder", np.median]
    units = [xerr.gamma(ds, "time", s).m_error.attrs.get("units") for s in statistics]
    assert units == ["T", "T", "T2", None, None]


def test_the_input_is_left_alone(ds):
    chunked = ds.chunk(run=(1, 1), time=99)
    before = chunked.copy(deep=True)
    xerr.jackknife(chunked, of_means=lambda a: a.m * a["size"]).compute()
    xr.testing.assert_identical(chunked, before)
    assert chunked["size"].chunks


def test_an_unnamed_array_is_value():
    assert "value_error" in xr.DataArray(ar1(0, 100, 0), dims="time").err.blocking()


def test_uneven_chunks_across_series_can_be_written(tmp_path):
    x = series(ar1(0.5, (6, 200), 1)).assign_coords(beta=("run", np.arange(6.0)))
    xerr.gamma(x.to_dataset().chunk(run=(1, 3, 2))).to_zarr(tmp_path, consolidated=False, mode="w")
    xr.testing.assert_allclose(xr.open_zarr(tmp_path, consolidated=False), xerr.gamma(x))


@pytest.mark.parametrize("method", [*ESTIMATORS, *DIAGNOSTICS, "compare"])
def test_trees(ds, method):
    nodes = {
        "/": ds.coords.to_dataset(),
        "/a": ds,
        "/a/b": ds[["m"]] * 2,
        "/notes": xr.Dataset({"k": 1}),
    }
    result = run(method, xr.DataTree.from_dict(nodes))
    xr.testing.assert_allclose(result["a/b"].m.variable, run(method, ds[["m"]] * 2).m.variable)
    assert result["notes"].k == 1
    assert all("time" not in node.dims for node in result.subtree)


def test_a_tree_warns_once_and_names_the_node_at_fault():
    short = series(ar1(0.99, 200, 2)).to_dataset()
    tree = xr.DataTree.from_dict({"a": short, "b": short})
    with pytest.warns(xerr.ReliabilityWarning) as caught:
        tree.err.gamma()
    assert len(caught) == 1
    with pytest.raises(ValueError, match="node '/a'"):
        tree.err.gamma(chain_dim="chain")
    with pytest.raises(ValueError, match="No node has"):
        tree.err.gamma("step")


@pytest.mark.parametrize("method", [*ESTIMATORS, *DIAGNOSTICS, "runs", "compare"])
def test_the_accessor_shows_the_functions_arguments(ds, method):
    parameters = inspect.signature(getattr(ds.err, method)).parameters
    assert next(iter(parameters)) == "dim"
    assert all(f"\n{name} : " in getattr(ds.err, method).__doc__ for name in parameters)
    positional = {name for name, p in parameters.items() if p.kind is not p.KEYWORD_ONLY}
    assert positional <= {"dim", "statistic"}
