"""A correlated fit of two parameters to 30 means of 10⁴ samples, beside pyerrors.

python benchmarks/speed_fits.py

Both start from the samples, and end with the parameters' errors.
"""

import warnings

import autograd.numpy as anp
import numpy as np
import pyerrors
import xarray as xr
from harness import best_times, write_table
from known_processes import ar1

import xerr

T = np.arange(30)


def with_pyerrors(samples):
    means = [pyerrors.Obs([x], ["run"]) for x in samples]
    for mean in means:
        mean.gamma_method()
    options = {"correlated_fit": True, "initial_guess": [1, 0.2], "silent": True}
    fit = pyerrors.least_squares(T, means, lambda p, t: p[0] * anp.exp(-p[1] * t), **options)
    fit.gamma_method()
    return fit[1].dvalue


def with_xerr(samples, method):
    data = xr.DataArray(samples, {"t": T}, ("t", "time"))
    options = {"correlated": True, "p0": {"m": 0.2}, "method": method, "rng": 1}
    return xerr.curvefit(data, "t", lambda t, a, m: a * np.exp(-m * t), **options).m_error.item()


def race(tau):
    mix = np.linalg.cholesky(0.9 ** abs(T[:, None] - T))
    noise = mix @ ar1(np.random.default_rng(0), (T.size, 10**4), tau)
    samples = np.exp(-0.1 * T)[:, None] * (1 + 0.3 * noise)
    calls = {name: lambda name=name: with_xerr(samples, name) for name in ("sbootstrap", "gamma")}
    times = best_times(calls | {"pyerrors": lambda: with_pyerrors(samples)}, 5)
    for name, call in calls.items():
        seconds = (f"{1000 * times[key]:.0f} ms" for key in (name, "pyerrors"))
        ratios = times["pyerrors"] / times[name], call() / with_pyerrors(samples)
        yield f"{tau:g}", f"`{name}`", *seconds, f"{ratios[0]:.1f}×", f"{ratios[1]:.2f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header = ["τ", "Method", "xerr", "pyerrors", "Speed-up", "Ratio of errors"]
    write_table("speed-fits", header, [*race(0.5), *race(4)])
