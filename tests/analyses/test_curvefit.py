"""Fits to means."""

import dask
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from processes import ESTIMATORS, ar1, flags, noise
from scipy import stats
from scipy.optimize import curve_fit

import xerr
from xerr._analyses.fit.chi2 import tail
from xerr._analyses.fit.minimum import minimum


def approx(expected, **tolerances):
    return pytest.approx(np.asarray(expected, float)[()], **tolerances)


def decay(t, a, m=0.3):
    return a * np.exp(-m * t)


def correlator(n, k=8, phi=0.5, trials=(), seed=0, size=0.2):
    t = np.arange(k)
    mix = np.linalg.cholesky(0.8 ** abs(t[:, None] - t))
    samples = decay(t, 2, 0.2)[:, None] + size * mix @ ar1(phi, (*trials, k, n), seed)
    return xr.DataArray(samples, {"t": t}, ("trial", "t", "time")[-samples.ndim :], "c")


C = correlator(5000)


def test_it_is_scipys_fit_with_the_error_of_refitting():
    means, sigma = C.mean("time").values, xerr.gamma(C).c_error.values

    def fitted(y):
        return curve_fit(decay, C.t.values, y, [2, 0.2], sigma, xtol=1e-14, ftol=1e-14)[0]

    def refit(means):
        return xr.DataArray([fitted(y)[1] for y in means.values.T], dims="replicate")

    found = C.err.curvefit("t", decay, max_bins=None, rng=1)
    assert [found.a, found.m] == approx(fitted(means), rel=1e-7)
    assert found.chi2 == approx(sum(((means - decay(C.t.values, *fitted(means))) / sigma) ** 2))
    assert found.dof == 6
    # A little more, for the noise of the weights.
    assert 1 <= found.m_error / xerr.gamma(C, of_means=refit).value_error < 1.05
    assert flags(found, "m") == set()


def test_a_correlated_fit_is_near_that_with_the_true_covariance():
    count, n, t = 60, 2000, C.t.values
    samples = correlator(n, trials=[count], seed=1)
    truth = 0.2**2 * 3 / n * 0.8 ** abs(t[:, None] - t)
    found = xerr.curvefit(samples, "t", decay, correlated=True, method="gamma")
    exact = []
    for means in samples.mean("time").values:
        best, matrix = curve_fit(decay, t, means, [2, 0.2], truth, absolute_sigma=True)
        r = means - decay(t, *best)
        exact.append([best[1], matrix[1, 1] ** 0.5, r @ np.linalg.solve(truth, r)])
    m, error, chi2 = np.transpose(exact)
    # Weights from N effective samples move a fit with q degrees of freedom by √(q/N) errors.
    moved = np.sqrt(6 / (n / 3))
    assert stats.median_abs_deviation((found.m - m) / error, scale="normal") < 2 * moved
    # The bias of each is of the order of q/N, and their noise is that of these trials.
    for ratios in np.log(found.m_error / error), np.log(found.chi2 / chi2):
        assert abs(ratios.mean()) < moved**2 + 3 * stats.sem(ratios)
    assert abs(found.p_value - stats.chi2.sf(found.chi2, 6)).mean() < 0.03


def test_weights_and_a_slow_mode():
    w = xr.DataArray(np.exp(ar1(0, 5000, 9)), dims="time")
    ds = xr.Dataset({"wc": w * C, "w": w})
    ratio = xerr.curvefit(ds, "t", decay, of_means=lambda m: m.wc / m.w, correlated=True, rng=1)
    for samples in C, C.chunk(time=777):
        found = xerr.curvefit(
            samples, "t", decay, log_weights=np.log(w) + 900, correlated=True, rng=1
        )
        for name in "m", "m_error", "chi2":
            assert found[name].values == approx(ratio[name], rel=1e-4)
    # Kish's count for lognormal weights is n/e, and the autocorrelation adds 2 to their e.
    assert found.m_n_eff.values <= xerr.gamma(C, weights=w).c_n_eff.median() < 5000 / np.e
    slow = xerr.curvefit(C[:1], "t", lambda t, a: a, tau_exp=200, method="gamma", max_bins=None)
    assert slow.a_error == approx(xerr.gamma(C[0], tau_exp=200).c_error)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method(method):
    found = xerr.curvefit(C, "t", decay, method=method, rng=1)
    expected = xerr.curvefit(C, "t", decay, method="gamma")
    assert found.m_error == approx(expected.m_error, rel=3 * noise(5000, 1.5))
    assert found.m_low < found.m < found.m_high


