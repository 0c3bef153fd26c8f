"""Cover of weighted means, free energies, quantiles and trends.

python benchmarks/coverage_analyses.py [--series 3000]
"""

import argparse
import warnings
from functools import partial

import numpy as np
import xarray as xr
from harness import write_table
from known_processes import ar1
from scipy.stats import norm

import xerr

TAU = 10
PROFILES = {
    "Free energy, one bin from 0.5σ to 1.5σ": [0.5, 1.5],
    "Free energy, 8 bins from −2σ to 2σ": np.linspace(-2, 2, 9),
}


def cases(x, z):
    """Each gives a result, and the truth."""
    yield "Weighted mean", lambda **own: xerr.sbootstrap(x, log_weights=z, **own), 0
    tilted = (0.5 * x + 0.75**0.5 * z).rename("z")
    yield (
        "The same, weights tied to x",
        lambda **own: xerr.sbootstrap(x, log_weights=tilted, **own),
        0.5,
    )

    def free_energy(edges, **own):
        options = {"of_means": lambda p: {"x": -np.log(p)}, "pointwise": "series"}
        found = xerr.histogram(x, bins=[-np.inf, *edges, np.inf], density=False, **options, **own)
        return found.isel(x_bin=slice(1, -1))

    for name, edges in PROFILES.items():
        yield name, partial(free_energy, edges), -np.log(np.diff(norm.cdf(edges)))
    yield "5% quantile", lambda **own: xerr.quantile(x, 0.05, **own), norm.ppf(0.05)
    yield "Median", lambda **own: xerr.sbootstrap(x, "time", "median", **own), 0
    yield "Trend", lambda **own: xerr.trend(x, **own), 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=3000)
    count, rows = parser.parse_args().series, {}
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    for ratio in 100, 1000:
        samples = ar1(np.random.default_rng(ratio), (2, count, TAU * ratio), TAU)
        x, z = (xr.DataArray(own, dims=("series", "time"), name="x") for own in samples)
        for name, call, truth in cases(x, z):
            results = [
                call(confidence_level=level, rng=1, n_resamples=400) for level in (0.6827, 0.95)
            ]
            cover = [
                100 * ((r.x_low <= truth) & (truth <= r.x_high)).mean().item() for r in results
            ]
            flagged = 100 * (results[0].x_flags > 0).mean().item()
            rows.setdefault(name, [name]).extend(
                [f"{cover[0]:.1f} / {cover[1]:.1f}", f"{flagged:.1f}"]
            )
    write_table(
        "coverage-analyses",
        ["Estimate", "n/τ = 100", "Flagged", "n/τ = 1000", "Flagged"],
        rows.values(),
    )


if __name__ == "__main__":
    main()
