"""Results keep attributes as xarray does, and are good CF for cf_xarray and pint-xarray."""

from importlib import import_module

import pytest
import xarray as xr

import xerr


@pytest.fixture(scope="module")
def units():
    """Pint with the spelling of CF, in which K2 is a square."""
    import_module("pint_xarray")
    return import_module("cf_xarray.units").units


def test_attributes_are_kept_as_xarray_keeps_them(monthly):
    attrs = xerr.gamma(monthly.assign_attrs(dim=3, input_dim=2)).attrs
    assert (attrs["title"], attrs["history"]) == ("A run", "made")
    assert (attrs["method"], attrs["input_method"]) == ("gamma", "model")
    assert (attrs["input_dim"], attrs["input_input_dim"]) == (2, 3)
    with xr.set_options(keep_attrs=False):
        assert "title" not in xerr.gamma(monthly).attrs
        assert "units" not in xerr.gamma(monthly).t.attrs
        assert xerr.gamma(monthly, keep_attrs=True).t.units == "degC"


def test_the_statistic_is_appended_and_what_it_falsifies_is_dropped(monthly):
    x = monthly.t.assign_attrs(valid_range=[-90, 60], comment="Two metres up")
    mean, variance = xerr.gamma(x, ["time", "lon"]).t, xerr.gamma(x, statistic="var").t
    assert (mean.cell_methods, mean.valid_range) == ("area: mean time: lon: mean", [-90, 60])
    assert (variance.cell_methods, variance.units) == ("area: mean time: variance", "K2")
    assert variance.comment == "Two metres up"
    assert "valid_range" not in variance.attrs
    assert "standard_name" not in xerr.trend(x, method="gamma").t.attrs


def test_cf_xarray_finds_the_fields_of_a_stored_result(monthly, tmp_path):
    import_module("cf_xarray")
    xerr.significance(xerr.gamma(monthly, by="time.season")).to_netcdf(tmp_path / "result.nc")
    result = xr.load_dataset(tmp_path / "result.nc")
    assert result.cf["air_temperature standard_error"].name == "t_error"
    assert {"t_error", "t_flags", "t_significant"} <= {*result.cf["air_temperature"].coords}
    assert (result.t_flags.cf == "gaps").isel(lat=2, lon=3).all()


def test_pint_converts_an_error_as_a_difference(monthly, units):
    result = xerr.gamma(monthly.isel(lat=1, lon=1))
    quantified = result.pint.quantify(unit_registry=units)
    assert quantified.t_error.data.m_as("K") == pytest.approx(result.t_error.item())
    assert quantified.t_high.data.m_as("K") == pytest.approx(result.t_high.item() + 273.15)
    assert quantified.err.table()["estimate"].item() == result.err.table()["estimate"].item()
    null = xr.DataArray(units.Quantity(288.15, "K"))
    tested = xerr.significance(quantified, null)
    assert tested.t_p_value == pytest.approx(xerr.significance(result, 15).t_p_value.item())


@pytest.mark.parametrize("given", ["degC", "degF", "m s-1", "mm/day", "kg m-2 s-1", "%"])
def test_pint_reads_the_units_of_a_variance_and_a_trend(monthly, units, given):
    x = monthly.t.isel(lat=1, lon=1).assign_attrs(units=given)
    step = units.Quantity(1, given) - units.Quantity(0, given)
    variance, trend = xerr.gamma(x, statistic="var"), xerr.trend(x, method="gamma")
    for result, unit in (variance, step**2), (trend, step / units.year):
        error = result.pint.quantify(unit_registry=units).t_error.data
        assert (error / unit).m_as("") == pytest.approx(result.t_error.item())


def test_quantities_give_units_that_plain_pint_reads(monthly):
    registry = import_module("pint").UnitRegistry()
    x = monthly.t.isel(lat=1, lon=1).drop_attrs()
    result = xerr.gamma(x.copy(data=registry.Quantity(x.values, "degC")), statistic="var")
    assert registry.Unit(result.t.units) == registry.kelvin**2
