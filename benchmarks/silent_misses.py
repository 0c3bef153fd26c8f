"""How often a 95% interval misses the truth and carries no flag, beside ArviZ and pyerrors.

python benchmarks/silent_misses.py [--series 2000]
"""

import argparse
import warnings
from functools import partial
from typing import Any, NamedTuple

import hard_processes as hard
import known_processes as known
import numpy as np
import xarray as xr
from harness import table
from scipy.stats import norm

import xerr

N_FOR_PEERS = 400


class Case(NamedTuple):
    name: str
    n: int
    sampler: Any
    truth: float
    statistic: str = "mean"
    discard: Any = None


def ar(phi):
    return partial(known.ar1, tau=(1 + phi) / (2 * (1 - phi)))


def queue(name, n, load, service="exponential", discard=None):
    sampler = partial(hard.queue, load=load, service=service, empty=bool(discard))
    return Case(name, n, sampler, hard.queue_mean(load, service), discard=discard)


def above(level, phi):
    return lambda rng, shape: 1.0 * (ar(phi)(rng, shape) > level), norm.sf(level)


def summed(*samplers):
    return lambda rng, shape: sum(sampler(rng, shape) for sampler in samplers)


FRACTIONAL = partial(hard.fractional_noise, hurst=0.7)
# The method's constants were chosen with these in view.
DEVELOPMENT = [
    Case("White noise", 30, ar(0), 0),
    Case("AR(0.3)", 30, ar(0.3), 0),
    Case("AR(0.6)", 30, ar(0.6), 0),
    Case("White noise", 100, ar(0), 0),
    Case("White noise", 4000, ar(0), 0),
    Case("AR(0.5)", 300, ar(0.5), 0),
    Case("AR(0.9)", 1900, ar(0.9), 0),
    Case("AR(0.9)", 9500, ar(0.9), 0),
    Case("Fractional noise, H = 0.7", 500, FRACTIONAL, 0),
    Case("Fractional noise, H = 0.7", 4000, FRACTIONAL, 0),
    Case("Its trend", 4000, FRACTIONAL, 0, "trend"),
    Case("Fractional noise, H = 0.6", 2000, partial(hard.fractional_noise, hurst=0.6), 0),
    Case("Fractional noise, H = 0.85", 500, partial(hard.fractional_noise, hurst=0.85), 0),
    Case("Fractional noise, H = 0.85", 2000, partial(hard.fractional_noise, hurst=0.85), 0),
    queue("M/M/1 queue, load 0.8", 1000, 0.8),
    queue("M/M/1 queue, load 0.8", 4000, 0.8),
    queue("M/M/1 queue, load 0.9", 4000, 0.9),
    queue('Load 0.8 from empty, `discard="auto"`', 4000, 0.8, discard="auto"),
    Case("Load 0.8, its std", 4000, partial(hard.queue, load=0.8), hard.queue_std(0.8), "std"),
    Case("GARCH(0.1, 0.85), variance", 500, partial(hard.garch, alpha=0.1, beta=0.85), 1, "var"),
    Case("AR(0.9) > 2", 2000, *above(2, 0.9)),
    Case("Metropolis on t₅", 2000, partial(hard.student_chain, dof=5, width=1), 0),
    Case("Its variance", 4000, partial(hard.student_chain, dof=5, width=2), 5 / 3, "var"),
    Case("Funnel, σ = 2, 2 + 1 dims", 8000, partial(hard.funnel_chain, sigma=2, n_dims=2), 0),
    Case("Two states, 20 visits", 4000, partial(hard.two_states, share=0.05, dwell=10), 0.05),
    Case("Logistic map", 500, hard.logistic_map, 0.5),
]
# No constant was chosen on these.
HELD_OUT = [
    Case("ARFIMA, d = 0.15", 1000, partial(hard.fractionally_integrated, d=0.15), 0),
    Case("ARFIMA, d = 0.3", 8000, partial(hard.fractionally_integrated, d=0.3), 0),
    Case(
        "Fractional noise, H = 0.8, plus AR(0.5)",
        3000,
        summed(partial(hard.fractional_noise, hurst=0.8), ar(0.5)),
        0,
    ),
    queue("M/D/1 queue, load 0.85", 2500, 0.85, "constant"),
    queue("M/G/1 queue, load 0.6", 1500, 0.6, "gamma"),
    Case("GARCH(0.15, 0.7), variance", 1000, partial(hard.garch, alpha=0.15, beta=0.7), 1, "var"),
    Case(
        "Stochastic volatility, variance",
        1500,
        partial(hard.stochastic_volatility, tau=15, sigma=0.8),
        1,
        "var",
    ),
    Case("Lognormal AR(1)", 1000, partial(hard.lognormal, tau=6, sigma=1), 1),
    Case("Metropolis on an exponential", 2000, partial(hard.exponential_chain, width=0.7), 1),
    Case("Metropolis on t₃", 5000, partial(hard.student_chain, dof=3, width=2), 0),
    Case("Funnel, σ = 3, 4 + 1 dims", 16000, partial(hard.funnel_chain, sigma=3, n_dims=4), 0),
    Case("Two states, 8 visits", 10000, partial(hard.two_states, share=0.02, dwell=25), 0.02),
    Case("Intermittent map", 4000, partial(hard.intermittent_map, power=0.4), 0),
]


