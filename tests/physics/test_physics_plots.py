import numpy as np
import pytest
import xarray as xr

from xerr import physics

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.fixture(scope="module")
def curves(sizes):
    return physics.reweight(sizes.isel(L=[0, 2], time=slice(4000)), [2.4, 2.3, 9.0], "gamma")


def test_curves_are_sorted_and_end_with_the_trusted_range(curves):
    line = physics.plot_curves(curves, "energy", ax=Figure().subplots()).lines[1]
    assert line.get_label() == "L = 16"
    expected = curves.energy.sel(L=16, temperature=[2.3, 2.4])
    np.testing.assert_array_equal(line.get_ydata(), [*expected, np.nan])


def test_the_collapse_rescales_both_axes(curves):
    scaling = {"critical_temperature": 2.0, "nu": 0.5, "exponent": 2}
    ax = physics.plot_collapse(curves, "binder", **scaling, ax=Figure().subplots())
    expected = 0.15 * 64, curves.binder.sel(L=8, temperature=2.3) / 64
    np.testing.assert_allclose(ax.lines[0].get_xydata()[0], expected)


def test_the_fitted_curve_is_the_model():
    L = xr.DataArray([8, 16, 32, 64], dims="L")
    points = xr.Dataset({"y": 1 - (1 + 3 / L) / L, "y_error": 0.01 / L}, {"L": L})
    fit = physics.fit_shift(points, "y", exponent=-1, omega=1)
    x, y = physics.plot_fit(fit, ax=Figure().subplots()).lines[0].get_data()
    np.testing.assert_allclose(y, 1 - x - 3 * x**2)


def test_wrong_plots(curves):
    with pytest.raises(ValueError, match="not among the curves"):
        physics.plot_curves(curves, "chi")
    with pytest.raises(ValueError, match="plot_fit takes"):
        physics.plot_fit(curves)


def test_measured_points_alone_and_over_their_curves(sizes, curves):
    measured = physics.observables(sizes.isel(L=[2], time=slice(4000)))
    ax = physics.plot_curves(
        measured, "energy", ax=physics.plot_curves(curves, "energy", ax=Figure().subplots())
    )
    assert ax.lines[2].get_color() == ax.lines[1].get_color()
    assert [text.get_text() for text in ax.get_legend().texts] == ["L = 8", "L = 16"]
    bar = [[2.33, measured[f"energy_{end}"].item()] for end in ("low", "high")]
    np.testing.assert_allclose(ax.collections[-1].get_segments(), [bar])
    scaling = {"critical_temperature": 2.0, "nu": 1, "exponent": 1}
    ax = physics.plot_collapse(measured, "binder", **scaling, ax=Figure().subplots())
    np.testing.assert_allclose(
        ax.lines[0].get_xydata(), [[0.165 * 16, measured.binder.item() / 16]]
    )
