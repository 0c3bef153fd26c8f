"""The bootstraps against literal implementations, exact variances and arch."""

import numpy as np
import pytest
from processes import ar1, flags, run, series
from pytest import approx
from scipy import stats

import xerr

PLAIN = {"interval": "percentile", "keep_replicates": True, "max_bins": None}


def literal_block_length(x):
    """Equations B1 to B6, one lag at a time."""
    n, d = x.size, x - x.mean()

    def c(k):
        return d[: n - k] @ d[k:] / n

    t = 0
    while any(abs(c(t + k) / c(0)) >= 2 * np.sqrt(np.log10(n) / n) for k in range(1, 6)):
        t += 1
    weights = {k: min(1, 2 * (1 - k / (2 * t))) for k in range(1, 2 * t + 1)}
    g = 2 * sum(w * k * c(k) for k, w in weights.items())
    big_d = 2 * (c(0) + 2 * sum(w * c(k) for k, w in weights.items())) ** 2
    return max((2 * g**2 / big_d * n) ** (1 / 3), 1)


def literal_replicates(x, p, count, rng):
    """Steps 1a to 1c, one sample at a time."""
    positions = np.empty((count, x.size), int)
    positions[:, 0] = rng.integers(x.size, size=count)
    for i in range(1, x.size):
        jump = rng.random(count) < p
        positions[:, i] = np.where(jump, rng.integers(x.size, size=count), positions[:, i - 1] + 1)
    return x[positions % x.size]


def exact_stationary_error(x, length):
    n, lags = x.size, np.arange(1, x.size)
    circular = np.fft.irfft(abs(np.fft.rfft(x - x.mean())) ** 2, n) / n
    return np.sqrt(
        (circular[0] + 2 * ((1 - lags / n) * (1 - 1 / length) ** lags) @ circular[1:]) / n
    )


@pytest.mark.parametrize("phi", [-0.7, 0, 0.5, 0.9, 0.995])
def test_automatic_block_length_is_the_papers(phi):
    x = ar1(phi, 12_000, 0)
    expected = literal_block_length(x)
    assert run("sbootstrap", series(x)).x_block_length == approx(expected, rel=1e-9)
    assert xerr.block_length(series(x)).x == approx(expected, rel=1e-9)


def test_block_length_describes_the_unbinned_series():
    x = ar1(0.5, 300_000, 1)
    assert xerr.block_length(series(x).chunk(time=7001)).x.compute() == approx(
        literal_block_length(x)
    )


@pytest.mark.parametrize(("statistic", "literal"), [("mean", np.mean), ("var", np.var)])
def test_replicates_are_distributed_as_the_papers(statistic, literal):
    x = np.exp(0.5 * ar1(0.8, 500, 2))
    result = xerr.sbootstrap(series(x), "time", statistic, n_resamples=4000, rng=1, **PLAIN)
    expected = literal_replicates(x, 1 / literal_block_length(x), 4000, np.random.default_rng(0))
    assert stats.ks_2samp(result.x_replicates, literal(expected, axis=1)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("peer", "method", "options"),
    [
        ("StationaryBootstrap", "sbootstrap", {}),
        ("MovingBlockBootstrap", "bootstrap", {"scheme": "moving"}),
        ("CircularBlockBootstrap", "bootstrap", {"scheme": "circular"}),
    ],
)
def test_replicates_are_distributed_as_archs(peer, method, options):
    arch = pytest.importorskip("arch.bootstrap")
    x = np.exp(0.5 * ar1(0.8, 610, 3))
    expected = getattr(arch, peer)(25, x, seed=0).apply(np.mean, 4000).ravel()
    result = run(method, series(x), block_length=25, n_resamples=4000, **options, **PLAIN)
    assert stats.ks_2samp(result.x_replicates, expected).pvalue > 1e-3


@pytest.mark.parametrize(("n", "length"), [(300, 1), (300, 1.3), (300, 250), (40_000, 700.5)])
def test_stationary_variance_is_exact(n, length):
    x, count = ar1(0.9, n, 4), 40_000
    result = run("sbootstrap", series(x), block_length=length, n_resamples=count, interval="normal")
    assert result.x_error == approx(exact_stationary_error(x, length), rel=4 / np.sqrt(count))
    assert result.x_block_length == approx(length)


