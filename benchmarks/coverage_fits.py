"""Coverage of fitted parameters, uniformity of p-values, and errors from `covariance`.

python benchmarks/coverage_fits.py [--trials 2000] [coverage] [p] [covariance]

The data are exp(−t/5) at `points` values of t. Their noise is AR(1) in time, has the correlation
ρ^|t − t'| between points, and falls half as fast as the signal. "mixed" adds a common mode with
that τ to noise that is white in time. "separate" makes each point an independent run, with a τ that
rises from ½ to that τ.
"""

import argparse
import warnings

import numpy as np
import xarray as xr
from harness import write_table
from known_processes import ar1, ar1_error
from scipy.stats import kstest

import xerr

MASS, BATCH = 0.2, 100
KINDS = {"ρ = 0.9": 0.9, "ρ = 0": 0.0, "mixed": 0.5, "separate": 0.0}


def model(t, amplitude, mass):
    return amplitude * np.exp(-mass * t)


def batches(seed, n_trials, kind, k, n, tau):
    """Samples (trial, t, time), and the true covariance of their means."""
    rng, t = np.random.default_rng([2026, *seed]), np.linspace(0, 9, k)
    sigma = 0.02 * np.exp(-MASS * t / 2) / ar1_error(n, tau)
    correlation = KINDS[kind] ** abs(np.arange(k)[:, None] - np.arange(k))
    truth = correlation * ar1_error(n, tau) ** 2
    if kind == "mixed":
        truth = correlation / n + ar1_error(n, tau) ** 2
    taus = np.geomspace(0.5, tau, k)
    if kind == "separate":
        truth = np.diag(ar1_error(n, taus) ** 2)
    for _ in range(n_trials // BATCH):
        noise = ar1(rng, (BATCH, k, n), 0.5 if kind == "mixed" else tau)
        noise = np.linalg.cholesky(correlation) @ noise
        if kind == "mixed":
            noise += ar1(rng, (BATCH, 1, n), tau)
        if kind == "separate":
            noise = np.stack([ar1(rng, (BATCH, n), own) for own in taus], 1)
        samples = model(t, 1, MASS)[:, None] + sigma[:, None] * noise
        yield (
            xr.DataArray(samples, {"t": t}, ("trial", "t", "time")),
            truth * np.outer(sigma, sigma),
        )


def fits(samples, kind, **options):
    options |= {"p0": {"mass": 0.3}, "independent": "t" if kind == "separate" else (), "rng": 1}
    return [xerr.curvefit(samples, "t", model, correlated=c, **options) for c in (False, True)]


def cover(n_trials):
    cells = [(kind, 10, ratio) for ratio in (100, 1000) for kind in KINDS]
    cells += [("ρ = 0.9", 30, 100), ("ρ = 0.9", 60, 100)]
    for i, (kind, k, ratio) in enumerate(cells):
        hits, shrunk = [], []
        for samples, _ in batches(
            [0, i], n_trials if k == 10 else n_trials // 2, kind, k, 4 * ratio, 4
        ):
            found = [fits(samples, kind, confidence_level=level) for level in (0.6827, 0.95)]
            hits.append(
                [[(r.mass_low <= MASS) & (r.mass_high >= MASS) for r in own] for own in found]
            )
            shrunk.append(found[0][1].shrinkage > 0)
        rates = ("{:.1f} / {:.1f}".format(*own) for own in 100 * np.mean(hits, (0, 3)).T)
        yield kind, str(k), str(ratio), *rates, f"{np.mean(shrunk):.0%}"


def p_values(n_trials):
    sizes = (0.5, 64), (0.5, 1000), (10, 1000), (10, 10_000)
    cells = [(kind, *size) for size in sizes for kind in KINDS if kind != "mixed" or size[0] > 1]
    for i, (kind, tau, n) in enumerate(cells):
        every = batches([1, i], n_trials, kind, 10, n, tau)
        found = np.hstack([[r.p_value for r in fits(x, kind, method="gamma")] for x, _ in every])
        columns = (
            "{:.1f} / {:.1f} / {:.1f}".format(*100 * (p[:, None] < [0.01, 0.05, 0.5]).mean(0))
            + f" | {kstest(p, 'uniform').statistic:.3f}"
            for p in found
        )
        yield kind, f"{tau:g}", str(n), *columns


def combinations(n_trials):
    weights = {"sum": np.ones(10), "difference": np.eye(10)[0] - np.eye(10)[1]}
    weights["alternating"] = (-1.0) ** np.arange(10)
    w = xr.DataArray(list(weights.values()), dims=("combination", "t"))
    cells = [(kind, ratio) for ratio in (100, 1000) for kind in ("ρ = 0.9", "ρ = 0", "mixed")]
    for i, (kind, ratio) in enumerate(cells):
        ratios, hits = [], []
        for samples, truth in batches([2, i], n_trials, kind, 10, 4 * ratio, 4):
            found = xerr.covariance(samples, over="t")
            error = np.sqrt(np.einsum("ci,pij,cj->pc", w, found.value, w))
            ratios.append(error / xerr.gamma(xr.dot(samples, w, dim="t")).value_error.values)
            hits.append((found.value_low.values <= truth) & (truth <= found.value_high.values))
        columns = (
            f"{np.median(own):.2f}, {np.mean(abs(own - 1) < 0.15):.0%}"
            for own in np.vstack(ratios).T
        )
        yield kind, str(ratio), *columns, f"{100 * np.mean(hits):.1f}"


STUDIES = {
    "coverage": (cover, "Noise, Points, n/τ, Uncorrelated, Correlated, Regularised"),
    "p": (p_values, "Noise, τ, n, Uncorrelated, D, Correlated, D"),
    "covariance": (combinations, "Noise, n/τ, Sum, Difference, Alternating, Coverage of elements"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000, help="per cell, in steps of 100")
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.studies:
        study, header = STUDIES[name]
        write_table(None, header.split(", "), study(arguments.trials))
