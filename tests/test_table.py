import re
from decimal import Decimal
from fractions import Fraction

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xerr._notation import concise
from xerr._table import table

FLAG_ATTRS = {
    "flag_masks": np.array([1, 2, 4, 8, 16, 32], "uint8"),
    "flag_meanings": "too_short constant gaps nonfinite drift chains_disagree",
}


def make_result(name="m", values=(0.17068, 0.25), dims=("L",), flags=0):
    value = xr.DataArray(np.array(values), dims=dims)
    fields = {"error": 0.00762, "low": 0, "high": 1, "tau": 4.2345, "n": 1000, "n_eff": 118.08}
    result = xr.Dataset({f"{name}_{k}": xr.full_like(value, v) for k, v in fields.items()})
    result[f"{name}_flags"] = (dims, np.full(value.shape, flags, "uint8"), FLAG_ATTRS)
    return result.assign({name: value})


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.17068, 0.00762, "0.1707(76)"),
        (-1.43366, 0.0012, "-1.4337(12)"),
        (0.5, 0.0996, "0.50(10)"),
        (0.5, 0.0994, "0.500(99)"),
        (0.99996, 0.002, "1.0000(20)"),
        (12.34, 0.996, "12.3(1.0)"),
        (1234.4, 56, "1234(56)"),
        (1234.4, 99.6, "1.23(10)e+03"),
        (3, 4567, "0.0(4.6)e+03"),
        (-1e-9, 0.005, "0.0000(50)"),
        (1.2345e-7, 5.6e-10, "1.2345(56)e-07"),
        (9.99996e-7, 5.6e-10, "1.00000(56)e-06"),
        (1.5e308, 2e306, "1.500(20)e+308"),
        (0, 5e-324, "0.0(5.0)e-324"),
        (1000000.2, 1e-4, "1000000.20000(10)"),
        (0.1 + 0.2, 0, "0.3(0)"),
        (-0.0, 0, "0(0)"),
        (2.5e-30, 0, "2.5(0)e-30"),
        (1 / 3, np.nan, "0.333333(nan)"),
        (1.5, np.inf, "1.5(inf)"),
        (np.nan, np.nan, "nan"),
        (-np.inf, 1, "-inf"),
    ],
)
def test_notation(value, error, text):
    assert concise(value, error) == text


@given(
    st.floats(allow_nan=False, allow_infinity=False),
    st.floats(min_value=5e-324, allow_infinity=False),
    st.integers(1, 4),
)
def test_notation_reads_back_to_half_a_unit_of_the_last_digit(value, error, digits):
    text = concise(value, error, digits)
    centre, bracket, power = re.fullmatch(r"(.+)\((.+)\)(e.+)?", text).groups("")
    unit = Fraction(10) ** Decimal(centre + power).as_tuple().exponent
    bracket = bracket.replace(".", "")
    assert len(bracket) == digits
    assert abs(Fraction(centre + power) - Fraction(repr(value))) <= unit / 2
    assert abs(int(bracket) * unit - Fraction(repr(error))) <= unit / 2


def test_rows_and_columns():
    result = make_result(flags=[0, 17]).assign_coords(L=[16, 32]).assign(note="passes through")
    result.m.attrs["units"] = "K"
    assert table(result).to_csv().splitlines() == [
        "variable,L,estimate,units,tau,n_eff,flags",
        "m,16,0.1707(76),K,4.23,118,",
        'm,32,0.2500(76),K,4.23,118,"too short, drift"',
    ]
    assert table(result, digits=1).estimate.iloc[0] == "0.171(8)"


def test_flags_survive_lost_attributes_and_masking():
    result = make_result(flags=[32 + 64, 2]).drop_attrs()
    assert list(table(result)["flags"]) == ["chains disagree, unknown (64)", "constant"]
    masked = table(result.where(result.m > 0.2))
    assert list(masked["flags"]) == ["", "constant"]
    assert masked.estimate.iloc[0] == "nan"
    assert pd.isna(masked.n_eff.iloc[0])


def test_variables_with_different_dims_and_fields():
    result = make_result().assign_coords(L=[16, 32]).assign(tc=2.2692, tc_error=0.0011)
    frame = table(result)
    assert list(frame.index) == [("m", 16), ("m", 32), ("tc", "")]
    assert frame.loc[("tc", ""), ["estimate", "flags"]].tolist() == ["2.2692(11)", ""]


