"""Abscissas that are far from the origin, whole numbers, or NaN."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, flags

import xerr


def fit(x, y, model, size=0.01, trials=()):
    samples = y[:, None] * (1 + size * ar1(0, (*trials, x.size, 500), 0))
    samples = xr.DataArray(samples, {"x": x}, ("trial", "x", "time")[-samples.ndim :])
    return xerr.curvefit(samples, "x", model, method="gamma")


def quadratic(x, c, b, a):
    return c + b * x + a * x**2


def line(x, b, a):
    return b + a * x


@pytest.mark.parametrize(
    ("x", "model"),
    [
        (np.linspace(0.2216, 0.2217, 30), quadratic),
        (60_000 + np.arange(30), quadratic),
        (1.7e9 + np.arange(30), line),
    ],
)
def test_a_fit_far_from_the_origin_is_the_centred_one(x, model):
    y = model(np.linspace(-1, 1, 30), *[3, 1, 1][: model.__code__.co_argcount - 1])
    far, centred = (fit(own, y, model, 0.003, [4]) for own in (x, x - x.mean()))
    assert (abs(far.a - centred.a) < 0.01 * centred.a_error).all()
    np.testing.assert_allclose(far.a_error, centred.a_error, rtol=0.01)
    assert far.a_flags.equals(centred.a_flags)


@pytest.mark.parametrize(
    ("x", "model"),
    [
        (np.array([50, 100, 200, 400], "i4"), lambda x, a: a * x**4),
        (np.array([50, 100, 200, 400], "i4"), lambda x, a: a * x**-2),
        (np.array([1, 2, 3, 5], "u4"), lambda x, a: a * (x - 4)),
    ],
)
def test_the_model_gets_floats(x, model):
    result = fit(x, model(x.astype(float), 3), model)
    assert result.a == pytest.approx(3, abs=4 * 3 * 0.01 / np.sqrt(x.size * 500))


def test_a_point_whose_abscissa_is_nan_is_left_out():
    x, y = np.array([1, 2, 4, 5, np.nan]), np.array([3.0, 5, 9, 11, 100])
    found, expected = fit(x, y, line), fit(x[:4], y[:4], line)
    for name in "a", "a_error", "chi2", "dof":
        assert found[name] == pytest.approx(expected[name].item())
    assert flags(found, "a") == {"gaps"}