def test_replicates_follow_the_fit_to_second_order():
    t, far = np.arange(6.0), np.full(2, np.inf)

    def fit(y):
        return minimum(lambda p: 30 * decay(t, *p), y, np.ones(2), -far, far)

    y = 30 * decay(t, 1, 0.4) + 0.1 * np.cos(t)
    here, moved = fit(y), np.array([1, -1, 0.5, 1, 1, 0.5])
    actual = fit(y + moved).value - here.value
    first, second = here.basis @ here.slopes @ moved, here.basis @ here.shifts(moved[:, None])[:, 0]
    assert (abs(second - actual) < 0.15 * abs(first - actual)).all()


@pytest.mark.parametrize("count", [1, 3, 20])
@pytest.mark.parametrize("dof", [5, 1e4])  # beyond, SciPy 1.13's isf fails
def test_the_tail_is_that_of_fishers_distribution(count, dof):
    for p in 1e-6, 0.05, 0.5, 0.95, stats.f.sf(1, count, dof):
        found = tail(3 * count * stats.f.isf(p, count, dof), np.full(count, 3.0), dof)
        assert found == approx(p, abs=min(0.02, 0.25 * p))


@pytest.mark.filterwarnings("ignore:There are too few samples")
@pytest.mark.parametrize("correlated", [False, True])
def test_cover_and_p_values(correlated):
    samples = correlator(150, 12, trials=[250], size=0.1)  # 50 effective samples
    found = xerr.curvefit(samples, "t", decay, correlated=correlated, method="gamma")
    hits = int(((found.m_low < 0.2) & (found.m_high > 0.2)).sum())
    assert stats.binomtest(hits, 250, 0.6827).pvalue > 0.001
    assert stats.kstest(found.p_value, "uniform").pvalue > 0.001


@pytest.mark.filterwarnings("ignore:There are too few samples")
def test_uneven_weights_leave_fewer_samples_for_the_matrix():
    samples = correlator(400, 10, 0.8, trials=[150], size=0.1)
    options = {"log_weights": samples[:, 0].drop_vars("t").copy(data=ar1(0.8, (150, 400), 1))}
    found = xerr.curvefit(samples, "t", decay, correlated=True, method="gamma", **options)
    assert stats.binomtest(int((found.p_value < 0.05).sum()), 150, 0.05).pvalue > 0.001


def test_a_wrong_model_is_rejected():
    assert xerr.curvefit(C, "t", lambda t, a, b: a + b * t).p_value < 1e-10


def test_too_few_samples_for_the_matrix():
    with pytest.warns(xerr.ReliabilityWarning) as caught:
        found = xerr.curvefit(correlator(30, 40, 0), "t", decay, correlated=True, rng=1)
    assert any("regularised" in str(w.message) for w in caught)
    assert 0 < found.shrinkage < 1
    assert "too_short" in flags(found, "m")
    assert abs(found.m - 0.2) < 3 * found.m_error < 0.1
    assert xerr.curvefit(C, "t", decay, correlated=True).shrinkage == 0


def test_independent_runs_need_no_matrix():
    samples, options = correlator(60, 40, 0), {"independent": "t", "method": "gamma"}
    samples.values = np.random.default_rng(0).permuted(samples.values, axis=1)
    found = xerr.curvefit(samples, "t", decay, correlated=True, **options)
    assert found.shrinkage == 0
    jacobian = np.exp(-0.2 * samples.t.values) * np.array([np.ones(40), -2 * samples.t.values])
    exact = 0.2 * np.sqrt(np.linalg.inv(jacobian @ jacobian.T)[1, 1] / 60)
    assert found.m_error == approx(exact, rel=noise(60, 0.5))


