import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

from xerr import ising, physics

L = np.array([8.0, 12, 16, 24, 32, 64, 128])


def noisy(truth, error, rng):
    y = truth + error * np.random.default_rng(rng).normal(size=L.size)
    return xr.Dataset({"y": ("L", y), "y_error": ("L", error + 0 * L)}, {"L": L})


@pytest.mark.parametrize(
    ("options", "model", "truth"),
    [
        ({}, lambda L, b, c, x: b - c * L**x, {"limit": 0.44, "amplitude": 0.4, "exponent": -1}),
        ({"exponent": -1}, lambda L, b, c: b - c / L, {"limit": 0.44, "amplitude": 0.4}),
        (
            {"exponent": -1, "omega": 1},
            lambda L, b, c, d: b - c / L * (1 + d / L),
            {"limit": 0.44, "amplitude": 0.4, "correction": 1},
        ),
    ],
)
def test_shifts_against_scipy(options, model, truth):
    points = noisy(model(L, *truth.values()), 1e-3 / L, rng=1)
    fit = physics.fit_shift(points, "y", min_size=12, **options)
    y, sigma = points.y.values[1:], points.y_error.values[1:]
    best, cov = optimize.curve_fit(model, L[1:], y, [*truth.values()], sigma, absolute_sigma=True)
    for name, value, error in zip(truth, best, np.sqrt(np.diag(cov)), strict=True):
        assert fit[name] == pytest.approx(value, abs=1e-3 * error)
        # Four times the noise of a standard deviation from 2000 draws.
        assert fit[f"{name}_error"] == pytest.approx(error, rel=4 / np.sqrt(4000))
    chi2, dof = (((y - model(L[1:], *best)) / sigma) ** 2).sum(), 6 - len(truth)
    assert fit.chi2_per_dof == pytest.approx(chi2 / dof, rel=1e-5)
    assert fit.p_value == pytest.approx(stats.chi2.sf(chi2, dof), rel=1e-5)
    assert fit.n_failed == 0


def test_a_correction_to_scaling_spoils_a_pure_power_law():
    points = noisy(L**1.75 * np.exp(1 / L), 1e-3 * L**1.75, rng=2)
    pure = physics.fit_power_law(points, "y")
    slope, _ = np.polyfit(np.log(L), np.log(points.y), 1, w=points.y / points.y_error)
    assert pure.exponent == pytest.approx(slope)
    assert pure.err.table().loc["exponent", "flags"].item() == "poor fit"
    corrected = physics.fit_power_law(points, "y", omega=1)
    assert abs(corrected.exponent - 1.75) < 4 * corrected.exponent_error


def test_replicates_carry_correlations_and_failures_are_counted():
    points = noisy(L**2, 0.1 * L**2, rng=3)
    common = xr.DataArray(np.linspace(0.8, 1.2, 50), dims="replicate")
    points["y_replicates"] = (points.y * common).where(common.replicate >= 3, -1)
    fit = physics.fit_power_law(points, "y")
    assert fit.exponent_error < 1e-12  # a factor that all sizes share leaves the slope alone
    assert (fit.n_failed, fit.n_resamples) == (3, 50)
    assert "fits failed" in fit.err.table().loc["exponent", "flags"].item()


def test_a_shift_that_does_not_converge_is_no_result():
    fit = physics.fit_shift(noisy(L, 0.01, rng=4), "y")
    assert fit.limit.isnull()
    assert fit.n_failed == fit.n_resamples


def test_a_missing_point_is_left_out_and_passes_its_flag_on():
    points = noisy(L**2, 0.01 * L**2, rng=5).where(lambda ds: ds.L != 16)
    fit = physics.fit_power_law(points.assign(y_flags=128 * (points.L == 16)), "y")
    assert fit.dof == 4
    assert "peak at edge" in fit.err.table().loc["exponent", "flags"].item()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: physics.fit_power_law(p, "z"), "Choose from 'y'"),
        (lambda p: physics.fit_power_law(p, "y", min_size=100), "needs as many sizes"),
        (lambda p: physics.fit_power_law(p.assign(y=-p.y), "y"), "positive values"),
        (lambda p: physics.fit_power_law(p.assign(y_error=0 * p.y), "y"), "errors of 'y'"),
        (lambda p: physics.fit_power_law(p.expand_dims(T=2), "y"), "Select one point"),
        (lambda p: physics.fit_shift(p, "y", exponent=1), "exponent must be negative"),
        (lambda p: physics.fit_shift(p, "y", omega=-1), "omega must be"),
    ],
)
def test_wrong_fits(call, message):
    with pytest.raises(ValueError, match=message):
        call(noisy(L, 0.01, rng=6))


def test_scaling_finds_the_ising_exponents():
    ds = ising.simulate([16, 24, 32, 48], 2.3, 15_000, rng=9).compute()
    result = physics.finite_size_scaling(ds, omega=1, max_bins=128, n_resamples=100, rng=1)
    exact = {"beta_c": 1 / ising.CRITICAL_TEMPERATURE, "nu": 1}
    for name, value in (exact | {"gamma_over_nu": 1.75, "beta_over_nu": 0.125}).items():
        assert abs(result[name] - value) < 4 * result[f"{name}_error"] < value
    refit = physics.fit_power_law(result, "susceptibility_max", omega=1)
    # The two are weighted by different estimates of the same errors.
    assert abs(refit.exponent - result.gamma_over_nu) < 0.5 * result.gamma_over_nu_error


def test_scaling_at_a_given_temperature_without_one_of_its_peaks(sizes):
    far = ising.simulate(24, 3.5, 20_000, rng=10).compute()
    ds = xr.concat([d.squeeze("temperature") for d in (sizes, far)], "L", coords=["temperature"])
    result = physics.finite_size_scaling(
        ds, nu=1, critical_temperature=2.33, n_resamples=50, max_bins=64, rng=1
    )
    m_rms = np.sqrt((sizes.m**2).mean("time")).squeeze()
    np.testing.assert_allclose(result.m_rms[:3], m_rms)
    assert result.dof.values.tolist() == [1, 1, 1, 1]
    assert np.isfinite(result.beta_c)
    flags = result.err.table()["flags"]
    assert "peak at edge" in flags["gamma_over_nu"].item()
    assert "outside range" in flags["beta_over_nu"].item()


def test_each_size_may_have_its_own_length(sizes):
    ds = sizes.where((sizes.L < 16) | (sizes.time < 1000))
    result = physics.finite_size_scaling(ds, n_resamples=100, rng=1)
    # The points are independent, so a weighted straight line gives the exponent's error.
    relative = result.susceptibility_max_error / result.susceptibility_max
    _, covariance = np.polyfit(np.log(ds.L), np.zeros(3), 1, w=1 / relative, cov="unscaled")
    assert result.gamma_over_nu_error == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.1)
    alone = physics.peaks(ds.sel(L=16).isel(time=slice(1000)), "gamma")
    assert relative[2] == pytest.approx(
        (alone.susceptibility_max_error / alone.susceptibility_max).item(), rel=0.2
    )
    assert result.gamma_over_nu_flags & 16 == 0
