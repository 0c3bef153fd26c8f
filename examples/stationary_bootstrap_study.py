"""Error bars on the critical 32×32 Ising model, by every route, against the truth.

This repeats the study of Nishikawa, Takahashi and Takahashi, "Stationary Bootstrap: A Refined
Error Estimation for Equilibrium Time Series", and adds the calibrated and BCa intervals. The
magnetization is measured every 100 Metropolis sweeps, in 400 independent runs.

python examples/stationary_bootstrap_study.py [--quick] [--store runs.zarr] [--figure study.png]
"""

import argparse
import tempfile
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import xerr

# The paper's "Binder cumulant" U is the kurtosis.
STATISTICS = {"m": "mean", "χ/N": "var", "U": "kurtosis"}
STYLES = {
    "calibrated": "ko-",
    "percentile": "C0s-",
    "BCa": "C9D-",
    "blocking": "C2^-",
    "5 runs": "C1v--",
    "10 runs": "C3v--",
    "i.i.d.": "C7x:",
}


def one_sigma(result):
    """The customary interval, with no allowance for the noise of the error."""
    return result.assign(m_low=result.m - result.m_error, m_high=result.m + result.m_error)


def between_runs(estimates, size):
    """The mean and standard error of the estimates from sets of `size` runs."""
    sets = estimates.values[: estimates.size // size * size].reshape(-1, size)
    fields = {"m": sets.mean(1), "m_error": sets.std(1, ddof=1) / np.sqrt(size)}
    return one_sigma(xr.Dataset({name: ("set", field) for name, field in fields.items()}))


def analyse(m, statistic):
    """Each method's results, and the number of runs behind one of its error bars."""
    intervals = {"calibrated": "calibrated", "percentile": "percentile", "BCa": "bca"}
    found = {
        k: (m.err.sbootstrap("time", statistic, interval=v, rng=1), 1) for k, v in intervals.items()
    }
    if statistic == "mean":
        found["blocking"] = one_sigma(m.err.blocking(criterion="plateau")), 1
        found["i.i.d."] = m.err.bootstrap(scheme="iid", interval="percentile", rng=1), 1
    estimates = found["calibrated"][0].m
    return found | {f"{size} runs": (between_runs(estimates, size), size) for size in (5, 10)}


def study(m, lengths):
    """Coverage in per cent and nσ², by (quantity, method, n)."""
    truths = {"m": 0, "χ/N": (m**2).mean(), "U": (m**4).mean() / (m**2).mean() ** 2}
    rows = []
    for name, statistic in STATISTICS.items():
        for n in lengths:
            found = analyse(m.isel(time=slice(n)), statistic)
            scatter = n * found["calibrated"][0].m.var(ddof=1).item()
            rows.append((name, "scatter", n, np.nan, scatter))
            for method, (r, n_runs) in found.items():
                cover = 100 * ((r.m_low <= truths[name]) & (truths[name] <= r.m_high)).mean().item()
                rows.append((name, method, n, cover, n_runs * n * (r.m_error**2).median().item()))
    return pd.DataFrame(rows, columns=["quantity", "method", "n", "cover", "nσ²"])


def draw(table, block_lengths, path):
    layout = [["nσ² m", "nσ² χ/N", "nσ² U", "legend"], ["cover m", "cover χ/N", "cover U", "1/p"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(12, 6), layout="constrained")
    for (name, method), rows in table.groupby(["quantity", "method"], sort=False):
        style = {"fmt": STYLES.get(method, "C4*-"), "ms": 4, "lw": 1, "label": method}
        if method != "BCa":  # it has the percentile interval's error
            axes[f"nσ² {name}"].errorbar(rows.n, rows["nσ²"], **style)
        axes[f"cover {name}"].errorbar(rows.n, rows.cover, **style)
    for name in STATISTICS:
        axes[f"nσ² {name}"].set(xscale="log", yscale="log", title=name, ylabel="nσ² (median)")
        axes[f"cover {name}"].set(xscale="log", xlabel="n", ylabel="coverage (%)")
        axes[f"cover {name}"].axhline(68.27, color="0.8", zorder=0)
    axes["legend"].legend(*axes["cover m"].get_legend_handles_labels(), loc="center", frameon=False)
    axes["legend"].axis("off")
    n, length = block_lengths.index.values, block_lengths.values
    axes["1/p"].loglog(n, length, "ko", label="Politis-White")
    axes["1/p"].loglog(n, length[-1] * (n / n[-1]) ** (1 / 3), "C7--", label="$n^{1/3}$")
    axes["1/p"].set(xlabel="n", ylabel="1/p")
    axes["1/p"].legend(frameon=False)
    figure.savefig(path, dpi=90)


def main(store, quick, figure):
    n_runs, lengths = (40, [100, 300]) if quick else (400, [100, 300, 1000, 3000, 10_000])
    settings = {"algorithm": "metropolis", "sweeps_per_sample": 100, "n_chains": n_runs, "rng": 1}
    archive = xerr.ising.generate(
        store, 32, xerr.ising.CRITICAL_TEMPERATURE, lengths[-1], **settings
    )
    m = archive.m.squeeze(drop=True).load()
    print(f"τ = {m.err.tau(chain_dim='chain').m:.1f} samples")

    table = study(m, lengths)
    for column, digits in (("cover", "{:.1f}"), ("nσ²", "{:.3g}")):
        wide = table.pivot(index=["quantity", "method"], columns="n", values=column).dropna()
        print(f"\n{column}\n{wide.to_string(float_format=digits.format)}")
    block_lengths = pd.Series({n: m[:, :n].err.block_length().m.mean().item() for n in lengths})
    slopes = np.diff(np.log(block_lengths.values)) / np.diff(np.log(lengths))
    print(f"\n1/p: {block_lengths.round(1).to_dict()}\nits local exponent: {slopes.round(2)}")
    if figure:
        draw(table, block_lengths, figure)
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="40 short runs")
    parser.add_argument("--store", help="keep the runs here, and use them again")
    parser.add_argument("--figure")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)  # short series are the point
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.store or scratch, arguments.quick, arguments.figure)