def test_scalar_result():
    frame = table(xr.Dataset({"m": 4.21, "m_error": 0.3}))
    assert frame.to_dict("index") == {"m": {"estimate": "4.21(30)"}}


def test_fields_are_matched_by_dim_name():
    result = xr.Dataset(
        {"m": ("L", [1.0, 2.0]), "m_error": (("method", "L"), [[0.1, 0.2], [0.3, 0.4]])},
        coords={"method": ["naive", "gamma"], "L": np.array([2.27, 2.2], "f4")},
    )
    estimates = table(result).estimate.reorder_levels(["variable", "method", "L"])
    assert estimates["m", "gamma", 2.27] == "1.00(30)"
    assert estimates["m", "naive", 2.2] == "2.00(20)"


def test_stacked_dims_and_dims_named_like_the_tables_own_labels():
    result = make_result(values=[[1.0, 2.0]], dims=("variable", "tau"))
    result = result.assign_coords(variable=["a"], tau=[5, 6])
    frame = table(result)
    assert frame.index.names == ["variable_", "variable", "tau"]
    pd.testing.assert_frame_equal(table(result.stack(point=["variable", "tau"])), frame)


def test_empty_selection():
    assert table(make_result().isel(L=slice(0))).empty


def test_tree():
    tree = xr.DataTree.from_dict(
        {"/": xr.Dataset(coords={"L": [16, 32]}), "hot": make_result(), "cold": make_result("e")}
    )
    frame = table(tree)
    assert frame.index.names == ["node", "variable", "L"]
    assert frame.loc[("/cold", "e", 32), "estimate"] == "0.2500(76)"


def test_lazy_tree_is_computed_once_and_only_where_shown():
    def fail():
        raise AssertionError("not a field of the table")

    def scheduler(*args, **kwargs):
        computes.append(1)
        return dask.get(*args, **kwargs)

    computes = []
    unwanted = ("L", da.from_delayed(dask.delayed(fail)(), (2,), float))
    lazy = make_result().chunk().assign(m_low=unwanted).assign_coords(aux=unwanted)
    with dask.config.set(scheduler=scheduler):
        frame = table(xr.DataTree.from_dict({"a": lazy, "b": lazy}))
    assert len(computes) == 1
    assert list(frame.estimate) == ["0.1707(76)", "0.2500(76)"] * 2


def test_huge_result_is_refused_before_any_compute():
    huge = (("x", "y"), da.zeros((10**6, 10**6), chunks=-1))
    with pytest.raises(ValueError, match=r"1,000,000,000,000 rows.*max_rows=None"):
        table(xr.Dataset({"m": huge, "m_error": huge}), max_rows=10**6)
    assert len(table(make_result(values=np.ones(10_001)), max_rows=None)) == 10_001


def test_wrong_calls():
    with pytest.raises(ValueError, match="not a result"):
        table(xr.Dataset({"m": ("time", [1.0, 2.0])}))
    with pytest.raises(TypeError, match="not a DataArray"):
        table(make_result().m)
    with pytest.raises(ValueError, match="digits"):
        table(make_result(), digits=0)


def test_html_keeps_text_as_text():
    result = make_result("<b>", dims=("<i>",)).assign_coords({"<i>": ["<script>", "b"]})
    result["<b>"].attrs["units"] = "<u>"
    html = table(result)._repr_html_()
    for tag in ["b", "i", "script", "u"]:
        assert f"<{tag}>" not in html
        assert f"&lt;{tag}&gt;" in html


def test_a_large_field_is_shortened_and_only_its_ends_are_computed():
    def block(block_id=None):
        assert block_id in [(0, 0), (9, 9)]
        return np.ones((100, 100))

    field = ("y", "x"), da.map_blocks(block, chunks=((100,) * 10,) * 2, meta=np.empty((0, 0)))
    frame = table(xr.Dataset({"m": field, "m_error": field}, {"y": np.arange(1000) / 10}))
    assert (
        frame.estimate.tolist()
        == ["1.0(1.0)"] * 5 + ["... 999,990 rows left out"] + ["1.0(1.0)"] * 5
    )
    assert frame.index[[0, -1]].tolist() == [("m", 0, 0), ("m", 99.9, 999)]
