"""
Do the intervals contain the truth?
===================================

A 68% confidence interval should contain the true value in 68% of all runs. We check this on many
short runs of a process whose mean is known.
"""

# %%
# The process is AR(1) with a mean of zero and an autocorrelation time of 9.5 samples. We make 2000
# runs, each of which is 100 autocorrelation times long.

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xerr

noise = np.random.default_rng(1).normal(size=(2000, 1150))
runs = xr.DataArray(lfilter([1], [1, -0.9], noise)[:, 200:], dims=("run", "time"), name="x").chunk()

# %%
# We compare xerr's default interval with the textbook stationary bootstrap, and with a bootstrap
# that ignores the autocorrelation. With 2000 runs, each percentage is uncertain by about one point.

results = {
    "default": xerr.sbootstrap(runs, rng=1),
    "textbook stationary bootstrap": xerr.sbootstrap(runs, interval="percentile", rng=1),
    "independent samples assumed": xerr.bootstrap(
        runs, scheme="iid", interval="percentile", n_resamples=200, rng=1
    ),
}

figure, panels = plt.subplots(3, sharex=True, sharey=True, figsize=(7, 6), layout="constrained")
for ax, (name, lazy) in zip(panels, results.items(), strict=True):
    result = lazy.compute()
    contains = (result.x_low < 0) & (result.x_high > 0)
    print(f"{name}: {contains.mean():.0%}")

    shown = result.isel(run=slice(80))
    ax.vlines(shown.run, shown.x_low, shown.x_high, np.where(contains[:80], "C0", "C3"))
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.set(title=name, ylabel="mean")
panels[-1].set_xlabel("run")
plt.show()

# %%
# The plot shows the first 80 intervals, with those that miss the truth in red. The textbook
# intervals are too narrow, because blocks lose the correlation at their edges. :doc:`/validation`
# repeats this test for many other processes and statistics.
