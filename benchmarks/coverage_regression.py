"""False positives of `corr` and `regress`, compared with xskillscore and statsmodels.

python benchmarks/coverage_regression.py [--pairs 2000]

The two series of a pair are independent, so a test at the 5% level should reject in 5% of pairs.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm
import xarray as xr
import xskillscore
from harness import write_table
from known_processes import ar1, mixture

import xerr

LEVEL = 0.95
PROCESSES = {
    "White noise": partial(ar1, tau=0.5),
    "AR(1), τ = 4.5": partial(ar1, tau=4.5),
    "Half white noise, half τ = 10": partial(mixture, shares={0.5: 0.5, 10: 0.5}),
    "Half τ = 1, half τ = 30": partial(mixture, shares={1: 0.5, 30: 0.5}),
}
LENGTHS = (500, 4000)


def of_xerr(result, name):
    """Which intervals miss zero, which of those have no flag, and which results have a flag."""
    misses = (result[f"{name}_low"] > 0) | (result[f"{name}_high"] < 0)
    is_flagged = result[f"{name}_flags"] != 0
    return misses, misses & ~is_flagged, is_flagged


def of_corr(a, b):
    plain, effective = xskillscore.pearson_r_p_value, xskillscore.pearson_r_eff_p_value
    peers = [test(a, b, dim="time") < 1 - LEVEL for test in (plain, effective)]
    return *peers, *of_xerr(xerr.corr(a, b, confidence_level=LEVEL, rng=1), "corr")


def of_regress(y, x):
    """HAC errors with the lags that statsmodels takes by default, and with far more."""
    n = y.sizes["time"]
    lags = int(4 * (n / 100) ** (2 / 9)), int(1.3 * n**0.5)
    p_values = []
    for own, predictor in zip(y.values, x.values, strict=True):
        fit = sm.OLS(own, sm.add_constant(predictor)).fit()
        robust = [fit.get_robustcov_results("HAC", maxlags=count, use_t=False) for count in lags]
        p_values.append([result.pvalues[1] for result in (fit, *robust)])
    result = xerr.regress(y, {"x": x}, confidence_level=LEVEL, rng=1).sel(predictor="x")
    return *(np.transpose(p_values) < 1 - LEVEL), *of_xerr(result, "value")


def main(n_pairs):
    rng, rows = np.random.default_rng(0), {of_corr: [], of_regress: []}
    for name, process in PROCESSES.items():
        for n in LENGTHS:
            a, b = xr.DataArray(process(rng, (2, n_pairs, n)), dims=("side", "pair", "time"))
            for study, own in rows.items():
                own.append([name, str(n), *(f"{float(found.mean()):.1%}" for found in study(a, b))])
    first, last = ["Process", "Samples"], ["And has no flag", "Flagged"]
    peers = ["Plain p-value", "xskillscore's effective p-value"]
    write_table("false-positives-corr", [*first, *peers, "`corr`", *last], rows[of_corr])
    peers = ["Least squares", "HAC, default lags", "HAC, 1.3√n lags"]
    write_table("false-positives-regress", [*first, *peers, "`regress`", *last], rows[of_regress])


if __name__ == "__main__":
    warnings.simplefilter("ignore", xerr.ReliabilityWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=2000, help="for each row")
    main(parser.parse_args().pairs)