def test_a_point_given_twice_counts_once():
    twice = xerr.curvefit(C[[0, *range(8)]], "t", decay, correlated=True, rng=1)
    once = xerr.curvefit(C, "t", decay, correlated=True, rng=1)
    assert twice.dof == 6
    assert twice.m == approx(once.m, abs=0.2 * once.m_error.item())


@pytest.mark.parametrize(
    "options", [{}, {"of_means": abs}, {"of_means": abs, "pointwise": "trial"}]
)
def test_labels_chains_and_chunks(options):
    samples = correlator(600, trials=[3]).coarsen(time=300).construct(time=("chain", "time"))
    samples = samples.assign_coords(trial=[10, 20, 30])
    p0 = {"a": xr.DataArray([-1, 2, 2], {"trial": [30, 20, 10]})}
    options = options | {"chain_dim": "chain", "correlated": True, "rng": 1, "p0": p0}

    def squared(t, a, m=0.3):
        return decay(t, a**2, m)

    found = xerr.curvefit(samples, "t", squared, **options)
    assert np.sign(found.a).values.tolist() == [1, 1, -1]
    one = xerr.curvefit(samples[1], "t", squared, chain_dim="chain", correlated=True, rng=1)
    for name in "m", "m_error", "chi2", "p_value":
        assert found[name][1] == approx(one[name], rel=1e-5)
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("it computed")):
        lazy = xerr.curvefit(samples.chunk(trial=2, t=3, time=111), "t", squared, **options)
    xr.testing.assert_allclose(lazy.compute(), found, rtol=1e-5, atol=1e-9)


def test_a_fit_fails_for_its_label_alone():
    def model(t, a, m):
        if a < 0:
            raise ValueError("no such amplitude")
        return decay(t, a, m)

    broken = [C, -C, np.nan * C, C.where(C.t == 0), 0 * C, C.where(C.t != 3)]
    found = xerr.curvefit(xr.concat(broken, "label"), "t", model, correlated=True, rng=1)
    assert found.m.notnull().values.tolist() == [True, False, False, False, False, True]
    assert found.m_error.notnull().equals(found.p_value.notnull())
    each = [flags(found.isel(label=i), "m") for i in range(6)]
    assert each[0] == set()
    assert all(own & {"nonfinite", "too_short"} for own in each[1:5])
    assert (each[5], found.dof[5]) == ({"gaps"}, 5)
    assert xerr.curvefit(C, "t", lambda t, a, b: decay(t, a * b)).a.isnull()
    assert xerr.curvefit(C.where(C.t != 3), "t", decay, skipna=False).a.isnull()


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e7)])
def test_scale_and_offset(scale, offset):
    def line(t, a, b):
        return a + b * t

    expected = xerr.curvefit(C, "t", line, method="gamma")
    found = xerr.curvefit(scale * C + offset, "t", line, method="gamma")
    assert found.b / scale == approx(expected.b, rel=1e-5)
    assert found.b_error / scale == approx(expected.b_error, rel=1e-3)


def test_bounds():
    free = xerr.curvefit(C, "t", decay, rng=1)
    found = xerr.curvefit(C, "t", decay, bounds={"m": (0, 1), "a": (0, np.inf)}, rng=1)
    assert [found.m, found.m_error] == approx([free.m, free.m_error], rel=1e-5)
    held = xerr.curvefit(C, "t", decay, bounds={"m": (0.21, 1)}, rng=1)
    assert held.m == approx(0.21)
    assert held.m_low >= 0.21
    assert held.m_error == approx(free.m_error, rel=0.2)


def test_several_coordinates_and_unnamed_parameters():
    x, y = np.arange(3), np.arange(4)
    samples = (1 + 2 * x[:, None] - y)[..., None] + ar1(0, (3, 4, 400), 1)
    data = xr.DataArray(samples, {"x": x}, ("x", "y", "time"))
    tree = xr.DataTree.from_dict({"node": data.to_dataset(name="z")})
    found = tree.err.curvefit(
        coords=["y", data.x], func=lambda r, *p: p[0] + p[1:] @ r, p0=dict.fromkeys("cyx", 0)
    )
    assert found["node"].dof == 9
    for name, value in {"c": 1, "y": -1, "x": 2}.items():
        assert abs(found["node"][name] - value) < 4 * found["node"][f"{name}_error"]


