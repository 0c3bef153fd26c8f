"""How often intervals hold the true mean: xerr and its peers on the same series.

python benchmarks/coverage_mean.py [--series 4000] [--figure docs/figures/coverage.png]
"""

import argparse
import warnings
from functools import partial

import known_processes as known
import numpy as np
import xarray as xr
from harness import write_table
from scipy.stats import norm

import xerr

LEVELS = (0.6827, 0.95)
OURS = ("sbootstrap", "blocking", "jackknife", "gamma")


def cells():
    """Name, length, process, and the exact error where it is known."""
    for tau in (2, 12, 50):
        for ratio in (50, 100, 1000):
            n = tau * ratio
            yield (
                f"AR(1), τ = {tau}, n/τ = {ratio}",
                n,
                partial(known.ar1, tau=tau),
                known.ar1_error(n, tau),
            )
    two_scales = partial(known.mixture, shares={2: 0.8, 52: 0.2})
    harder = [
        ("two scales", 1200, two_scales),
        ("two scales", 6000, two_scales),
        ("squared AR(1), τ = 12", 1200, partial(known.squared, tau=24)),
        ("squared AR(1), τ = 12", 6000, partial(known.squared, tau=24)),
        ("AR(2), period 20", 1200, partial(known.oscillating, radius=0.95, period=20)),
        ("AR(2), period 7", 1200, partial(known.oscillating, radius=0.9, period=7)),
        ("two wells, 12 hops", 2400, partial(known.two_wells, dwell=200)),
        ("two wells, 50 hops", 2400, partial(known.two_wells, dwell=48)),
    ]
    for name, n, process in harder:
        yield f"{name}, n = {n}", n, process, np.nan


def pyerrors_error(x):
    import pyerrors

    observable = pyerrors.Obs([x], ["run"])
    observable.gamma_method()
    return observable.dvalue


def arviz_error(x):
    import arviz

    return arviz.mcse(x[None], method="mean")


def pyblock_error(x):
    from pyblock.blocking import find_optimal_block, reblock

    levels = reblock(x)
    (best,) = find_optimal_block(x.size, levels)
    return levels[-1 if np.isnan(best) else best].std_err


def arch_error(x):
    """The exact variance of the stationary bootstrap (its limit in B), at arch's block length."""
    from arch.bootstrap import optimal_block_length

    stay = 1 - 1 / max(optimal_block_length(x)["stationary"].item(), 1)
    n, lags = x.size, np.arange(1, x.size)
    circular = np.fft.irfft(abs(np.fft.rfft(x - x.mean())) ** 2, n) / n
    return np.sqrt((circular[0] + 2 * ((1 - lags / n) * stay**lags * circular[1:]).sum()) / n)


PEERS = {
    "pyerrors": pyerrors_error,
    "ArviZ": arviz_error,
    "pyblock": pyblock_error,
    "arch": arch_error,
}


def intervals(samples):
    """For each estimator, the ends of its intervals as (level, end, series)."""
    data, found = xr.DataArray(samples, dims=("series", "time"), name="x"), {}
    for method in OURS:
        options = {"rng": 1} if method == "sbootstrap" else {}
        results = [getattr(xerr, method)(data, confidence_level=c, **options) for c in LEVELS]
        found[method] = np.array([[r.x_low, r.x_high] for r in results])
    for name, error in PEERS.items():
        widths = np.outer(norm.ppf((1 + np.array(LEVELS)) / 2), [error(x) for x in samples])
        found[name] = samples.mean(1) + np.stack([-widths, widths], axis=1)
    return found


def study(n_series):
    names = [*OURS, *PEERS]
    cover, rows = {}, []
    for index, (cell, n, process, exact) in enumerate(cells()):
        rng = np.random.default_rng([2026, index])
        batches = [intervals(process(rng, (500, n))) for _ in range(n_series // 500)]
        ends = {name: np.concatenate([batch[name] for batch in batches], -1) for name in names}
        cover[cell] = {k: 100 * ((e[:, 0] <= 0) & (e[:, 1] >= 0)).mean(1) for k, e in ends.items()}
        ideal = 2 * exact * norm.ppf((1 + np.array(LEVELS)) / 2)
        width = np.median(np.diff(ends["sbootstrap"], axis=1)[:, 0], axis=1) / ideal
        columns = [f"{low:.1f} / {high:.1f}" for low, high in cover[cell].values()]
        columns.append("" if np.isnan(exact) else f"{width[0]:.2f} / {width[1]:.2f}")
        rows.append([cell, *columns])
    write_table("coverage-mean", ["Process", *names, "Width"], rows)
    return cover


def draw(cover, n_series, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(9, 5.6), sharey=True, layout="constrained")
    for i, (ax, level) in enumerate(zip(axes, LEVELS, strict=True)):
        noise = 200 * np.sqrt(level * (1 - level) / n_series)
        ax.axvspan(100 * level - noise, 100 * level + noise, color="0.88", label="nominal ± 2σ")
        for name, marker in zip(PEERS, "^vsD", strict=True):
            values = [row[name][i] for row in cover.values()]
            ax.plot(values, list(cover), marker, mfc="none", ms=5, label=name)
        ours = [row["sbootstrap"][i] for row in cover.values()]
        ax.plot(ours, list(cover), "ko", label="xerr.sbootstrap")
        ax.set_xlabel(f"coverage of the {100 * level:.3g}% interval (%)")
        ax.grid(axis="y", color="0.93")
    axes[0].invert_yaxis()
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=4000, help="per cell, in steps of 500")
    parser.add_argument("--figure")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    found = study(arguments.series)
    if arguments.figure:
        draw(found, arguments.series, arguments.figure)
