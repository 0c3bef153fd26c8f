"""How often each flag is set, on healthy series and on faulty ones, and what a cut leaves.

python benchmarks/flag_rates.py [--series 1000] [--only TEXT]
"""

import argparse
import warnings
import zlib

import known_processes as known
import numpy as np
import xarray as xr
from harness import write_table

import xerr

FLAGS = {
    "too_short": 1,
    "drift": 16,
    "chains_disagree": 32,
    "heavy_tails": 4096,
    "chains_dependent": 8192,
}
DIMS = ("series", "chain", "time")


class Draw:
    """Many series of a process, with the axes `DIMS`."""

    def __init__(self, name, count):
        # A row keeps its numbers when others are added or left out.
        self.rng, self.count = np.random.default_rng(zlib.crc32(name.encode())), count

    def __call__(self, process, n, *settings, chains=1):
        return process(self.rng, (self.count, chains, n), *settings)

    def ar(self, n, tau=5, chains=1):
        return self(known.ar1, n, tau, chains=chains)

    def uniform(self, n=1):
        return self.rng.random((self.count, 1, n))

    def sine(self, n, period):
        return np.sin(2 * np.pi * (np.arange(n) / period + self.uniform()))

    def decays(self, n, *parts):
        """Parts (a, T) with the autocovariance a·exp(−t/T)/2T."""
        taus = {0.5 / np.tanh(0.5 / time): a / (2 * time) for a, time in parts}
        return self(known.mixture, n, taus)

    def ising(self, size, temperature, n):
        options = {"algorithm": "metropolis", "start": "aligned", "n_warmup": 200}
        run = xerr.ising.simulate(
            size, temperature, n, n_chains=self.count, rng=self.rng, **options
        )
        return abs(run["m"]).squeeze().transpose("chain", "time").values[:, None]

    def padded(self, n):
        return np.where(share(n) < [[0.1], [0.3], [0.6], [1]], self.ar(n, chains=4), np.nan)

    def weighted(self, n, slope):
        x = self.ar(n, 0.5)
        return x, {"log_weights": xr.DataArray(slope * x, dims=DIMS)}


def share(n):
    return np.arange(n) / n


def decay(n, time):
    return np.exp(-np.arange(n) / time)


def dip(d, n):
    return d.ar(n) - 6 * (abs(share(n) - 0.04 - 0.92 * d.uniform()) < 0.04)


def opposite(d, n):
    return d.ar(n, chains=4) + np.outer([1, -1, 1, -1], 2 * share(n) - 1)


HEALTHY = {
    "AR(1), 15τ": lambda d: d.ar(180, 12),
    "AR(1), 50τ": lambda d: d.ar(600, 12),
    "AR(1), 100τ": lambda d: d.ar(1200, 12),
    "AR(1), 1000τ": lambda d: d.ar(5000),
    "White noise, n = 500": lambda d: d.ar(500, 0.5),
    "AR(−0.9), n = 2000": lambda d: d.ar(2000, 1 / 38),
    "4 chains of 25τ": lambda d: d.ar(125, chains=4),
    "4 chains of 250τ": lambda d: d.ar(1250, chains=4),
    "4 chains of 250τ, `var`": lambda d: (d.ar(1250, chains=4), {"statistic": "var"}),
    "4 chains of 250τ, `binder`": lambda d: (d.ar(1250, chains=4), {"statistic": "binder"}),
    "32 chains of 25τ": lambda d: d.ar(125, chains=32),
    "4 NaN-padded chains of 50τ to 500τ": lambda d: d.padded(2500),
    "Squared AR(1), 50τ": lambda d: d(known.squared, 250, 10),
    "Squared AR(1), 1000τ": lambda d: d(known.squared, 5000, 10),
    "Lognormal with σ = 1, 50τ": lambda d: np.exp(d.ar(200)),
    "Lognormal with σ = 1, 1000τ": lambda d: np.exp(d.ar(4000)),
    "The same in 4 chains": lambda d: np.exp(d.ar(1000, chains=4)),
    "Absolute Ising magnetisation, L = 16, T = 2, n = 5000": lambda d: d.ising(16, 2.0, 5000),
    "The same at L = 8, T = 1.2, n = 1000": lambda d: d.ising(8, 1.2, 1000),
    "Two wells, 25 hops": lambda d: d(known.two_wells, 1200, 48),
    "Two wells, 500 hops": lambda d: d(known.two_wells, 6000, 12),
    "Two scales, τ = 2 and 52, 1000τ": lambda d: d(known.mixture, 12_000, {2: 0.8, 52: 0.2}),
    "A faint slow mode, T = 2 and 80, n = 4096": lambda d: d.decays(4096, (1, 2), (1, 80)),
    "Oscillator, period 200, Q = 30, n = 2048": lambda d: d(known.oscillating, 2048, 0.9995, 200),
    "AR(1) + 3 sin, period 365, n = 3650": lambda d: d.ar(3650) + 3 * d.sine(3650, 365),
    "AR(1) + 30 sin, period 50, n = 3650": lambda d: d.ar(3650) + 30 * d.sine(3650, 50),
    "AR(1) rounded to integers, 1000τ": lambda d: np.rint(d.ar(5000)),
    "Events of probability 0.01, n = 1000": lambda d: d.uniform(1000) < 0.01,
    "Bursts of AR(1) above 2σ, n = 2500": lambda d: d.ar(2500) > 2,
    "Weights exp(x/2), n = 2000": lambda d: d.weighted(2000, 0.5),
}

