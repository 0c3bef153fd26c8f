"""How often each flag is set, on healthy series and on faulty ones.

python benchmarks/flag_rates.py [--series 2000]
"""

import argparse
import warnings

import known_processes as known
import numpy as np
import xarray as xr

import xerr

FLAGS = {"too_short": 1, "drift": 16, "chains_disagree": 32}


def cases(rng, count):
    """Name, samples as (series, chain, time), and the statistic."""

    def ar1(n, tau=12, chains=1):
        return known.ar1(rng, (count, chains, n), tau)

    for ratio in (15, 50, 100, 1000):
        yield f"AR(1), τ = 12, n/τ = {ratio}", ar1(12 * ratio), "mean"
    yield "AR(1), τ = 2, n/τ = 15", ar1(30, 2), "mean"
    yield "AR(1), τ = 2, n/τ = 1000", ar1(2000, 2), "mean"
    yield "white noise, n = 500", ar1(500, 0.5), "mean"
    for ratio in (25, 250):
        yield f"4 chains of {ratio} τ", ar1(12 * ratio, chains=4), "mean"
    yield "32 chains of 25 τ", ar1(300, chains=32), "mean"
    for statistic in ("var", "binder"):
        yield f"4 chains of 250 τ, {statistic}", ar1(3000, chains=4), statistic
    shape = (count, 1, 6000)
    yield "two scales, n = 6000", known.mixture(rng, shape, {2: 0.8, 52: 0.2}), "mean"
    yield "squared AR(1), n = 6000", known.squared(rng, shape, 24), "mean"
    yield "two wells, 125 hops", known.two_wells(rng, shape, 48), "mean"
    time = np.arange(12_000)
    yield "faulty: trend of 1σ over 1000 τ", ar1(12_000) + time / time.size, "mean"
    yield "faulty: start 5σ off, decaying in 20 τ", ar1(12_000) + 5 * np.exp(-time / 240), "mean"
    yield "faulty: one of 4 chains of 250 τ off by 1σ", ar1(3000, chains=4) + np.eye(4, 1), "mean"


def main(count):
    print("| Series | " + " | ".join(f"`{flag}`" for flag in FLAGS) + " |\n|---|---|---|---|")
    for name, samples, statistic in cases(np.random.default_rng(7), count):
        data = xr.DataArray(samples, dims=("series", "chain", "time"))
        flags = xerr.gamma(data, "time", statistic, chain_dim="chain").value_flags.values
        rates = [f"{100 * np.mean(flags & bit > 0):.1f}%" for bit in FLAGS.values()]
        print(f"| {name} | " + " | ".join(rates) + " |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    main(parser.parse_args().series)
