"""`drift` and `chains_disagree`: raised on faults of each kind, and quiet on healthy series."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from processes import ar1, flags, series
from scipy.signal import lfilter
from scipy.stats import binom

import xerr
from xerr._kernels.series import closed_up
from xerr._kernels.testing.flags import Flag
from xerr._kernels.testing.stability import stability

COUNT, N = 100, 1000
TIME = np.arange(N) / N
PHASE = np.random.default_rng(0).random((COUNT, 1, 1))


def noise(chains=1, phi=0.6, n=N):
    return ar1(phi, (COUNT, chains, n), 1)


def n_flagged(values, bits, **options):
    result = xerr.gamma(series(values), chain_dim="chain", **options)
    return np.count_nonzero(result.x_flags.values & int(bits))


def padded(values):
    return np.where(np.array([[0.1], [0.5], [1], [1]]) > TIME, values, np.nan)


DRIFTS = {
    "a late step": lambda: noise() + 10 * (TIME > 0.75),
    "a step anywhere, down": lambda: noise() - 3 * (0.05 + 0.9 * PHASE < TIME),
    "a step without noise": lambda: 1.0 * (0.05 + 0.9 * PHASE < TIME),
    "a step in one chain of eight": lambda: noise(8) + 3 * np.eye(8, 1) * (TIME > 0.8),
    "a large step in a short chain": lambda: padded(
        noise(4) + 10 * np.eye(4, 1, -1) * (TIME > 0.4)
    ),
    "zeros about a mean of zero": lambda: noise(8) * (TIME < 0.85),
    "two holes": lambda: noise() * (abs(abs(TIME - 0.5) - 0.2) > 0.05),
    "zeros after integers": lambda: np.rint(2 * noise()) * (TIME < 0.85),
    "opposite trends": lambda: noise(2) + np.array([[2], [-2]]) * (TIME - 0.5),
    "a dip": lambda: noise() - 6 * (abs(TIME - 0.1 - 0.8 * PHASE) < 0.04),
    "a short run's start": lambda: noise(1, 0.8, 250) + 12 * np.exp(-np.arange(250) / 7),
    "a smooth curve": lambda: TIME ** (0.5 + 2 * PHASE),
    "a wild sample": lambda: noise() + 1e8 * (TIME == 0.7),
}

HEALTHY = {
    "50τ": lambda: noise(1, 0.82, 250),
    "many short chains": lambda: noise(16, 0.6, 50),
    "anticorrelated": lambda: noise(1, -0.9),
    "squared": lambda: noise(4) ** 2,
    "lognormal": lambda: np.exp(noise()),
    "padded": lambda: padded(np.exp(noise(4))),
    "rare events": lambda: noise(1, 0) > 2.3,
    "bursts": lambda: np.maximum(noise(4, 0.8) - 2, 0),
    "two states": lambda: np.sign(noise(1, 0.9)),
    "a fast cycle": lambda: noise(4) + 30 * np.sin(2 * np.pi * (31.7 * TIME + PHASE)),
    "a slow cycle": lambda: noise() + 3 * np.sin(2 * np.pi * (10 * TIME + PHASE)),
    "an oscillator": lambda: lfilter([1], [1, -1.9, 0.98], noise(1, 0, 2 * N))[..., N:],
}


@pytest.mark.parametrize("max_bins", [None, 128])
@pytest.mark.parametrize("fault", DRIFTS)
def test_drift_is_seen(fault, max_bins):
    assert n_flagged(DRIFTS[fault](), Flag.drift, max_bins=max_bins) >= 0.9 * COUNT


@pytest.mark.parametrize("max_bins", [None, 256])
def test_a_step_of_five_sigma_in_a_short_chain_is_seen(max_bins):
    # 256 are the fewest automatic bins. With 128, the step's 13 bins are too few to rank.
    x = padded(noise(4) + 5 * np.eye(4, 1, -1) * (TIME > 0.4))
    assert n_flagged(x, Flag.drift, max_bins=max_bins) >= binom.ppf(0.005, COUNT, 0.99)


@pytest.mark.parametrize("max_bins", [None, 128])
@pytest.mark.parametrize("kind", HEALTHY)
def test_healthy_series_are_left_alone(kind, max_bins):
    found = n_flagged(HEALTHY[kind](), Flag.drift | Flag.chains_disagree, max_bins=max_bins)
    assert found <= binom.isf(0.005, COUNT, 0.01)


@pytest.mark.parametrize("factor", [0, 1 / 3, 3])
def test_a_chain_of_another_width(factor):
    x = noise(4) * np.array([[1], [factor], [1], [1]])
    assert n_flagged(x, Flag.chains_disagree) >= 0.9 * COUNT


def test_a_sparse_chain_has_no_other_width():
    x = noise(4)
    x[:, 0, np.arange(N) % 4 > 0] = np.nan
    assert n_flagged(x, Flag.chains_disagree, max_bins=128) <= binom.isf(0.005, COUNT, 0.01)


@pytest.mark.parametrize("lengths", [(200, 1), (200, 2, 5), (8,) * 6, (200, 0, 30)])
def test_stubs_of_chains_do_no_harm(lengths):
    x = np.where(np.arange(200) < np.array(lengths)[:, None], noise(len(lengths), 0, 200), np.nan)
    assert n_flagged(x, Flag.drift | Flag.chains_disagree) <= binom.isf(0.005, COUNT, 0.01)
    if max(lengths) == 200:
        assert n_flagged(x + 30 * (np.arange(200) < 4), Flag.drift) >= 0.9 * COUNT


@pytest.mark.parametrize(("scale", "shift"), [(1e-150, 0), (1e150, 0), (1, 1e9)])
def test_an_unwritten_tail_at_any_scale_and_chunking(scale, shift):
    x = ar1(0.5, 40_000, 2)
    for values, expected in ((x, set()), (x * (np.arange(x.size) < 38_000), {"drift"})):
        assert (
            flags(xerr.gamma(series(values * scale + shift).chunk(time=777)).compute()) == expected
        )


@pytest.mark.parametrize("chains", [1, 4])
def test_p_values_do_not_depend_on_the_batch(chains):
    x = noise(chains)[:12]
    x[:4] += 3 * (PHASE[:4] < TIME)
    x[4:6] *= TIME < 0.9
    x[6:8, 0] = 2 * x[6:8, 0] + 1

    @np.errstate(all="ignore")
    def p_values(x):
        deviations = x - x.mean((1, 2), keepdims=True)
        (batch,) = closed_up(deviations, np.ones((1, chains, N)), 1, np.ones(len(x), bool))
        return stability(batch)

    together = p_values(x)
    assert (together[:6, 0] < 0.001).all()
    assert_array_equal(together, np.vstack([p_values(row[None]) for row in x]))
