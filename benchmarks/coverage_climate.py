"""Coverage of seasonal means, of their differences and of area means; false discoveries on maps.

python benchmarks/coverage_climate.py [--series 2000] [--maps 400]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from harness import write_table
from known_processes import ar1
from scipy.ndimage import gaussian_filter

import xerr

MONTHS = pd.date_range("1961", periods=12 * 60, freq="MS")
DAYS = pd.date_range("1991", "2020-12-31")
SEASONS = {"by": "time.season"}
UNRELIABLE = "too_short", "drift", "chains_disagree", "heavy_tails", "uneven_steps"


def labelled(values, time, dims=("series",)):
    return xr.DataArray(values, {"time": time[: values.shape[-1]]}, (*dims, "time"), "x")


def cycle(time):
    """A yearly cycle that is five times as large as the weather."""
    return labelled(-5 * np.cos(2 * np.pi * (time.day_of_year.values - 15) / 365.25), time, ())


def fields(rng, count, shape, n, tau, width):
    """Unit variance, AR(1) in time, and smoothed over `width` cells in space."""
    smooth = gaussian_filter(ar1(rng, (count, *shape, n), tau), width, mode="wrap", axes=(1, 2))
    return labelled(smooth / smooth.std(), MONTHS, ("series", "lat", "lon"))


def winter_minus_summer(means):
    return {"x": means.sel(season="DJF") - means.sel(season="JJA")}


def cases(rng, count):
    """Each gives its name, the samples, the arguments and the true value."""
    difference = SEASONS | {"of_means": winter_minus_summer, "pointwise": "series"}
    for name, time, tau in [
        ("30 years of months, τ = 1.5", MONTHS[:360], 1.5),
        ("60 years of months, τ = 6", MONTHS, 6),
        ("30 years of days, τ = 5", DAYS, 5),
    ]:
        shape = count // (4 if time is DAYS else 1), time.size
        x, truth = labelled(ar1(rng, shape, tau), time), cycle(time).groupby("time.season").mean()
        yield f"Seasonal means: {name}", x + cycle(time), SEASONS, truth
        gap = winter_minus_summer(truth)["x"]
        yield f"Winter minus summer: {name}", x + cycle(time), difference, gap

    shape = count, MONTHS.size
    x = labelled(ar1(rng, shape, 1) + 3 * ar1(rng, shape, 60), MONTHS)
    yield "Winter minus summer, with a strong slow signal (τ = 60) in both", x, difference, 0
    x = labelled(ar1(rng, (count // 4, MONTHS.size), 1.5), MONTHS) + cycle(MONTHS)
    truth = cycle(MONTHS).groupby("time.month").mean()
    yield "Monthly means: 60 years, τ = 1.5", x, {"by": "time.month"}, truth

    events = labelled(ar1(rng, MONTHS.shape, 6) > 0.7, MONTHS, ()).rename("event")
    composite = {"by": events, "of_means": lambda m: {"x": m.diff("event")}, "pointwise": "series"}
    x = labelled(ar1(rng, shape, 3), MONTHS)
    yield "Irregular events minus all other months: 60 years, τ = 3", x, composite, 0

    x = fields(rng, count, (6, 8), 360, 3, 1.5)
    x = x.where((x.lat > 1) | (x.lon > 2))  # land
    area = {"dim": ["time", "lat", "lon"], "weights": np.cos(np.deg2rad(15 * x.lat))}
    yield "Area mean of a smooth field with land: 30 years of months, τ = 3", x, area, 0


def is_flagged(flags):
    masks = dict(zip(flags.flag_meanings.split(), flags.flag_masks, strict=True))
    return flags & sum(masks[word] for word in UNRELIABLE) > 0


def coverage(count):
    rows = []
    for name, x, arguments, truth in cases(np.random.default_rng(0), count):
        results = [
            xerr.sbootstrap(x.rename("x"), confidence_level=level, rng=1, **arguments)
            for level in (0.6827, 0.95)
        ]
        covers = [(own.x_low <= truth) & (truth <= own.x_high) for own in results]
        flagged = is_flagged(results[1].x_flags)
        shares = *covers, flagged, ~covers[1] & ~flagged
        ratio = np.sqrt((results[0].x_error ** 2).mean() / ((results[0].x - truth) ** 2).mean())
        rows.append([name, *(f"{own.mean():.1%}" for own in shares), f"{ratio:.2f}"])
    header = ["Estimate", "68% covers", "95% covers", "Flagged", "Silent misses", "Error / scatter"]
    write_table("coverage-climate", header, rows)


def false_discoveries(count):
    """On maps of 16 × 24 points, with no signal or with one in a quarter of the map."""
    rng, rows = np.random.default_rng(1), []
    for name, n, tau, analysis in [
        ("Mean, 360 steps, τ = 3", 360, 3, xerr.sbootstrap),
        ("Mean, 40 steps, τ = 0.75", 40, 0.75, xerr.sbootstrap),
        ("Trend, 100 steps, τ = 1", 100, 1, xerr.trend),
    ]:
        noise = fields(rng, count, (16, 24), n, tau, 2).drop_vars("time")
        result = analysis(noise, rng=1)
        scatter = result.x.std().item()
        for share in 0, 0.25:
            # To test against a value that lies four errors off is to have a signal of that size.
            is_real = (result.lon < 24 * share).broadcast_like(result.x[0])
            row = [name, f"{share:.0%}"]
            for fdr in False, True:
                maps = (result.isel(series=i) for i in range(count))
                tests = (xerr.significance(own, -4 * scatter * is_real, fdr=fdr) for own in maps)
                found = np.array([own.x_significant.values for own in tests])
                rate = found[:, ~is_real].sum(1) / np.maximum(found.sum((1, 2)), 1)
                row.append(f"{100 * rate.mean():.1f} ± {100 * rate.std() / count**0.5:.1f}%")
            rows.append([*row, f"{found[:, is_real].mean():.0%}" if share else ""])
    header = ["Estimate", "Points with a signal", "`fdr=False`", "`fdr=True`", "Signals found"]
    write_table("false-discoveries", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    parser.add_argument("--maps", type=int, default=400)
    given = parser.parse_args()
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    coverage(given.series)
    false_discoveries(given.maps)
