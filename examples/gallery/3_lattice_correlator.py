"""
Lattice correlators
===================

We go from correlators on two ensembles to effective masses, fit their plateaus, and extrapolate to
the continuum.
"""

# %%
# The correlators are synthetic. Each has a ground state and an excited state, and noise that is
# correlated both between time slices and between configurations. At the lattice spacing a, the mass
# is 1 + 2a² in physical units, so its continuum limit is 1.
#
# With real data, pass replicas as ``chain_dim`` and reweighting factors as ``weights``. To allow
# for a slow topological charge, pass its name as ``tau_exp``.

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xerr

rng = np.random.default_rng(1)


def ensemble(a, n_t, n_configs, tau):
    t, mass = np.arange(n_t), a * (1 + 2 * a**2)
    noise = rng.standard_normal((n_configs + 200, n_t + 50))
    for axis, memory in enumerate([(2 * tau - 1) / (2 * tau + 1), 0.9]):
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis)
    signal = np.exp(-mass * t) + 0.8 * np.exp(-4 * mass * t)
    samples = signal + 0.03 * np.exp(-0.7 * mass * t) * noise[200:, 50:]
    return xr.Dataset({"c": (("config", "t"), samples), "a": a}, {"t": t})


ensembles = {"coarse": ensemble(0.2, 20, 8000, tau=1), "fine": ensemble(0.1, 40, 4000, tau=4)}

# %%
# Effective masses
# ----------------
# The effective mass is a function of the mean correlator. It reaches a plateau once the excited
# state has died away, and we fit a constant to that plateau.


def effective_mass(means):
    return {"mass": np.log(means.c / means.c.shift(t=-1)).isel(t=slice(-1)) / means.a}


def plateau(means):
    return {"mass": effective_mass(means)["mass"].isel(t=slice(round(2.6 / means.a.item()), None))}


def constant(t, mass):
    return mass


options = {"of_means": plateau, "correlated": True, "rng": 1}

figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for ax, (name, ds) in zip(panels, ensembles.items(), strict=True):
    masses = ds.err.sbootstrap("config", of_means=effective_mass, rng=1)
    masses.isel(t=slice(masses.sizes["t"] // 4, None)).err.plot.errorbar(ax=ax, color="0.7")
    ds.err.plot.fit("t", constant, "config", ax=ax, **options)
    ax.set_title(name)
plt.show()

# %%
# ``curvefit`` gives the same fit as numbers. On the fine lattice, the true mass is 1.02.

fit = ensembles["fine"].err.curvefit("t", constant, "config", **options)
print(fit.err.table())
print(f"chi2 = {fit.chi2:.1f} for {fit.dof:d} degrees of freedom, p = {fit.p_value:.2f}")

# %%
# The continuum limit
# -------------------
# The ensembles are independent simulations, so ``combine`` joins them. Its function draws a
# straight line in a² through the averages over the two plateaus.


def continuum(means):
    (m1, x1), (m2, x2) = ((plateau(own)["mass"].mean("t"), own.a**2) for own in means.values())
    return {"limit": (m2 * x1 - m1 * x2) / (x1 - x2)}


result = xerr.combine(continuum, ensembles, "config", rng=1)
print(result.err.table())

# %%
# The error budget gives the fraction of the variance that comes from each ensemble, so it tells you
# which one to extend.

print(result.limit_budget.to_series().round(2))