FAULTY = {
    "A step of 10σ at 75% of 100τ": lambda d: d.ar(500) + 10 * (share(500) >= 0.75),
    "A step of 10σ at 75% of 800τ": lambda d: d.ar(4000) + 10 * (share(4000) >= 0.75),
    "A step of 1σ at 70% of 1000τ": lambda d: d.ar(5000) + (share(5000) >= 0.7),
    "8 chains of 100τ about 0, the last 15% zeros": lambda d: (
        d.ar(500, chains=8) * (share(500) < 0.85)
    ),
    "The same about 5σ": lambda d: (5 + d.ar(500, chains=8)) * (share(500) < 0.85),
    "4 chains of 100τ with opposite trends of 2σ": lambda d: opposite(d, 500),
    "A dip of 6σ over 8% of 100τ": lambda d: dip(d, 500),
    "A dip of 6σ over 8% of 800τ": lambda d: dip(d, 4000),
    "250 samples, starting 12σ off, decaying in 7": lambda d: d.ar(250) + 12 * decay(250, 7),
    "A start 5σ off, decaying in 20τ of 1000τ": lambda d: d.ar(5000) + 5 * decay(5000, 100),
    "A trend of 1σ over 1000τ": lambda d: d.ar(5000) + share(5000),
    "One of 4 chains of 250τ off by 1σ": lambda d: d.ar(1250, chains=4) + np.eye(4, 1),
    "One of 4 chains of 250τ a third as wide": lambda d: (
        d.ar(1250, chains=4) / (1 + 2 * np.eye(4, 1))
    ),
    "One chain of 400τ, four times": lambda d: d.ar(2000).repeat(4, 1),
    "16 chains of AR(0.9) + half a common one, n = 2000": lambda d: (
        d.ar(2000, 9.5, chains=16) + 0.5 * d.ar(2000, 9.5)
    ),
    "Cauchy, n = 2000": lambda d: np.tan(np.pi * d.uniform(2000)),
    "exp(3x), n = 2000": lambda d: np.exp(3 * d.ar(2000, 0.5)),
    "Weights exp(4x), n = 10,000": lambda d: d.weighted(10_000, 4),
    "60% of the variance at T = 190, 40% at 6700, n = 25,000": lambda d: d(
        known.mixture, 25_000, {190: 0.6, 6700: 0.4}
    ),
}

APPROACHES = {
    "None": np.zeros(4000),
    "2 exp(−t/200)": 2 * decay(4000, 200),
    "exp(−t/400)": decay(4000, 400),
    "5/(1 + t/20)": 5 / (1 + np.arange(4000) / 20),
}


def rates(cases, count, only):
    for name in (name for name in cases if only in name):
        made = cases[name](Draw(name, count))
        samples, options = made if isinstance(made, tuple) else (made, {})
        data = xr.DataArray(samples, dims=DIMS)
        result = xerr.gamma(data, chain_dim="chain", **{"max_bins": 16384} | options)
        few = xerr.gamma(data, chain_dim="chain", **options | {"max_bins": 256})
        masks = [*FLAGS.values(), sum(FLAGS.values())]
        shares = [np.mean(result.value_flags.values & m > 0) for m in masks]
        shares.append(np.mean(few.value_flags.values & masks[-1] > 0))
        yield name, *(f"{100 * share:.1f}" for share in shares)


def cuts(count, only):
    for name in (name for name in APPROACHES if only in name):
        x = xr.DataArray(Draw(name, count).ar(4000, 1.82 / 0.36) + APPROACHES[name], dims=DIMS)
        for method in ("mser", "relaxation"):
            first = xerr.equilibration(x, method=method).value
            rest = xerr.gamma(x.where(xr.DataArray(np.arange(4000), dims="time") >= first))
            bias = rest.value.mean() / rest.value_error.mean()
            cover = 100 * ((rest.value_low < 0) & (rest.value_high > 0)).mean()
            yield name, f'`"{method}"`', f"{first.mean():.0f}", f"{bias:.2f}", f"{cover:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--only", default="", help="the rows whose name holds this text")
    args = parser.parse_args()
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    header = ["Series", *(f"`{flag}`" for flag in FLAGS), "Any", "Any, 256 bins"]
    for name, cases in ("flags-healthy", HEALTHY), ("flags-faulty", FAULTY):
        write_table(not args.only and name, header, rates(cases, args.series, args.only))
    header = ["Added to AR(0.82), n = 4000", "`method`", "Mean cut", "Bias / error", "Coverage"]
    write_table(not args.only and "burn-in", header, cuts(args.series, args.only))