@pytest.mark.parametrize("scheme", ["blocks", "circular", "subsampling", "iid"])
@pytest.mark.parametrize("max_bins", [None, 100])
def test_fixed_block_variance_is_exact(scheme, max_bins):
    length, count = 1 if scheme == "iid" else 37, 20_000
    x = ar1(0.9, 37 * 50, 5)
    starts = {"blocks": slice(None, None, length), "subsampling": slice(x.size - length + 1)}
    means = np.convolve(np.append(x, x[: length - 1]), np.ones(length) / length, "valid")
    expected = means[starts.get(scheme, slice(None))].std() * np.sqrt(length / x.size)
    options = {"scheme": scheme, "block_length": length, "n_resamples": count, "max_bins": max_bins}
    result = run("bootstrap", series(x), interval="normal", **options)
    assert result.x_error == approx(expected, rel=4 / np.sqrt(2 * count))
    assert result.x_block_length == approx(length)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *[("sbootstrap", {"block_length": length}) for length in (1, 1.5, 20, 800)],
        *[
            ("bootstrap", {"scheme": s, "block_length": 17})
            for s in ("blocks", "moving", "circular")
        ],
        ("bootstrap", {"scheme": "iid"}),
    ],
)
@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("mean", np.mean),
        ("std", np.std),
        ("kurtosis", lambda x, axis: stats.kurtosis(x, axis, fisher=False)),
        ("binder", lambda x, axis: 1 - (x**4).mean(axis) / (3 * (x**2).mean(axis) ** 2)),
    ],
)
def test_prefix_sums_give_what_resampling_the_samples_gives(method, options, name, function):
    x = series(1 + ar1(0.8, 1001, 6))
    fast, slow = (
        run(method, x, "time", s, n_resamples=50, **options, **PLAIN) for s in (name, function)
    )
    assert fast.x == approx(function(x.values, -1))
    assert fast.x_replicates.values == approx(slow.x_replicates.values, rel=1e-9)


def test_textbook_intervals():
    x, level = series(np.exp(ar1(0.5, 800, 7))), 0.9
    options = {"confidence_level": level, "keep_replicates": True}
    found = {
        k: run("sbootstrap", x, interval=k, **options) for k in ("percentile", "basic", "normal")
    }
    replicates, estimate = found["percentile"].x_replicates.values, x.values.mean()
    quantiles = np.quantile(replicates, [0.05, 0.95])
    expected = {
        "percentile": quantiles,
        "basic": 2 * estimate - quantiles[::-1],
        "normal": stats.norm.interval(level, estimate, replicates.std(ddof=1)),
    }
    for name, result in found.items():
        assert [result.x_low, result.x_high] == approx(list(expected[name]))
        assert result.x_error == approx(replicates.std(ddof=1))
        assert result.x_bias == approx(replicates.mean() - estimate)


@pytest.mark.parametrize("length", [1, 20])
def test_bca_is_scipys_on_the_blocks(length):
    x = np.exp(ar1(0.7, 800, 8))
    options = {"block_length": length, "confidence_level": 0.9, "keep_replicates": True}
    result = run("bootstrap", series(x), interval="bca", **options)
    ours = type("Replicates", (), {"bootstrap_distribution": result.x_replicates.values})
    blocks = x.reshape(-1, length).mean(1)
    expected = stats.bootstrap(
        [blocks], np.mean, n_resamples=0, bootstrap_result=ours, confidence_level=0.9
    )
    assert [result.x_low, result.x_high] == approx(list(expected.confidence_interval))


def test_calibrated_replicates_have_the_error_as_their_spread():
    result = run(
        "sbootstrap",
        series(ar1(0.9, 1000, 9)),
        "time",
        "var",
        keep_replicates=True,
        n_resamples=2000,
    )
    assert result.x_replicates.std(ddof=1) == approx(result.x_error.item())
    assert result.x_replicates.mean() - result.x == approx(result.x_bias.item())
    assert result.x_high - result.x > 1.1 * (result.x - result.x_low)  # a variance skews upwards


def test_blocks_shorter_than_tau_are_honoured_and_flagged():
    x = series(ar1(0.9, 20_000, 10))
    result = run("bootstrap", x, scheme="iid")
    assert result.x_error == approx(x.std().item() / np.sqrt(x.size), rel=4 / np.sqrt(400))
    assert flags(result) == {"too_short"}


@pytest.mark.parametrize("rng", [None, 2**70, np.random.default_rng(0), np.random.SeedSequence(1)])
def test_the_recorded_seed_repeats_the_result(rng):
    x = series(ar1(0.5, 500, 11))
    result = run("sbootstrap", x, rng=rng)
    assert result.identical(run("sbootstrap", x, rng=result.attrs["seed"]))
    assert result.x_low != run("sbootstrap", x, rng=5).x_low
