"""xerr beside tsbootstrap, arch and pyerrors, with default settings and 1000 resamples.

python benchmarks/speed_in_memory.py
"""

import warnings

import numpy as np
import pyerrors
import tsbootstrap
import xarray as xr
from arch.bootstrap import StationaryBootstrap, optimal_block_length
from harness import TAU, best_times, write_table
from known_processes import ar1

import xerr


def with_tsbootstrap(x):
    options = {"statistic": "mean", "n_bootstraps": 1000, "backend": "compiled", "random_state": 1}
    return tsbootstrap.bootstrap_reduce(x, method=tsbootstrap.StationaryBlock(), **options)


def with_arch(x):
    length = optimal_block_length(x)["stationary"].item()
    return StationaryBootstrap(length, x, seed=1).apply(np.mean, 1000)


def with_pyerrors(x):
    pyerrors.Obs([x], ["run"]).gamma_method()


def race(case, method, samples, peers, repeats):
    """Peers take one series at a time."""
    data = xr.DataArray(samples, dims=("series", "time"))
    options = {"rng": 1} if method == "sbootstrap" else {}
    ours = best_times({"xerr": lambda: getattr(xerr, method)(data, **options)}, 5)["xerr"]
    for name, peer in peers.items():
        peer(samples[0, :1000])  # compiles
        theirs = best_times({name: lambda peer=peer: [peer(x) for x in samples]}, repeats)[name]
        yield (
            case,
            f"`{method}`",
            f"{1000 * ours:.0f} ms",
            name,
            f"{theirs:.2f} s",
            f"{theirs / ours:.1f}×",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    compiled, many = {"tsbootstrap": with_tsbootstrap}, ar1(rng, (2000, 10**4), TAU)
    rows = [
        *race(
            "10⁶ samples, τ = 12",
            "sbootstrap",
            ar1(rng, (1, 10**6), TAU),
            compiled | {"arch": with_arch},
            2,
        ),
        *race("10⁶ samples, white", "sbootstrap", ar1(rng, (1, 10**6), 0.5), compiled, 2),
        *race("200 × 10⁴, τ = 12", "sbootstrap", many[:200], compiled, 1),
        *race("2000 × 10⁴, τ = 12", "gamma", many, {"pyerrors": with_pyerrors}, 2),
    ]
    write_table("speed-in-memory", ["Data", "xerr", "Time", "Peer", "Time", "Speed-up"], rows)
