"""Cover of nonlinear statistics, for the calibrated and the textbook intervals.

python benchmarks/coverage_nonlinear.py [--series 2000]
"""

import argparse
import warnings

import numpy as np
import xarray as xr
from harness import write_table
from known_processes import ar1

import xerr

TAU = 12
DIMS = ("series", "time")
COLUMNS = {
    "calibrated": ("sbootstrap", {"rng": 1}),
    "percentile": ("sbootstrap", {"rng": 1, "interval": "percentile"}),
    "BCa": ("sbootstrap", {"rng": 1, "interval": "bca"}),
    "jackknife": ("jackknife", {}),
}


def cases(rng, shape):
    """Name, data, arguments and the true value."""
    x, y = (xr.DataArray(ar1(rng, shape, TAU), dims=DIMS) for _ in range(2))
    yield "variance", x, {"statistic": "var"}, 1
    yield "Binder cumulant, Gaussian", x, {"statistic": "binder"}, 0
    yield (
        "Binder cumulant, two peaks",
        np.sign(y) * (1 + 0.3 * x),
        {"statistic": "binder"},
        1 - 1.5643 / (3 * 1.09**2),
    )
    pair = xr.Dataset({"a": 2 + 0.8 * x + 0.6 * y, "b": 3 + x})
    yield (
        "ratio of correlated means",
        pair,
        {"of_means": lambda m: m.a / m.b, "independent": "series"},
        2 / 3,
    )
    if shape[-1] <= 100 * TAU:
        yield "median (a callable; 500 series)", x[:500], {"statistic": np.median}, 0


def main(n_series):
    rows = []
    for ratio in (100, 1000):
        for name, data, arguments, truth in cases(
            np.random.default_rng(ratio), (n_series, ratio * TAU)
        ):
            cells = []
            for method, options in COLUMNS.values():
                results = [
                    getattr(xerr, method)(data, confidence_level=level, **arguments, **options)
                    for level in (0.6827, 0.95)
                ]
                held = [((r.value_low <= truth) & (truth <= r.value_high)).mean() for r in results]
                cells.append(f"{100 * held[0]:.1f} / {100 * held[1]:.1f}")
            rows.append([name, ratio, *cells])
    write_table("coverage-nonlinear", ["Statistic", "n/τ", *COLUMNS], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    main(parser.parse_args().series)
