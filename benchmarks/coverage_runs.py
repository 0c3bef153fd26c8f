"""Coverage of sums and ratios of independent runs that differ in length and in τ, beside pyerrors.

python benchmarks/coverage_runs.py [--trials 2000]

Lengths span 1:100 and τ spans 1:30, in even steps of their logarithms. The shortest run is 50τ.
"""

import argparse
import warnings

import numpy as np
import pyerrors
import xarray as xr
from harness import write_table
from known_processes import ar1, ar1_error
from scipy.stats import norm

import xerr

LEVELS = (0.6827, 0.95)
OURS = ["sbootstrap", "gamma", "blocking", "jackknife"]
MEAN = 5


def cells():
    """Name, lengths, τ, and each run's standard deviation."""
    for count in (2, 5, 20):
        fast, slow = np.geomspace(2, 60, count), np.geomspace(15, 0.5, count)
        for name, taus in ("fastest", fast), ("slowest", slow):
            lengths = np.geomspace(50 * taus[0], 5000 * taus[0], count).round().astype(int)
            yield f"{count} | {name} | 1", lengths, taus, np.ones(count)
            if name == "fastest":
                yield (
                    f"{count} | {name} | even errors",
                    lengths,
                    taus,
                    0.2 / ar1_error(lengths, taus),
                )


def both(means):
    """The sum, and the ratio of every other run to the rest, which xarray and pyerrors can take."""
    return {"sum": sum(means), "ratio": sum(means[::2]) / sum(means[1::2])}


def intervals(runs):
    """For each function and estimator, the ends of its intervals as (level, end, trial)."""
    samples = np.full((len(runs[0]), len(runs), runs[-1].shape[1]), np.nan)
    for i, run in enumerate(runs):
        samples[:, i, : run.shape[1]] = run
    data, found = xr.DataArray(samples, dims=("trial", "run", "time")), {}
    options = {"methods": OURS, "independent": "run", "pointwise": "trial", "rng": 1}
    options["of_means"] = lambda a: both([a.isel(run=i) for i in range(len(runs))])
    results = [xerr.compare(data, confidence_level=level, **options) for level in LEVELS]
    theirs = [
        both([pyerrors.Obs([x], [f"run {i}"]) for i, x in enumerate(own)])
        for own in zip(*runs, strict=True)
    ]
    for name in "sum", "ratio":
        for i, method in enumerate(OURS):
            found[name, method] = [
                [r[f"{name}_{end}"][i] for end in ("low", "high")] for r in results
            ]
        errors = [(own[name].gamma_method(), own[name].dvalue)[1] for own in theirs]
        widths = np.outer(norm.ppf((1 + np.array(LEVELS)) / 2), errors)
        found[name, "pyerrors"] = [own[name].value for own in theirs] + np.stack(
            [-widths, widths], 1
        )
    return found


def main(n_trials):
    names = [*OURS, "pyerrors"]
    rows = []
    for index, (cell, lengths, taus, sigmas) in enumerate(cells()):
        rng, runs = (
            np.random.default_rng([2026, index]),
            list(zip(lengths, taus, sigmas, strict=True)),
        )
        batches = [
            intervals([MEAN + sigma * ar1(rng, (100, n), tau) for n, tau, sigma in runs])
            for _ in range(n_trials // 100)
        ]
        for function, truth in both([MEAN] * len(runs)).items():
            columns = []
            for name in names:
                ends = np.concatenate([batch[function, name] for batch in batches], -1)
                cover = 100 * ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean(1)
                columns.append("{:.1f} / {:.1f}".format(*cover))
            rows.append([cell, function, *columns])
    write_table("coverage-runs", ["Runs", "The shortest is", "σ", "Function", *names], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000, help="per cell, in steps of 100")
    warnings.simplefilter("ignore")
    main(parser.parse_args().trials)