def test_kept_replicates_hold_the_covariance_of_the_parameters():
    found = xerr.curvefit(C, "t", decay, keep_replicates=True, rng=1)
    moved = xerr.curvefit(C, "t", lambda t, a, m: decay(t - 4, a, m), rng=1)
    spread = decay(4, found.a_replicates, found.m_replicates).std()
    assert spread == approx(moved.a_error, rel=noise(5000, 1.5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"coords": "time"}, "use regress or trend"),
        ({"p0": {"b": 1}}, "p0 names 'b'"),
        ({"p0": [1, 2]}, "must be a dict"),
        ({"p0": {"m": 2}, "bounds": {"m": (0, 1)}}, "outside its bounds"),
        ({"bounds": {"m": (1, 0)}}, "must lie below"),
        ({"func": lambda t, a: a * t[1:]}, "for each of the 8 points"),
        ({"func": lambda t, a: a * t.nothing}, "nothing"),
        ({"func": lambda t, chi2: t}, "needs the name 'chi2'"),
        ({"obj": C[:1]}, "needs as many points"),
        ({"obj": xr.Dataset({"a": C, "b": C})}, "takes one variable"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError, AttributeError), match=message):
        xerr.curvefit(**{"obj": C, "coords": "t", "func": decay} | arguments)


def test_the_plateau_fits_of_pyerrors(real_data):
    load = pytest.importorskip("pyerrors").input.json.load_json
    ds = xr.Dataset(coords={"t": np.arange(1, 23)})
    for name in "f_A", "f_P":
        every = load(str(real_data / "pyerrors" / name), verbose=False)
        ds[name] = ("t", "time"), [own.deltas[own.names[0]] + own.value for own in every]

    def mass(m):
        later, earlier = m.shift(t=-1), m.shift(t=1)
        improvement = -0.03888694628624465 * (later.f_P - 2 * m.f_P + earlier.f_P)
        return (((later.f_A - earlier.f_A) / 2 + improvement) / (2 * m.f_P)).sel(t=slice(7, 16))

    def plateau(**options):
        return xerr.curvefit(ds, "t", lambda t, m: m, of_means=mass, rng=1, **options)

    # With the same errors for weights, it is the same fit.
    assert plateau(method="gamma", window="wolff").m == approx(0.00503432, rel=1e-5)
    for correlated, value, error in (False, 0.00503, 0.00054), (True, 0.00516, 0.00047):
        found = plateau(correlated=correlated)
        assert found.m == approx(value, abs=error / 3)
        # The reference takes the matrix for exact, and so lacks a factor of 63/54. An error
        # from 64 samples has a noise of at least 1/√126.
        assert found.m_error == approx(error * (63 / 54 if correlated else 1), rel=2 / 126**0.5)
    assert (found.chi2, found.dof, found.shrinkage) == (approx(6.4, rel=0.1), 9, 0)


def test_the_plot_shows_the_data_the_curve_and_its_band():
    plt.switch_backend("agg")
    (ax,) = C.chunk(time=999).err.plot.fit("t", decay, correlated=True, rng=1).axes
    plt.close("all")
    found = xerr.curvefit(C, "t", decay, correlated=True, rng=1)
    assert ax.containers[0][0].get_ydata().astype(float) == approx(C.mean("time").values)
    x, y = ax.lines[-1].get_data()
    assert len(x) >= 100
    assert y == approx(decay(x, found.a.item(), found.m.item()))
    band = ax.collections[-1].get_paths()[0].vertices
    at_zero = band[band[:, 0] == 0, 1]
    assert np.ptp(at_zero) == approx(found.a_high - found.a_low, rel=1e-3)
    assert any("for 6 dof" in text.get_text() for text in ax.get_legend().get_texts())
