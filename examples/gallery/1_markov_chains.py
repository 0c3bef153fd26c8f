"""
Markov chains
=============

We sample a posterior distribution with the Metropolis algorithm, remove the burn-in, check that the
chains agree, and put error bars on the posterior mean and on a credible interval.
"""

# %%
# The target is a gamma distribution with shape 5, so we know the right answers. We run four chains,
# and start them far apart. Chains that start together could all get stuck in the same place, and
# no diagnostic would notice.

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy import stats

import xerr  # noqa: F401 (it adds .err)


def log_density(theta):
    return np.where(theta > 0, 4 * np.log(abs(theta)) - theta, -np.inf)


rng = np.random.default_rng(1)
position, draws = np.array([0.5, 30.0, 60.0, 90.0]), []
for _ in range(20_000):
    proposal = position + rng.normal(0, 1, 4)
    accept = -rng.exponential(size=4) < log_density(proposal) - log_density(position)
    position = np.where(accept, proposal, position)
    draws.append(position)

theta = xr.DataArray(draws, {"chain": range(4)}, ("draw", "chain"), name="theta")
theta.isel(draw=slice(1000)).err.plot.trace("draw", chain_dim="chain")

# %%
# Burn-in
# -------
# The chains need a few hundred steps to arrive. ``equilibration`` finds that point in each chain.

print(theta.err.equilibration("draw").theta.values)

# %%
# ``discard="auto"`` leaves those steps out, and ``chain_dim`` pools the chains. The true mean is 5.
# An R-hat below 1.01 and an empty column of flags both say that the chains agree.

options = {"dim": "draw", "chain_dim": "chain", "discard": "auto"}
mean = theta.err.sbootstrap(**options, rng=1)
print(mean.err.table())
print(f"R-hat: {theta.err.rhat(**options).theta:.3f}")

# %%
# One page shows whether the error bar can be trusted. The autocorrelation should decay to zero, the
# blocking curve should level off, and all methods except the naive one should agree.

theta.err.plot.diagnostics(**options, rng=1)

# %%
# A credible interval
# -------------------
# The ends of a credible interval are quantiles of the draws, so they have Monte Carlo errors too.

ends = theta.err.quantile([0.025, 0.975], **options, rng=1)
print(ends.err.table().assign(exact=stats.gamma(5).ppf([0.025, 0.975]).round(3)))

# %%
# How many draws in all would give the mean to 0.1%?

print(mean.err.samples_needed(relative=0.001).err.table())
plt.show()