def ours(case, x, method, max_bins="auto"):
    """For each series: whether its interval misses, whether it is flagged, and its width."""
    data = xr.DataArray(x, dims=("series", "time"), name="x")
    options = {"confidence_level": 0.95, "discard": case.discard, "max_bins": max_bins}
    options |= {"rng": 1} if method == "sbootstrap" else {}
    if case.statistic == "trend":
        result = xerr.trend(data, method=method, **options)
    else:
        result = getattr(xerr, method)(data, statistic=case.statistic, **options)
    low, high, flags = (result[f"x_{field}"].values for field in ("low", "high", "flags"))
    return ~((low <= case.truth) & (case.truth <= high)), flags != 0, high - low


def arviz_verdict(x):
    """Its error, and whether the effective sample size is below the 100 that it asks for."""
    import arviz

    return np.ravel(arviz.mcse(x[None], method="mean"))[0], arviz.ess(x[None]) < 100


def pyerrors_verdict(x):
    import pyerrors

    observable = pyerrors.Obs([x], ["run"])
    observable.gamma_method()
    return observable.dvalue, False


def peer(case, x, verdict):
    """The silent miss rate of a Gaussian interval. A variance is a mean of squares."""
    if case.statistic == "trend" or case.discard:
        return ""
    x, truth = x[:N_FOR_PEERS], case.truth ** (2 if case.statistic == "std" else 1)
    if case.statistic != "mean":
        x = (x - x.mean(-1, keepdims=True)) ** 2
    error, is_flagged = np.array([verdict(row) if np.ptp(row) else (0, 1) for row in x], float).T
    return percent((abs(x.mean(-1) - truth) > norm.ppf(0.975) * error) & (is_flagged == 0))


def percent(values):
    return f"{100 * np.mean(values):.1f}"


def row(case, n_series, seed):
    x = case.sampler(np.random.default_rng(seed), (n_series, case.n))
    misses, flagged, _ = ours(case, x, "sbootstrap")
    gamma_misses, gamma_flagged, _ = ours(case, x, "gamma")
    few_misses, few_flagged, _ = ours(case, x, "sbootstrap", max_bins=256)
    cells = misses, flagged, misses & ~flagged, few_misses & ~few_flagged
    cells += (gamma_misses & ~gamma_flagged,)
    peers = (peer(case, x, verdict) for verdict in (arviz_verdict, pyerrors_verdict))
    return case.name, str(case.n), *map(percent, cells), *peers


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    n_series = parser.parse_args().series
    warnings.simplefilter("ignore")
    header = ["Process", "n", "Misses", "Flagged"]
    columns = "`sbootstrap`", "256 bins", "`gamma`", "ArviZ", "pyerrors"
    header += [f"Silent: {name}" for name in columns]
    with table("silent-misses", *header) as add:
        for i, case in enumerate(DEVELOPMENT + HELD_OUT):
            if i == len(DEVELOPMENT):
                add("**Held out**", *[""] * (len(header) - 1))
            add(*row(case, n_series, [2612, i]))
